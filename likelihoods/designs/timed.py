"""Plans with a time limit: Type-I, the hybrids and adaptive progressive Type-II."""

from dataclasses import dataclass, field

import numpy as np

from .. import logmath as lm
from ..errors import DataError
from ..families.distribution import Distribution
from ..families.formulas import Point
from ..rows import Rows
from ..scheme import format_scheme
from .base import Batch, Procedure
from .progressive import at_risk

_NAMES = {
    "type1": "Type-I",
    "hybrid1": "Type-I hybrid",
    "hybrid2": "Type-II hybrid",
    "progressive_hybrid": "progressive hybrid",
    "adaptive": "adaptive progressive",
}


@dataclass(frozen=True, repr=False)
class TimedTest(Procedure):
    kind = "Timed"

    rule: str
    removed: tuple[int, ...]
    end: float
    n: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.m + sum(self.removed))

    @property
    def m(self) -> int:
        return len(self.removed)

    @property
    def width(self) -> int:
        return self.n if self.rule == "hybrid2" else self.m + np.count_nonzero(self.removed).item()

    def observed_rows(self, times: np.ndarray) -> Rows:
        """The rows of one real test, after checking that the plan could have given these times."""
        found, late = len(times), int((times > self.end).sum())
        if self.rule == "adaptive":
            possible, rule = found == self.m, f"it runs to exactly {self.m} failures"
        elif self.rule == "hybrid2":
            possible = found == self.m or (self.m < found <= self.n and not late)
            rule = f"it has {self.m} failures, or more (up to {self.n}) if all came by time {self.end:g}"
        else:
            possible, rule = found <= self.m and not late, f"it has at most {self.m} failures, none after {self.end:g}"
        if not possible:
            raise DataError(
                f"{found} failure times, {late} of them after {self.end:g}, cannot come from this "
                f"{_NAMES[self.rule]} test: {rule}. Correct the times or the plan."
            )
        length = self.n if self.rule == "hybrid2" else self.m
        return self._rows(np.concatenate([times, np.full(length - found, np.inf)])[None])

    def _rows(self, times: np.ndarray) -> Rows:
        """What the test records, given the failure times it would see without its limit."""
        early = times <= self.end
        if self.rule == "adaptive":
            seen, stop = np.ones_like(early), times[:, -1:]
        elif self.rule == "hybrid2":
            seen, stop = early | (np.arange(self.n) < self.m), np.maximum(times[:, self.m - 1 : self.m], self.end)
        else:
            seen, stop = early, np.minimum(times[:, -1:], self.end)
        planned = np.zeros(times.shape[1])
        planned[: self.m - 1] = self.removed[:-1]
        withdrawn = planned * early
        remaining = self.n - (seen + withdrawn).sum(axis=1, keepdims=True)
        times = np.where(seen, times, stop)
        stop = np.where(remaining > 0, stop, times[:, -1:])
        return Rows.of(exact=(times, seen), right=(np.hstack([times, stop]), np.hstack([withdrawn, remaining])))

    @lm.quietly
    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        planned = np.zeros(self.n, int) if self.rule == "hybrid2" else np.array(self.removed)
        waits = rng.standard_exponential((size, len(planned)))
        if self.rule != "adaptive":
            return Batch(self._rows(family.time_at(np.cumsum(waits / at_risk(planned), axis=1), u)))
        limit = np.ravel(np.exp(family.law.log_cumulative_hazard(np.log(self.end), *u)))
        hazard, exposed = np.zeros((size, self.m + 1)), np.full(size, self.n)
        for stage, withdrawn in enumerate(planned):
            hazard[:, stage + 1] = hazard[:, stage] + waits[:, stage] / exposed
            exposed = exposed - 1 - withdrawn * (hazard[:, stage + 1] <= limit)
        return Batch(self._rows(family.time_at(hazard[:, 1:], u)))

    def __repr__(self) -> str:
        plan = f", planned {format_scheme(self.removed)}" if any(self.removed[:-1]) else f", m = {self.m}"
        return f"{_NAMES[self.rule]}, n = {self.n}{'' if self.rule == 'type1' else plan}, end = {self.end:g}"

"""Search among adaptive and hybrid tests: those that stop, or change their course, at a set time."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ..likelihoods import checks
from ..likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT, TOO_LARGE
from ..likelihoods.designs import makers
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.by_state import States, Worth
from ..likelihoods.designs.expectations import UNFINISHED, OfAStoppingRule
from ..likelihoods.designs.progressive import ProgressiveTest
from ..likelihoods.designs.stopping import StoppedTest
from ..likelihoods.designs.timed import TimedTest
from ..likelihoods.errors import DataError, unknown
from ..likelihoods.logmath import quietly
from ..likelihoods.notices import Option
from ..models.targets.target import one_or_many
from .evaluator import Evaluator, Scores, Size

# Each kind of test, and the settings that it takes.
KINDS = {
    "progressive": (),
    "adaptive": ("end", "max_time"),
    "progressive_hybrid": ("end", "min_failures", "min_time"),
    "hybrid": ("end", "min_failures", "min_time"),
    "type2_hybrid": ("end",),
}
SETTINGS = ("end", "max_time", "min_failures", "min_time")
_MOST_UNITS, _MOST_ENDS = 500, 100
_CELLS = 2_000_000


@dataclass(frozen=True)
class StoppingRule:
    """All of a time-limited test but its size and its removals."""

    kind: str
    end: float
    max_time: float | None = None
    min_failures: int | None = None
    min_time: float | None = None

    @property
    def withdraws(self) -> bool:
        return self.kind in ("adaptive", "progressive_hybrid")

    def design(self, removed: tuple[int, ...]) -> TimedTest | StoppedTest:
        if self.kind == "adaptive":
            return makers.adaptive(removed, self.end, self.max_time)
        if self.kind == "progressive_hybrid":
            return makers.progressive_hybrid(removed, self.end, self.min_failures, self.min_time)
        n, m, number = len(removed) + sum(removed), len(removed), 2 if self.kind == "type2_hybrid" else 1
        return makers.hybrid(n, m, self.end, kind=number, min_failures=self.min_failures, min_time=self.min_time)


def checked_rules(kind: Any, settings: dict[str, Any]) -> list[StoppingRule]:
    """One for each end to choose from; none for a progressive Type-II test."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of test", kind, KINDS)
    given = {name: value for name, value in settings.items() if value is not None}
    for name in given:
        if name not in KINDS[kind]:
            suited = " or ".join(other for other, names in KINDS.items() if name in names)
            raise DataError(CONFLICTING_INPUT(Option(name), " needs ", Option("kind"), f" to be {suited}, not {kind}."))
    if kind == "progressive":
        return []
    ends = sorted({checks.positive(end, "end") for end in one_or_many(given.pop("end", []))})
    if not 1 <= len(ends) <= _MOST_ENDS:
        raise DataError(
            MISSING_INPUT(
                f"A test of the kind {kind} needs ", Option("end"), f": a time, or up to {_MOST_ENDS} to try."
            )
        )
    if "min_failures" in given:
        given["min_failures"] = checks.whole(given["min_failures"], "min_failures", 0, _MOST_UNITS)
    rules = [StoppingRule(kind, end, **given) for end in ends]
    for rule in rules:  # which refuses times that are out of order
        rule.design((0,) * (1 + (rule.min_failures or 0)))
    return rules


def settings_of(design: Procedure, most_units: int) -> dict[str, Any]:
    """Of the search that a design is one of the schemes of. Empty if it has no removals to choose, or is too large."""
    if isinstance(design, ProgressiveTest) and any(design.removed) and design.n <= most_units:
        return {"n": design.n, "m": design.m, "group_size": design.group_size, "unseen": design.unseen}
    if not isinstance(design, TimedTest | StoppedTest) or not any(design.removed) or design.n > _MOST_UNITS:
        return {}
    size = {"n": design.n, "m": design.m}
    if isinstance(design, TimedTest):
        has_removals = design.rule in ("adaptive", "progressive_hybrid")
        return size | {"kind": design.rule, "end": design.end} if has_removals else {}
    if design.hold:
        return size | {"kind": "adaptive", "end": design.hold, "max_time": design.end}
    minima = {"min_failures": design.min_failures or None, "min_time": design.min_time}
    return size | {"kind": "progressive_hybrid", "end": design.end, **minima} if any(design.removed[:-1]) else {}


@dataclass
class TimedEvaluator(Evaluator):
    """One ranking holds the schemes of every rule that it is given in turn."""

    rule: StoppingRule = field(kw_only=True)

    table_effort = 2_000

    def __post_init__(self) -> None:
        self._worths = lru_cache(maxsize=4)(self._compute_worths)

    @property
    def withdraws(self) -> bool:
        return self.rule.withdraws

    @property
    def fewest_failures(self) -> int:
        return 1 + (self.rule.min_failures or 0)

    @property
    def sees_every_failure(self) -> bool:
        return self.rule.kind in ("adaptive", "type2_hybrid") and self.rule.max_time is None

    def design(self, size: Size, removed: tuple[int, ...]) -> TimedTest | StoppedTest:
        return self.rule.design(removed)

    def _compute_worths(self, rule: StoppingRule, size: Size) -> tuple[StoppedTest, Worth, Worth, Worth]:
        """A test of this size; and the information, the failures and the duration."""
        if size.n > _MOST_UNITS:
            raise DataError(TOO_LARGE(f"Tests with a set time are searched up to n = {_MOST_UNITS}, not {size.n:,}."))
        plain, values = rule.design(makers.type2(size.n, size.m).removed), self.values
        design = plain.stopping if isinstance(plain, TimedTest) else plain
        points = [OfAStoppingRule(design, values.family, u) for u in zip(*values.u, strict=True)]
        central = OfAStoppingRule(design, values.family, tuple(x[0] for x in values.centre))
        return (
            design,
            Worth(design, [each.information_nodes(values.free) for each in points], per_unit=True),
            Worth(design, [central.failure_nodes()], per_unit=True),
            Worth(design, [central.duration_nodes()], per_unit=False),
        )

    def batch(self, size: Size) -> int:
        stages = size.n if self.rule.min_time or self.rule.kind == "type2_hybrid" else size.m
        return max(4, _CELLS // (stages * max(size.n, len(self.values.weights))))

    @quietly
    def score_batch(self, size: Size, removed: np.ndarray) -> Scores:
        design, *worths = self._worths(self.rule, size)
        states, limits, d = States.of(design, removed), self.limits, len(self.values.free)
        information, failures, durations = (worth(states) for worth in worths)
        whole, tail = durations[:, 0].T
        duration = np.where(tail > UNFINISHED * whole, np.inf, whole)
        cost = (
            limits.unit * size.n + limits.failure * failures[:, 0, 0] + (limits.hour * duration if limits.hour else 0)
        )
        value = self.criterion(information.reshape(len(removed), -1, d, d))
        return Scores(value, duration, cost, limits.excess(duration, cost), failures[:, 0, 0])

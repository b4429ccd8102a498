"""The stopping rules that have one set time, under the names that saved fits and checkpoints know them by."""

from dataclasses import dataclass, field

import numpy as np

from ..families.distribution import Distribution
from ..families.formulas import Point
from ..rows import Rows
from ..scheme import format_scheme
from .base import Batch
from .stopping import PlannedRemovals, StoppedTest

_NAMES = {
    "type1": "Type-I",
    "hybrid1": "Type-I hybrid",
    "hybrid2": "Type-II hybrid",
    "progressive_hybrid": "progressive hybrid",
    "adaptive": "adaptive progressive",
}


@dataclass(frozen=True, repr=False)
class TimedTest(PlannedRemovals):
    kind = "Timed"

    rule: str
    removed: tuple[int, ...]
    end: float
    n: int = field(init=False)

    @property
    def stopping(self) -> StoppedTest:
        if self.rule == "adaptive":
            return StoppedTest(self.removed, hold=self.end)
        if self.rule == "hybrid2":
            return StoppedTest(self.removed, min_time=self.end)
        return StoppedTest(self.removed, self.end)

    @property
    def width(self) -> int:
        return self.stopping.width

    @property
    def set_times(self) -> tuple[float, ...]:
        return (self.end,)

    def observed_rows(self, times: np.ndarray) -> Rows:
        return self.stopping.observed_rows(times)

    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        return self.stopping.simulate(family, u, size, rng)

    def __repr__(self) -> str:
        plan = f", planned {format_scheme(self.removed)}" if any(self.removed[:-1]) else f", m = {self.m}"
        return f"{_NAMES[self.rule]}, n = {self.n}{'' if self.rule == 'type1' else plan}, end = {self.end:g}"

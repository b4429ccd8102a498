"""Right truncation: a unit is heard of only if it fails by a set age."""

from dataclasses import dataclass

import numpy as np

from .. import logmath as lm
from ..families.distribution import Distribution
from ..families.formulas import Point
from ..logmath import Value
from ..rows import Rows
from .base import Batch, Procedure


@lm.quietly
def lives_within(limit: Value, waits: np.ndarray, family: Distribution, u: Point) -> np.ndarray:
    """Lifetimes given that they end by the limit, from unit exponentials: -log F starts afresh there."""
    level = lm.other_tail(np.log(waits + np.exp(family.law.log_reversed(np.log(limit), *u))))
    return np.minimum(np.exp(family.law.log_time(level, *u)), limit)


@dataclass(frozen=True, repr=False)
class TruncatedTest(Procedure):
    kind = "Truncated"

    n: int  # the failures that are heard of
    limit: float

    @property
    def width(self) -> int:
        return 2 * self.n

    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        times = lives_within(self.limit, rng.standard_exponential((size, self.n)), family, u)
        return Batch(Rows.of(exact=(times, 1), limit=(np.array([self.limit]), self.n)))

    def __repr__(self) -> str:
        return f"right truncation at {self.limit:g}, n = {self.n}"

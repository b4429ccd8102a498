"""Middle censoring (Jammalamadaka and Mangalam 2003): each unit goes unwatched for a spell.

The spell's start and its length are exponential, as in Iyer, Jammalamadaka and Kundu (2008).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .. import logmath as lm
from ..families.distribution import Distribution
from ..families.formulas import Point
from ..logmath import Value
from ..rows import Block, Rows
from .base import Batch, Procedure


@dataclass(frozen=True, repr=False)
class MiddleTest(Procedure):
    kind = "Middle"

    n: int
    start: float  # the spell's mean start
    length: float  # and its mean length

    @classmethod
    @lm.quietly
    def fitted_to(cls, times: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "MiddleTest":
        """By maximum likelihood, which needs no family. A timed failure shows that its spell lay elsewhere."""
        from scipy.optimize import minimize

        n, sums = len(times) + len(lower), np.array([lower.sum(), (upper - lower).sum()])
        rough = sums / len(lower)

        def misfit(logs: np.ndarray) -> float:
            means = rough * np.exp(logs)
            timed = np.log1p(-cls(n, *means).unwatched(times)).sum()
            return float((len(lower) * logs + sums / means).sum() - timed) / n

        simplex = {"initial_simplex": [[0, 0], [0.5, 0], [0, -0.5]], "xatol": 1e-6, "fatol": 1e-10}
        best = minimize(misfit, np.zeros(2), method="Nelder-Mead", options=simplex)
        return cls(n, *(rough * np.exp(best.x)).tolist())

    def unwatched(self, time: Value) -> np.ndarray:
        """The chance that a time lies within a unit's spell."""
        slower, faster = sorted((1 / self.start, 1 / self.length))
        return time / self.start * np.exp(-slower * time) * special.exprel((slower - faster) * time)

    @property
    def width(self) -> int:
        return 2 * self.n

    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        waits = rng.standard_exponential((3, size, self.n))
        life, lower = family.time_at(waits[0], u), self.start * waits[1]
        upper = lower + self.length * waits[2]
        timed = (life <= lower) | (life > upper)
        # A row that only pads the batch borrows a recorded time, so that it is possible whenever the sample is.
        recorded = np.where(timed, life, upper)
        latest = np.where(timed, life, 0).max(axis=1, keepdims=True)
        times = np.where(timed | (latest == 0), recorded, latest)
        blocks = {  # every unit keeps its column, and so its covariates
            "exact": Block((times,), timed.astype(float)),
            "interval": Block((np.where(timed, life / 2, lower), recorded), (~timed).astype(float)),
        }
        return Batch(Rows({kind: block for kind, block in blocks.items() if block.count.any()}))

    def __repr__(self) -> str:
        spells = f"exponential spells of mean start {self.start:.4g} and length {self.length:.4g}"
        return f"middle censoring, n = {self.n}, {spells}"

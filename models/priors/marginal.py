"""One marginal of an earlier posterior, as a prior. `fits/model/marginals.py` integrates it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.logmath import Value
from ..coordinates.support import Support
from .curve import Curve
from .distributions import Hyper, Prior


def linked(span: Support, held: Value) -> Value:
    """As `Support.encode`, on tensors too. It is not a number outside the span."""
    if span.is_plain:
        return held
    x = lm.exp(held) if span.logged else held
    above = lm.log(x - span.lower) if span.has_lower else 0.0
    return above - lm.log(span.upper - x) if span.has_upper else above


@dataclass(frozen=True, repr=False)
class EarlierMarginal(Prior):
    name: str  # of the quantity in the earlier fit
    span: Support
    curve: Curve  # the log density of its coordinate in that span, up to a constant
    origin: str  # the earlier fit, in words

    def hypers(self) -> dict[str, Hyper]:
        return {}

    def given(self, values: Mapping[str, Value]) -> Prior:
        return self

    def support(self) -> tuple[Value, Value]:
        return self.span.lower, self.span.upper

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Coordinates, the probability below each, and the log of the constant."""
        nodes, (rise, fall) = self.curve.nodes, self.curve.end_slopes
        reach = np.geomspace(1e-2, 40, 20)
        marks = np.concatenate([nodes[0] - reach[::-1] / rise, nodes, nodes[-1] - reach / fall])
        y = np.interp(np.linspace(0, len(marks) - 1, 8001), np.arange(len(marks)), marks)
        mass = np.append(0.0, np.cumsum(np.exp(self.curve((y[1:] + y[:-1]) / 2)) * np.diff(y)))
        return y, mass / mass[-1], float(np.log(mass[-1]))

    def log_density(self, x: Value, log_x: Value) -> Value:
        y = linked(self.span, log_x if self.span.logged else x)
        return self.curve(y) - self._table[2] - self.span.decode(y)[1]

    def quantiles(self, p: np.ndarray) -> np.ndarray:
        held = self.span.decode(np.interp(p, self._table[1], self._table[0]))[0]
        return np.exp(held) if self.span.logged else held

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return self.quantiles(rng.random(size))

    def __repr__(self) -> str:
        return f"the posterior of {self.name} in {self.origin}"

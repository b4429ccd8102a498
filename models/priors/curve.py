"""A smooth function that is known by a table, on arrays and on tensors alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.logmath import Value

KNOTS = 64  # the most that NUTS's quick compiler writes out one by one


@dataclass(frozen=True)
class Curve:
    """A cubic spline in asinh((x - centre) / width), with even knots from x = `first` to `last`; straight beyond."""

    centre: float
    width: float
    first: float
    last: float
    values: tuple[float, ...] = ()

    def _squeezed(self, x: Value) -> Value:
        return lm.arcsinh((x - self.centre) / self.width)

    @cached_property
    def _knots(self) -> np.ndarray:
        return np.linspace(self._squeezed(self.first), self._squeezed(self.last), KNOTS)

    @property
    def nodes(self) -> np.ndarray:
        """The x of each of the `values`."""
        return self.centre + self.width * np.sinh(self._knots)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self._knots, self.values)

    @cached_property
    def end_slopes(self) -> np.ndarray:
        ends = self._knots[[0, -1]]
        return np.asarray(self._spline(ends, 1) / (self.width * np.cosh(ends)))

    def __call__(self, x: Value) -> Value:
        before, after = self.end_slopes
        inside = self._squeezed(lm.minimum(lm.maximum(x, self.first), self.last))
        beyond = before * lm.minimum(x - self.first, 0.0) + after * lm.maximum(x - self.last, 0.0)
        return (self._by_powers(inside) if lm.is_tensor(x) else self._spline(inside)) + beyond

    def _by_powers(self, t: Value) -> Value:
        """The same spline without a look-up: its first cubic, and a cube that sets in at each knot."""
        cubes, squares, slopes, values = self._spline.c
        step, jumps = t - self._knots[0], np.diff(cubes, prepend=0.0)
        later = (lm.maximum(t - self._knots[:-1], 0.0) ** 3 * jumps).sum()
        return values[0] + slopes[0] * step + squares[0] * step**2 + later

"""A natural cubic spline on knots one apart. Importing SciPy's takes longer than the fit that needs it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Spline:
    """Several curves on the same knots. Each keeps its end values beyond them."""

    first: float  # knot
    values: np.ndarray  # (curves, knots)
    curvatures: np.ndarray

    @classmethod
    def through(cls, first: float, values: np.ndarray) -> "Spline":
        inner = values.shape[1] - 2
        system = 4 * np.eye(inner) + np.eye(inner, k=1) + np.eye(inner, k=-1)
        curvatures = np.linalg.solve(system, 6 * np.diff(values, 2).T).T
        return cls(first, values, np.pad(curvatures, ((0, 0), (1, 1))))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        last = self.values.shape[1] - 1
        position = np.clip(x - self.first, 0, last)
        left = np.minimum(position.astype(int), last - 1)
        b = position - left
        a = 1 - b
        bend = (a**3 - a) * self.curvatures[:, left] + (b**3 - b) * self.curvatures[:, left + 1]
        return a * self.values[:, left] + b * self.values[:, left + 1] + bend / 6

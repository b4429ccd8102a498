"""The summit of a single posterior, times a function, where one coordinate is held far from its peak."""

from functools import cached_property

import numpy as np

from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import quietly
from ...models.losses.loss import Tilt
from ...models.posterior import Posterior
from ..numerics.newton import Objective, Peak, maximise

_ROUGHLY, _STEPS = 0.05, 25


class Face:
    """The posterior's own summit is climbed once. Each function's climb starts there, and most end at once."""

    def __init__(self, posterior: Posterior, peak: Peak, slot: int, value: float) -> None:
        self._posterior, self._slot, self._value = posterior, slot, value
        self._below_the_peak = np.delete(peak.z, slot, axis=1)
        self._first_points: np.ndarray | None = None
        self._summits: dict[tuple[object, ...], tuple[np.ndarray, float]] = {}

    def summit(self, tilt: Tilt) -> tuple[np.ndarray, float]:
        """Its (1, d, 1) coordinates, and Laplace's log integral over the face; or the log height, on a ridge."""
        if (key := tuple(tilt)) not in self._summits:
            self._summits[key] = self._climb(tilt)
        return self._summits[key]

    @quietly
    def bound(self, tilt: Tilt, highest: float) -> float:
        """On that log integral: as if the function's log were everywhere the `highest` that the tails show."""
        if not self._own or not self._own.found[0]:
            return np.inf
        return _log_mass(self._own) + max(highest, np.max(tilt.log(self._at_own_summit)))

    @quietly
    def _climb(self, tilt: Tilt) -> tuple[np.ndarray, float]:
        def integrand(others: np.ndarray) -> np.ndarray:
            log_density, u = self._evaluate(others)
            return log_density + tilt.log(u)

        others = self._below_the_peak
        if own := self._own:
            summit = _climbed(integrand, own.z, own.frame) if own.found[0] else _climbed(integrand, others)
            others = summit.z
            if summit.found[0]:
                return self._placed(others[:, :, None]), _log_mass(summit)
        return self._placed(others[:, :, None]), float(integrand(others[:, :, None])[0, 0])

    @cached_property
    def _own(self) -> Peak | None:
        """The posterior's own summit. With one parameter the face is a point, and there is no climb."""
        if not self._below_the_peak.size:
            return None
        return _climbed(lambda others: self._posterior.log_density(self._placed(others)), self._below_the_peak)

    @cached_property
    def _at_own_summit(self) -> Point:
        assert self._own is not None
        return self._posterior.point(self._placed(self._own.z[:, :, None]))

    def _evaluate(self, others: np.ndarray) -> tuple[np.ndarray, Point]:
        """Every climb begins with the same points."""
        if self._first_points is None:
            self._first_values, self._first_points = self._posterior.evaluate(self._placed(others)), others
        if np.array_equal(others, self._first_points):
            return self._first_values
        return self._posterior.evaluate(self._placed(others))

    def _placed(self, others: np.ndarray) -> np.ndarray:
        return np.insert(others, self._slot, self._value, axis=1)


def _climbed(objective: Objective, start: np.ndarray, frame: np.ndarray | None = None) -> Peak:
    return maximise(lambda _: objective, start, frame, tolerance=_ROUGHLY, iterations=_STEPS)


def _log_mass(summit: Peak) -> float:
    return float(summit.height[0] + np.linalg.slogdet(2 * np.pi * summit.covariance[0])[1] / 2)

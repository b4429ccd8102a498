"""Bend a grid to follow a single posterior's ridge.

With three parameters the mass often lies along a thin curve, and a straight grid fine enough to see it is
nearly all empty. Here each slice across the first coordinate is centred on its own summit and scaled to its own width.
The slices' integrals are the same wherever their nodes lie, so a poor fit costs time and not accuracy.
"""

from dataclasses import dataclass

import numpy as np

from ...likelihoods.logmath import quietly
from ...models.posterior import Posterior
from ..numerics.lattice import stretch, unstretch
from ..numerics.newton import Objective, Objectives, Peak, maximise, triangular
from ..numerics.spline import Spline

_KNOTS = np.arange(-12.0, 13.0)  # on the grid's stretched axis: out to 40 standard deviations
_FAINT = 30.0  # a slice this far below the peak holds nothing, and the last shape before it will do


def _runs(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal columns starts, and its length. A grid's nodes come in such runs."""
    first = np.flatnonzero(np.append(True, (points[:, 1:] != points[:, :-1]).any(axis=0)))
    return first, np.diff(first, append=points.shape[1])


@dataclass(frozen=True)
class ScaleShift:
    """Measures a last coordinate that is a plain scale from where it puts a given log H at the reference time."""

    posterior: Posterior
    level: float

    @classmethod
    def of(cls, posterior: Posterior, peak: Peak) -> "ScaleShift | None":
        """None where the posterior's own anchor does this already, or the last coordinate is no plain scale."""
        last, family = posterior.slots[-1], posterior.family
        if posterior.anchored or last.target or last.position != family.scale_index:
            return None
        u = posterior.point(peak.z[:, :, None])
        if u[last.position][0, 0] != peak.z[0, -1]:
            return None
        return cls(
            posterior, float(family.law.log_cumulative_hazard(posterior.log_reference, *posterior.of_family(u))[0, 0])
        )

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """For (3, points) coordinates. It may need a quantile by bisection, so each run of one pair is done once."""
        first, lengths = _runs(z[:2])
        posterior = self.posterior
        u = posterior.point(z[None, :, first])
        placed = posterior.family.place(
            posterior.slots[-1].position, posterior.log_reference, self.level, posterior.of_family(u)
        )
        return np.repeat(np.where(np.isfinite(placed[0]), placed[0], 0.0), lengths)


@dataclass(frozen=True)
class Ridge:
    """A smooth map from a grid's (3, points) positions x to the posterior's coordinates z."""

    centre: float  # of the first coordinate
    spread: float
    curve: Spline  # a slice's two centres, two log widths and slant, along the ridge
    shift: ScaleShift | None

    def _slices(self, x: np.ndarray) -> np.ndarray:
        first, lengths = _runs(x[None])
        return np.repeat(self.curve(unstretch(x[first])), lengths, axis=1)

    def place(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates, and the log of the volume of a unit of x there."""
        second, third, log_width, log_depth, slant = self._slices(x[0])
        across = np.exp(log_width) * x[1]
        z = np.array(
            [self.centre + self.spread * x[0], second + across, third + slant * across + np.exp(log_depth) * x[2]]
        )
        if self.shift:
            z[2] += self.shift(z)
        return z, np.log(self.spread) + log_width + log_depth

    def locate(self, z: np.ndarray) -> np.ndarray:
        """The inverse of `place`."""
        along = (z[0] - self.centre) / self.spread
        second, third, log_width, log_depth, slant = self._slices(along)
        depth = z[2] - (self.shift(z) if self.shift else 0.0) - third - slant * (z[1] - second)
        return np.array([along, (z[1] - second) * np.exp(-log_width), depth * np.exp(-log_depth)])


@quietly
def trace_ridge(posterior: Posterior, peak: Peak) -> Ridge | None:
    """None if the slices near the peak have no clear summits."""
    shift, frame, centre = ScaleShift.of(posterior, peak), triangular(peak)[0], peak.z[0]
    first = centre[0] + frame[0, 0] * stretch(_KNOTS)

    def objectives(index: np.ndarray) -> Objective:
        def objective(others: np.ndarray) -> np.ndarray:
            z = np.vstack([np.repeat(first[index], others.shape[2]), others.transpose(1, 0, 2).reshape(2, -1)])
            if shift:
                z[2] += shift(z)
            return posterior.log_density(z[None]).reshape(len(index), -1)

        return objective

    starts = centre[1:] + np.outer(np.clip(stretch(_KNOTS), -3, 3), frame[1:, 0])
    if shift:
        starts[:, 1] = 0.0
    summits = maximise(objectives, starts, tolerance=1e-3, iterations=25)
    middle, floor = len(_KNOTS) // 2, peak.height[0] - _FAINT
    for outwards in (np.arange(middle, -1, -1), np.arange(middle, len(_KNOTS))):
        _follow(objectives, summits, outwards, first, floor)
    lost = ~summits.found | (summits.height < floor)
    low = np.flatnonzero(np.append(True, lost[: middle + 1]))[-1]
    high = middle + np.flatnonzero(np.append(lost[middle:], True))[0]
    if low > middle - 1 or high < middle + 2:
        return None
    traced = summits.take(np.arange(low, high))
    roots = triangular(traced)
    shapes = [*traced.z.T, np.log(roots[:, 0, 0]), np.log(roots[:, 1, 1]), roots[:, 1, 0] / roots[:, 0, 0]]
    return Ridge(centre[0], frame[0, 0], Spline.through(_KNOTS[low], np.array(shapes)), shift)


def _follow(objectives: Objectives, summits: Peak, slices: np.ndarray, first: np.ndarray, floor: float) -> None:
    """Climb again each of these slices whose summit was missed, from where the two before it point.

    A start guessed from the peak alone may lie over a cliff, as when a large shape ends life at the scale.
    """
    for before, last, missed in zip(slices, slices[1:], slices[2:], strict=False):
        if not summits.found[[before, last]].all() or summits.height[last] < floor:
            return
        if summits.found[missed]:
            continue
        slope = (summits.z[last] - summits.z[before]) / (first[last] - first[before])
        start = summits.z[last] + slope * (first[missed] - first[last])
        for field, value in zip(summits, _climb(objectives, missed, start, summits.frame[last]), strict=True):
            field[missed] = value[0]


def _climb(objectives: Objectives, knot: int, start: np.ndarray, frame: np.ndarray) -> Peak:
    return maximise(lambda index: objectives(index + knot), start[None], frame[None], tolerance=1e-3, iterations=25)

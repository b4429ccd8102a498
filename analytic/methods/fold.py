"""Lay a grid over only one labelling of a mixture of two groups, each with one free parameter.

Over both labellings a group's own target has a kink where the two parameters are equal, and no grid converges on it.
Here the larger is a smooth maximum of the smaller and the grid's own coordinate, so that line is never reached.
Away from it the axes are the parameters' own, along which run the posterior's arms, where one group is empty.
"""

from dataclasses import dataclass

import numpy as np

from ...likelihoods import logmath as lm
from ...models.posterior import Posterior
from ..numerics.newton import Peak
from ..peaks.search import Peaks


@dataclass(frozen=True)
class Fold:
    """A smooth map from a grid's (3, points) positions x to half of the posterior's coordinates z."""

    larger: int  # the slots of the groups' parameters, in the standard labelling
    smaller: int
    centre: np.ndarray  # (3, 1)
    spread: np.ndarray

    @property
    def _rounding(self) -> float:
        """The width of the smooth maximum's corner."""
        return float(self.spread[[self.larger, self.smaller]].max())

    def place(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates, and the log of the volume of a unit of x there, with its twin in the other labelling."""
        z = self.centre + self.spread * x
        excess = (z[self.larger] - z[self.smaller]) / self._rounding
        gap = lm.softplus(excess)
        z[self.larger] = z[self.smaller] + self._rounding * gap
        return z, np.log(2 * self.spread.prod()) + excess - gap

    def locate(self, z: np.ndarray) -> np.ndarray:
        """Roughly the inverse of `place`, for points in either labelling."""
        return (np.where(self.holds(z), z, _relabelled(z, self.larger, self.smaller)) - self.centre) / self.spread

    def holds(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(z[self.larger] >= z[self.smaller])


def _relabelled(z: np.ndarray, first: int, second: int) -> np.ndarray:
    """The groups trade parameters, and the weight's log odds change sign."""
    other = -z
    other[[first, second]] = z[[second, first]]
    return other


@lm.quietly
def fold_of(posterior: Posterior, peaks: Peaks) -> Fold | None:
    """For a single posterior of three parameters. None unless it is such a mixture, and the same in both labellings."""
    family = posterior.family
    if not family.has_rival_groups or posterior.rule or len(peaks.labels.swaps) != 1:
        return None
    own = [
        i for group in family.components for i, slot in enumerate(posterior.slots) if slot.position in group.positions
    ]
    if len(own) != 2:
        return None
    (first, second), peak = own, peaks.best
    near = peak.z.T + peak.frame[0] @ np.hstack([np.eye(3), -np.eye(3)])
    here, relabelled = (posterior.log_density(z[None]) for z in (near, _relabelled(near, first, second)))
    if not np.allclose(here, relabelled, rtol=1e-9, atol=1e-7):
        return None
    apart = near[:, [np.abs(near[first] - near[second]).argmax()]]
    is_standard = peaks.labels.choice(posterior.point(apart[None])).item() == 0
    larger, smaller = (first, second) if (apart[first] > apart[second]) == is_standard else (second, first)
    centre, spread = peak.z.T, _widths(peak)
    if centre[larger] < centre[smaller]:
        centre, spread = _relabelled(centre, first, second), np.abs(_relabelled(spread, first, second))
    return Fold(larger, smaller, centre, spread)


def _widths(peak: Peak) -> np.ndarray:
    """(3, 1): the SD along each axis, with the others held."""
    return np.asarray(1 / np.linalg.norm(np.linalg.inv(peak.frame[0]), axis=0)[:, None])

"""Independent draws from a posterior that quadrature has resolved.

The nodes alone would give a lattice. So a cell is chosen by its weight, and a point anywhere within it. That treats the
density as flat across a cell, which a few Metropolis steps with the same proposal then put right.
"""

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.families.formulas import Point
from ..numerics.lattice import log_stretch_slope, stretch
from .grid import Grid

_STEPS = 3  # about nine in ten proposals are accepted, so each step leaves a tenth of an error that starts near 1%
_IRRATIONAL = np.sqrt([2, 3, 5])  # whose multiples spread evenly over a cell
_NEGLIGIBLE = 30  # in log density; a deeper drop would only make the spline ring


@lm.quietly
def independent_draws(grid: Grid, count: int, rng: np.random.Generator) -> Point:
    """Flat arrays in log space. Each draw is the end of a chain of its own."""
    z, log_ratio = _proposed(grid, count, rng)
    for _ in range(_STEPS):
        other, other_log_ratio = _proposed(grid, count, rng)
        accepted = other_log_ratio - log_ratio > -rng.standard_exponential(count)
        z, log_ratio = np.where(accepted, other, z), np.where(accepted, other_log_ratio, log_ratio)
    return tuple(value[0] if np.ndim(value) else value for value in grid.posterior.point(z))


@lm.quietly
def even_points(grid: Grid, count: int) -> tuple[Point, np.ndarray]:
    """For a sketch: weighted points that fill the cells evenly, with the density interpolated and not worked out."""
    from scipy.ndimage import map_coordinates

    shares = np.sqrt(grid.weights[0])  # which gives the tails more points than their weight would
    cells = np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(count) + 0.5) / count)
    offsets = np.outer(_IRRATIONAL[: len(grid.shape)], np.arange(count)) % 1 - 0.5
    places = np.array(np.unravel_index(cells, grid.shape)) + offsets
    heights = np.maximum(grid.log_weights[0], grid.log_weights[0].max() - _NEGLIGIBLE)
    weights = (
        np.exp(map_coordinates(heights.reshape(grid.shape), places, mode="nearest") - heights.max()) / shares[cells]
    )
    along = zip(grid.layout.axes(), places, grid.layout.steps, strict=True)
    z = grid.place(stretch(np.array([axis[0] + step * place for axis, place, step in along])))[0]
    return tuple(value[0] if np.ndim(value) else value for value in grid.posterior.point(z)), weights / weights.sum()


def _proposed(grid: Grid, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates, and the log of the posterior's density over the proposal's, up to a constant."""
    cells = rng.choice(grid.weights.size, count, p=grid.weights[0])
    along = zip(grid.layout.axes(), np.unravel_index(cells, grid.shape), grid.layout.steps, strict=True)
    s = np.array([axis[index] + step * rng.uniform(-0.5, 0.5, count) for axis, index, step in along])
    z, log_volume = grid.place(stretch(s))
    log_density = grid.posterior.log_density(z) + log_volume + log_stretch_slope(s).sum(axis=0)
    return z, log_density[0] - grid.log_weights[0, cells]

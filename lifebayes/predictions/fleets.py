"""Forecast the failures in a fleet of any size, in time and memory that grow no faster than its rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..analytic.methods.grid import Grid
from ..analytic.numerics import lattice
from ..likelihoods.families.formulas import Formulas, Point
from ..likelihoods.gauss_rules import condense
from .failure_counts import Mixture, mean_and_variance

_TILE = 50_000  # parameter values times ages worked on at once
_FEW_AGES = 60  # not worth condensing
_AGE_ERROR = 1e-3  # in units: what condensing the ages may change in the mean or the variance of the count
_PROBES = 8  # parameter values at which that is checked
_LOST_SHARE = 1e-6  # of an interval's tail: the weight of the parameter values left out
# The trapezoid rule's error on a normal is 2 exp(-2 pi^2 / step^2), which is 2e-6 at this step in SDs.
_LONGEST_STEP = 1.2
_MOST_POINTS = 4_000_000  # of a refined grid


def cumulative_hazard(law: Formulas, log_t: np.ndarray, u: Point) -> np.ndarray:
    hazard = np.exp(law.log_cumulative_hazard(log_t, *u))
    if np.isfinite(log_t).all() and not np.isnan(hazard).any():
        return hazard
    return np.where(log_t == -np.inf, 0.0, np.where(np.isnan(hazard), np.where(log_t > 0, np.inf, 0.0), hazard))


@dataclass(frozen=True)
class Fleet:
    """`count[j]` units of age `ages[j]`, watched for a further `period`."""

    law: Formulas
    ages: np.ndarray
    count: np.ndarray
    period: float

    def chances(self, u: Point, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some of these positions in the flat arrays `u`, with each age's chance of failing at each of them."""
        start, end = np.log(self.ages), np.log(self.ages + self.period)
        for some in np.array_split(points, min(len(points), math.ceil(len(points) * len(start) / _TILE))):
            part = tuple(x[some, None] if np.size(x) > 1 else np.full((len(some), 1), x) for x in u)
            more = cumulative_hazard(self.law, end, part) - cumulative_hazard(self.law, start, part)
            yield some, np.maximum(np.fmin(-np.expm1(-more), 1), 0)  # NaN becomes 1

    def moments(self, u: Point, points: np.ndarray) -> np.ndarray:
        """The mean and variance of the number of failures, as (2, points)."""
        return np.hstack([mean_and_variance(chance, self.count) for _, chance in self.chances(u, points)])

    def condensed(self, u: Point, weights: np.ndarray) -> "Fleet":
        """The same fleet in as few ages as give the same count."""
        if len(self.ages) <= _FEW_AGES:
            return self
        # Drawn by a root of the weight, so that the posterior's tails are among them.
        reach = np.cumsum(weights**0.25)
        probes = np.unique(np.searchsorted(reach, reach[-1] * (np.arange(_PROBES) + 0.5) / _PROBES))
        exact, bins = self.moments(u, probes), 8
        while bins < len(self.ages) / 8:
            ages, count = condense(self.ages, self.count, bins)
            fleet = replace(self, ages=ages, count=count)
            if np.abs(fleet.moments(u, probes) - exact).max() < _AGE_ERROR:
                return fleet
            bins *= 2
        return self


def forecast(fleet: Fleet, u: Point, weights: np.ndarray, grid: Grid | None, level: float) -> tuple[float, int, int]:
    """The mean number of failures and its equal-tailed interval. `grid` is where the points came from, if from one."""
    units, tail = round(fleet.count.sum()), (1 - level) / 2
    fleet = fleet.condensed(u, weights)
    mean = float(weights @ fleet.moments(u, np.arange(len(weights)))[0])
    if grid is not None:
        u, weights = _fine_enough(grid, fleet, tail)
    parts = fleet.chances(u, _carrying(weights, _LOST_SHARE * tail))
    mixture = Mixture.joined([Mixture.of(chance, fleet.count, weights[some]) for some, chance in parts])
    return mean, mixture.quantile(tail, units), mixture.quantile(1 - tail, units)


def _carrying(weights: np.ndarray, lost: float) -> np.ndarray:
    """The positions that hold all the weight but `lost`."""
    order = np.argsort(np.abs(weights))
    return np.sort(order[np.cumsum(np.abs(weights[order])) > lost])


def _fine_enough(grid: Grid, fleet: Fleet, tail: float) -> tuple[Point, np.ndarray]:
    """The grid's points and weights, with more of them along the axis on which the forecast changes most.

    In a large fleet the count at one node is far sharper than the step to the next node. Unrefined, the
    mixture would be a row of spikes, and its quantiles would be wrong by a part of that step.
    """
    weights = grid.weights[0]
    u = tuple(np.ravel(x) for x in grid.u)
    mean, variance = np.full((2, len(weights)), np.nan)
    bulk = _carrying(weights, 1e-3 * tail)
    mean[bulk], variance[bulk] = fleet.moments(u, bulk)
    typical, longest = [], []
    for axis in range(len(grid.shape)):
        m, v, w = (np.moveaxis(a.reshape(grid.shape), axis, 0) for a in (mean, variance, weights))
        steps = np.nan_to_num(np.abs(m[1:] - m[:-1]) / np.sqrt(np.minimum(v[1:], v[:-1]) + 0.25))
        typical.append((steps * np.minimum(w[1:], w[:-1])).sum())
        longest.append(steps.max())
    axis = int(np.argmax(typical))
    split = min(math.ceil(longest[axis] / _LONGEST_STEP), _MOST_POINTS // len(weights))
    return (u, weights) if split <= 1 else _split(grid, axis, split, _LOST_SHARE * tail)


def _split(grid: Grid, axis: int, split: int, lost: float) -> tuple[Point, np.ndarray]:
    """Split each step along one axis. The weights are interpolated, so no likelihood is computed."""
    axes, length = grid.layout.axes(), grid.shape[axis]
    # The weights vanish at both ends, so their Fourier series is as accurate as the grid itself.
    spectrum = np.fft.rfft(grid.weights[0].reshape(grid.shape), axis=axis)
    weights = np.fft.irfft(spectrum, length * split, axis=axis)
    axes[axis] = axes[axis][0] + grid.layout.steps[axis] * np.arange(length * split) / split
    used = _carrying(weights.ravel(), lost)
    x = np.array([lattice.stretch(s)[at] for s, at in zip(axes, np.unravel_index(used, weights.shape), strict=True)])
    u = grid.posterior.point(grid.place(x)[0])
    return tuple(np.ravel(value) for value in u), weights.ravel()[used]

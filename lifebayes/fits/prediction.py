"""Predict lifetimes and failure counts: the family's distribution, averaged over weighted parameter values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.designs.base import Design
from ..likelihoods.designs.information import rank_chances
from ..likelihoods.designs.progressive import Binomial, Progressive
from ..likelihoods.errors import DataError, EstimateError
from ..likelihoods.families.family import Family
from ..likelihoods.families.formulas import Point

_MAX_WORK = 2e9


class Prediction(NamedTuple):
    """An equal-tailed interval about the predictive median (of a time) or mean (of a count)."""

    estimate: float
    low: float
    high: float


def thinned(u: Point, weights: np.ndarray, most: int = 4000) -> tuple[Point, np.ndarray]:
    """No more than `most` points, as (points, 1) arrays, by systematic resampling."""
    index = np.arange(len(weights))
    if len(weights) > most:
        # A fixed shuffle stops the even stride from falling in step with a grid's rows.
        index = np.random.default_rng(0).permutation(index)
        picks = np.searchsorted(np.cumsum(weights[index]), (np.arange(most) + 0.5) / most)
        index, times = np.unique(index[np.minimum(picks, len(index) - 1)], return_counts=True)
        weights = times / most
    return tuple(x[index, None] if np.size(x) > 1 else np.reshape(x, (1, 1)) for x in u), weights


def _invert(cdf: Callable[[np.ndarray], np.ndarray], level: float) -> Prediction:
    """Bisect in log time for the median and both ends at once."""
    level = checks.probability(level, "level")
    wanted, low, width = np.array([0.5, (1 - level) / 2, (1 + level) / 2]), np.full(3, -700.0), 1400.0
    for _ in range(48):
        width /= 2
        low = np.where(cdf(low + width) < wanted, low + width, low)
    return Prediction(*np.where(low > 699, np.inf, np.exp(low)).tolist())


def _cumulative_hazard(family: Family, log_t: np.ndarray, u: Point) -> np.ndarray:
    hazard = np.exp(family._law.log_cumulative_hazard(log_t, *u))
    return np.where(log_t == -np.inf, 0.0, np.where(np.isnan(hazard), np.where(log_t > 0, np.inf, 0.0), hazard))


@lm.quietly
def life(family: Family, u: Point, weights: np.ndarray, age: float, level: float) -> Prediction:
    """A unit of the sample has already told the posterior that it survived, so the weights stay as they are."""
    if checks.finite(age, "age") < 0:
        raise DataError(f"age must be 0 or more, not {age}.")
    u, weights = thinned(u, weights)
    log_age = np.log(np.float64(age))
    so_far = _cumulative_hazard(family, log_age, u)

    def cdf(log_more: np.ndarray) -> np.ndarray:
        more = _cumulative_hazard(family, np.logaddexp(log_age, log_more), u) - so_far
        return weights @ np.nan_to_num(-np.expm1(-more), nan=1.0)

    return _invert(cdf, level)


@lm.quietly
def future_failure(
    family: Family, u: Point, weights: np.ndarray, design: Design, j: int | None, level: float
) -> Prediction:
    if not isinstance(design, Progressive | Binomial):
        raise DataError("The future test must be a progressive Type-II design, such as lb.Design.type2(20, 10).")
    chances = rank_chances(design)[:, checks.whole(design.m if j is None else j, "j", 1, design.m) - 1]
    ranks = np.flatnonzero(chances > 1e-12) + 1
    u, weights = thinned(u, weights)

    def cdf(log_t: np.ndarray) -> np.ndarray:
        failed = -np.expm1(-design.group_size * _cumulative_hazard(family, log_t, u))
        return weights @ (special.betainc(ranks, design.n + 1 - ranks, failed[..., None]) @ chances[ranks - 1])

    return _invert(cdf, level)


@lm.quietly
def failures(
    family: Family, u: Point, weights: np.ndarray, ages: Any, count: Any, period: float, level: float
) -> Prediction:
    """A mixture of sums of binomials, recovered exactly from its characteristic function."""
    ages = checks.numbers(np.atleast_1d(ages), "ages")
    checks.require((ages >= 0) & (ages < np.inf), ages, "ages", "an age must be finite and 0 or more")
    count = np.ones(len(ages), int) if count is None else checks.counts(np.atleast_1d(count), "count")
    checks.same_length(ages=ages, count=count)
    period, level = checks.positive(period, "period"), checks.probability(level, "level")
    if not count.sum():
        raise DataError("No unit is still running. Give ages= and count= for the units to predict.")
    ages, which = np.unique(ages, return_inverse=True)
    count = np.bincount(which, count)
    u, weights = thinned(u, weights)
    if len(weights) * len(ages) > _MAX_WORK / 40:
        raise EstimateError(f"{len(ages):,} different ages are too many. Round them, and give counts.")
    more = _cumulative_hazard(family, np.log(ages + period), u) - _cumulative_hazard(family, np.log(ages), u)
    chance = np.clip(np.nan_to_num(-np.expm1(-more), nan=1.0), 0, 1)
    means = chance @ count
    spans = 7 * np.sqrt((chance * (1 - chance)) @ count) + 12
    if (work := (spans * len(ages)).sum()) > _MAX_WORK or means.max() > 5e7:
        raise EstimateError(f"This count needs {work:.0e} steps, too many. Round the ages, or predict for fewer units.")
    mass = np.zeros(int(means.max() + 3 * spans.max()) + 3)
    for p, weight, mean, span in zip(chance, weights, means, spans, strict=True):
        # Only a window about each mean has mass, so the transform need be no longer than that.
        first, length = max(0, int(mean - span)), int(2 * span) + 2
        turn = np.exp(-2j * np.pi * np.arange(length // 2 + 1) / length)
        spectrum = np.exp(np.log(1 + p * (turn[:, None] - 1) + 1e-300) @ count)
        mass[first : first + length] += weight * np.roll(np.fft.irfft(spectrum, length), -first)
    low, high = np.searchsorted(np.maximum.accumulate(np.cumsum(mass)), [(1 - level) / 2, (1 + level) / 2])
    return Prediction(float(weights @ means), int(low), int(min(high, count.sum())))

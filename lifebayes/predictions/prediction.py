"""Predict lifetimes and failure counts: the family's distribution, averaged over weighted parameter values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..analytic.methods.grid import Grid
from ..analytic.methods.quadrature import Quadrature
from ..analytic.numerics.weights import resampled
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.codes import BAD_VALUE, DOES_NOT_EXIST, MISSING_INPUT, NOT_SUPPORTED
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.information import rank_chances
from ..likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ..likelihoods.errors import DataError, EstimateError, warn
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.notices import Spelled, warning
from ..models.fixed_ends import require_alive_at
from ..progress import working
from .fleets import Fleet, cumulative_hazard, forecast

MAY_NEVER_FAIL = warning(
    "may_never_fail", "The predicted failure may never come, so the median or an end of the interval is infinite."
)
COUNT_IGNORED = warning("count_ignored", "A count of units was given without their ages, and was ignored.")
AGES = Spelled("ages= and count=", "--ages AGE=UNITS", "the units in service")
_PAST_THE_END = 1e-3  # a unit that is more likely than this to be too old for its family gets no prediction
_MOST_DRAWS = 50_000  # behind a count: more than either sampler makes by default


class Prediction(NamedTuple):
    """An equal-tailed interval about the predictive median (of a time) or mean (of a count).

    Examples
    --------
    >>> estimate, low, high = lb.Model(lb.example("wingo"), "weibull").fit("quadrature").predict_life()
    >>> low < estimate < high
    True
    """

    estimate: float
    low: float
    high: float


def thinned(u: Point, weights: np.ndarray, most: int = 4000) -> tuple[Point, np.ndarray]:
    """No more than `most` points, as (points, 1) arrays, by systematic resampling."""
    index = np.arange(len(weights))
    if len(weights) > most:
        index, times = np.unique(resampled(weights, most), return_counts=True)
        weights = times / most
    return tuple(x[index, None] if np.size(x) > 1 else np.reshape(x, (1, 1)) for x in u), weights


def predicted(cdf: Callable[[np.ndarray], np.ndarray], level: float, family: Distribution, event: str) -> Prediction:
    """Bisect in log time for the median and both ends at once. `event` is what an infinite time means."""
    level = checks.probability(level, "level")
    wanted, low, width = np.array([0.5, (1 - level) / 2, (1 + level) / 2]), np.full(3, -700.0), 1400.0
    for _ in range(48):
        width /= 2
        low = np.where(cdf(low + width) < wanted, low + width, low)
    if family.law.final_level and (low > 699).any():
        never = 1 - cdf(np.array([699.0]))[0]
        warn(
            MAY_NEVER_FAIL(
                f"With probability {never:.3g}, {event}. So the median or an end of the interval does not exist: it "
                "is inf."
            )
        )
    return Prediction(*np.where(low > 699, np.inf, np.exp(low)).tolist())


def require_alive(family: Distribution, u: Point, weights: np.ndarray, age: float, what: str) -> None:
    require_alive_at(family.fixed_ends, age, what)
    if age and -1 in family.ends.values():
        over = family.law.log_survival(np.log(age), *map(np.ravel, u)) == -np.inf
        if (chance := float((weights * over).sum())) > _PAST_THE_END:
            raise EstimateError(
                DOES_NOT_EXIST(
                    f"{what} does not exist: with probability {chance:.2g}, no unit lives that long. "
                    "If one has, add it to the sample."
                )
            )


@lm.quietly
def life(family: Distribution, u: Point, weights: np.ndarray, age: float, level: float) -> Prediction:
    """A unit of the sample has already told the posterior that it survived, so the weights stay as they are."""
    if checks.finite(age, "age") < 0:
        raise DataError(BAD_VALUE(f"age must be 0 or more, not {age}."))
    require_alive(family, u, weights, age, f"The life left at age {age:g}")
    u, weights = thinned(u, weights)
    log_age = np.log(np.float64(age))
    so_far = cumulative_hazard(family.law, log_age, u)

    def cdf(log_more: np.ndarray) -> np.ndarray:
        more = cumulative_hazard(family.law, np.logaddexp(log_age, log_more), u) - so_far
        return weights @ np.nan_to_num(-np.expm1(-more), nan=1.0)

    return predicted(cdf, level, family, "the unit never fails")


@lm.quietly
def future_failure(
    family: Distribution, u: Point, weights: np.ndarray, design: Procedure, j: int | None, level: float
) -> Prediction:
    if not isinstance(design, ProgressiveTest | BinomialTest):
        raise DataError(
            NOT_SUPPORTED("The future test must be a progressive Type-II design, such as lb.Design.type2(20, 10).")
        )
    chances = rank_chances(design)[:, checks.whole(design.m if j is None else j, "j", 1, design.m) - 1]
    ranks = np.flatnonzero(chances > 1e-12) + 1
    u, weights = thinned(u, weights)

    def cdf(log_t: np.ndarray) -> np.ndarray:
        failed = -np.expm1(-design.group_size * cumulative_hazard(family.law, log_t, u))
        return weights @ (special.betainc(ranks, design.n + 1 - ranks, failed[..., None]) @ chances[ranks - 1])

    return predicted(cdf, level, family, "that failure never comes")


def survivors(fit: Result[Any], ages: Any, count: Any) -> tuple[Any, Any]:
    """The ages and counts of the sample's own survivors, unless `ages` are given."""
    if ages is not None:
        return ages, count
    fit.problem.population("A prediction")
    if unnamed := fit.problem.unnamed_batches:
        raise DataError(
            MISSING_INPUT(
                f"The sample's survivors each belong to a known {unnamed[0]}. Forecast one at a time, as in ",
                Spelled(f"fit.at({unnamed[0]}=...)", f"--use {unnamed[0]}=VALUE"),
                "; or give ",
                AGES,
                " for the units of a new one.",
            )
        )
    if count is not None:
        warn(
            COUNT_IGNORED(
                "count= is ignored without ages=, so this is of the sample's own survivors. For new units add ages=0."
            )
        )
    if (sample := fit.problem.shown_sample) is None:
        raise DataError(
            MISSING_INPUT(
                "No unit of the sample ran at this condition throughout. Give ", AGES, " for those to predict."
            )
        )
    return sample.in_service


def checked_fleet(ages: Any, count: Any) -> tuple[np.ndarray, np.ndarray]:
    ages = checks.numbers(np.atleast_1d(ages), "ages")
    checks.require((ages >= 0) & (ages < np.inf), ages, "ages", "an age must be finite and 0 or more")
    count = np.ones(len(ages), int) if count is None else checks.counts(np.atleast_1d(count), "count")
    checks.same_length(ages=ages, count=count)
    return ages, count


@working("Forecasting")
def failures_after(fit: Result[Any], period: float, level: float, ages: Any, count: Any) -> Prediction:
    ages, count = survivors(fit, ages, count)
    grid = fit.engine.resolved_grid() if isinstance(fit.engine, Quadrature) and not fit.problem.rule else None
    return failures(*fit.population_points(), ages, count, period, level, grid)


@lm.quietly
def failures(
    family: Distribution,
    u: Point,
    weights: np.ndarray,
    ages: Any,
    count: Any,
    period: float,
    level: float,
    grid: Grid | None,
) -> Prediction:
    """`grid` is the quadrature grid that the points came from, or None for draws and estimates."""
    ages, count = checked_fleet(ages, count)
    period, level = checks.positive(period, "period"), checks.probability(level, "level")
    if not count.sum():
        raise DataError(MISSING_INPUT("No unit is still running. Give ages= and count= for the units to predict."))
    require_alive(family, u, weights, oldest := ages[count > 0].max(), f"A forecast for age {oldest:g}")
    ages, which = np.unique(ages, return_inverse=True)
    if grid is None:
        u, weights = thinned(u, weights, _MOST_DRAWS)
    fleet = Fleet(family.law, ages, np.bincount(which, count), period)
    return Prediction(*forecast(fleet, tuple(map(np.ravel, u)), weights, grid, level))

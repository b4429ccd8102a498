"""The time until the j-th further failure in a fleet."""

from functools import cache
from typing import Any

import numpy as np

from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.codes import BAD_VALUE, MISSING_INPUT
from ..likelihoods.errors import DataError, warn
from ..likelihoods.sequences.histories import UPPER_RECORDS, histories, is_repair_log
from ..predictions.prediction import MAY_NEVER_FAIL, Prediction, checked_fleet, require_alive, survivors
from ..progress import working
from .grounds import cautions
from .lots import Lots
from .period_counts import first_failures
from .repair_counts import chance_of_repairs, warn_of_one_pace
from .scenarios import scenarios

_SCENARIOS = 4096
_LOG_FOREVER = 700.0


@working("Predicting")
@lm.quietly
def wait(fit: Result[Any], j: int, level: float, ages: Any, count: Any) -> Prediction:
    """The j-th failure has come by a time if j or more units have failed by then."""
    from scipy.optimize import brentq

    j, level = checks.whole(j, "j", 1), checks.probability(level, "level")
    sample = fit.problem.shown_sample
    is_repaired = is_repair_log(fit.problem.sample)
    if ages is None and count is None and sample and sample.sequence == UPPER_RECORDS:
        ages, is_repaired = histories(sample).ends, True  # a series goes on from its last record, as a system does
    ages, count = checked_fleet(*survivors(fit, ages, count))
    if not count.sum():
        raise DataError(MISSING_INPUT("No unit is still running. Give ages= and count= for the units to predict."))
    if j > count.sum() and not is_repaired:
        raise DataError(BAD_VALUE(f"j is {j:,}, but only {count.sum():,} can still fail."))
    cases, fleet = scenarios(fit, _SCENARIOS, np.random.default_rng(0)), Lots(ages, count, np.ones(1)).at_risk()
    require_alive(*cases, fleet.ages.max(), f"The wait at age {fleet.ages.max():g}")
    if is_repaired:
        warn_of_one_pace(fit.problem, fleet)
    probes = cases.probes()

    @cache
    def cdf(log_t: float) -> float:
        if is_repaired:
            return chance_of_repairs(j, fleet, cases, np.exp(log_t))
        lots = Lots(fleet.ages, fleet.count, np.exp([log_t])).condensed(probes)
        return 1 - first_failures(lots, cases).distribution.cdf(j - 1)

    def quantile(p: float) -> float:
        if cdf(_LOG_FOREVER) < p:
            return np.inf
        if cdf(-_LOG_FOREVER) >= p:
            return 0.0
        low = high = float(np.log(fit.problem.sample.recorded.max()))
        step = 1.0
        while not cdf(low) < p <= cdf(high):
            low, high = (low - step, low) if cdf(low) >= p else (high, high + step)
            low, high, step = max(low, -_LOG_FOREVER), min(high, _LOG_FOREVER), 2 * step
        return float(np.exp(brentq(lambda log_t: cdf(log_t) - p, low, high, xtol=1e-7)))

    found = Prediction(quantile(0.5), quantile((1 - level) / 2), quantile((1 + level) / 2))
    for notice in cautions(fit, "this wait"):
        warn(notice)
    if found.high == np.inf:
        warn(
            MAY_NEVER_FAIL(
                f"With probability {1 - cdf(_LOG_FOREVER):.3g}, that failure never comes. So the median or an end of "
                "the interval does not exist: it is inf."
            )
        )
    return found

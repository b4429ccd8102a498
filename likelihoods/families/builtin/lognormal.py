"""The lognormal family."""

import math

from ... import logmath as lm
from ...logmath import Value
from ..distribution import Distribution, Parameter
from ..formulas import derive
from ..prior_tuning import FLATTER, FOR_A_SCALE, PriorTuning


def _score(log_t: Value, mu: Value, log_sigma: Value) -> Value:
    return (log_t - mu) * lm.exp(-log_sigma)


def _log_cumulative_hazard(log_t: Value, mu: Value, log_sigma: Value) -> Value:
    score = _score(log_t, mu, log_sigma)
    return lm.log_hazard_from_tails(lm.log_normal_cdf(score), lm.log_normal_cdf(-score))


def _log_pdf(log_t: Value, mu: Value, log_sigma: Value) -> Value:
    return -(_score(log_t, mu, log_sigma) ** 2) / 2 - log_sigma - log_t - lm.LOG_ROOT_2PI


LOGNORMAL = Distribution(
    "lognormal",
    "F(t) = Phi((log t - mu) / sigma)",
    (
        Parameter("mu", lower=-math.inf, time_power=1, tuning=FOR_A_SCALE),
        Parameter(
            "sigma",
            typical=-0.5,
            sharpness=-1,
            tuning=PriorTuning(lean=FLATTER, limits=(0.0, 4.0), limits_between=True),
        ),
    ),
    derive(
        _log_cumulative_hazard,
        log_pdf=_log_pdf,
        log_survival=lambda *a: lm.log_normal_cdf(-_score(*a)),
        log_time=lambda level, mu, log_sigma: mu + lm.exp(log_sigma) * lm.normal_score(level),
        log_mean=lambda mu, log_sigma: mu + lm.exp(2 * log_sigma) / 2,
        log_sd=lambda mu, log_sigma: mu + (lm.exp(2 * log_sigma) + lm.log_expm1_exp(2 * log_sigma)) / 2,
        entropy=lambda mu, log_sigma: mu + log_sigma + lm.LOG_ROOT_2PI + 0.5,
    ),
    location_scale=True,
)

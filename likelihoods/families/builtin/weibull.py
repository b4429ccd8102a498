"""The Weibull family, and its exponential and Rayleigh cases."""

import numpy as np
from scipy.special import zeta

from ... import logmath as lm
from ...logmath import Value
from ..distribution import SCALE, Distribution, Parameter, log_time_shape
from ..formulas import derive
from ..prior_tuning import FOR_A_SCALE
from ..summaries import log_distance


def _log_cumulative_hazard(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    return lm.exp(log_shape) * (log_t - log_scale)


def _log_pdf(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    level = _log_cumulative_hazard(log_t, log_shape, log_scale)
    return level - lm.exp(level) + log_shape - log_t


def _log_mean(log_shape: Value, log_scale: Value) -> Value:
    return log_scale + lm.gammaln(1 + lm.exp(-log_shape))


def _log_residual(log_age: Value, log_shape: Value, log_scale: Value) -> Value:
    """The mean times Q(1 / shape, H) exp(H), for the cumulative hazard H. Asymptotes serve where that loses digits."""
    x, level = np.exp(-log_shape), _log_cumulative_hazard(log_age, log_shape, log_scale)
    log_mean = _log_mean(log_shape, log_scale)
    exact = log_mean + lm.log_gamma_survival(x, level) + np.exp(level)
    early = log_distance(log_mean, log_age)
    late = log_age - log_shape - level - np.log1p((1 - x) * np.exp(-level))
    return np.select([level < -40, level > 12], [early, late], exact)


def _log_sd(log_shape: Value, log_scale: Value) -> Value:
    """From the log of E[t^2] / mean^2, which for a steep shape needs its series in x = 1 / shape."""
    x = np.exp(-log_shape)
    orders = np.arange(5, 1, -1)
    series = x * x * np.polyval((-1) ** orders * zeta(orders) * (2**orders - 2) / orders, x)
    log_ratio = np.where(x < 1e-3, series, lm.gammaln(1 + 2 * x) - 2 * lm.gammaln(1 + x))
    return log_scale + lm.gammaln(1 + x) + lm.log_expm1_exp(np.log(log_ratio)) / 2


WEIBULL = Distribution(
    "weibull",
    "F(t) = 1 - exp(-(t/scale)^shape)",
    (log_time_shape("shape"), SCALE),
    derive(
        _log_cumulative_hazard,
        log_pdf=_log_pdf,
        log_hazard=lambda log_t, log_shape, log_scale: (
            log_shape - log_scale + lm.expm1(log_shape) * (log_t - log_scale)
        ),
        log_time=lambda level, log_shape, log_scale: log_scale + level * lm.exp(-log_shape),
        log_mean=_log_mean,
        log_sd=_log_sd,
        log_residual=_log_residual,
        entropy=lambda log_shape, log_scale: 1 + log_scale - log_shape - np.euler_gamma * np.expm1(-log_shape),
    ),
    location_scale=True,
)

EXPONENTIAL = Distribution(
    "exponential",
    "F(t) = 1 - exp(-rate t)",
    (Parameter("rate", time_power=-1, tuning=FOR_A_SCALE),),
    derive(
        lambda log_t, log_rate: log_rate + log_t,
        log_hazard=lambda log_t, log_rate: log_rate + 0 * log_t,
        log_time=lambda level, log_rate: level - log_rate,
        log_mean=lambda log_rate: -log_rate,
    ),
    proportional="rate",
)

RAYLEIGH = Distribution(
    "rayleigh",
    "F(t) = 1 - exp(-(t/scale)^2 / 2)",
    (SCALE,),
    derive(
        lambda log_t, log_scale: 2 * (log_t - log_scale) - lm.LOG_2,
        log_hazard=lambda log_t, log_scale: log_t - 2 * log_scale,
        log_time=lambda level, log_scale: log_scale + (level + lm.LOG_2) / 2,
        log_mean=lambda log_scale: log_scale + lm.LOG_ROOT_2PI - lm.LOG_2,
    ),
)

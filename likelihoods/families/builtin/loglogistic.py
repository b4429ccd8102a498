"""The log-logistic family."""

import numpy as np
from scipy.special import betainc, expit

from ... import logmath as lm
from ...logmath import Value
from ..distribution import SCALE, Distribution, log_time_shape
from ..formulas import derive
from ..summaries import log_distance


def _log_odds(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    return lm.exp(log_shape) * (log_t - log_scale)


def _log_mean(log_shape: Value, log_scale: Value) -> Value:
    inverse = lm.exp(-log_shape)
    return lm.where(inverse < 1, log_scale + lm.gammaln(1 + inverse) + lm.gammaln(1 - inverse), float("inf"))


def _log_sd(log_shape: Value, log_scale: Value) -> Value:
    """The squared coefficient of variation is tan(b) / b - 1, for b = pi / shape. A steep shape needs its series."""
    b = np.pi * np.exp(-log_shape)
    squared = np.where(b < 1e-3, b**2 / 3 + 2 * b**4 / 15, np.tan(b) / b - 1)
    return np.where(b < np.pi / 2, _log_mean(log_shape, log_scale) + np.log(squared) / 2, np.inf)


def _log_residual(log_age: Value, log_shape: Value, log_scale: Value) -> Value:
    """The mean times I(S; 1 - x, x) / S, for x = 1 / shape. Asymptotes serve where that loses digits."""
    x, log_odds = np.exp(-log_shape), _log_odds(log_age, log_shape, log_scale)
    log_mean = _log_mean(log_shape, log_scale)
    share = np.where(log_odds > 0, betainc(1 - x, x, expit(-log_odds)), 1 - betainc(x, 1 - x, expit(log_odds)))
    exact = log_mean + np.log(share) + lm.softplus(log_odds)
    early, late = log_distance(log_mean, log_age), log_age - np.log(np.expm1(log_shape))
    return np.select([x >= 1, log_odds < -40, log_odds > 40], [np.inf, early, late], exact)


LOGLOGISTIC = Distribution(
    "loglogistic",
    "F(t) = 1 / (1 + (t/scale)^-shape)",
    (log_time_shape("shape"), SCALE),
    derive(
        lambda *a: lm.log_softplus(_log_odds(*a)),
        log_hazard=lambda log_t, log_shape, log_scale: (
            log_shape - log_t - lm.softplus(-_log_odds(log_t, log_shape, log_scale))
        ),
        log_survival=lambda *a: -lm.softplus(_log_odds(*a)),
        log_time=lambda level, log_shape, log_scale: log_scale + lm.log_expm1_exp(level) * lm.exp(-log_shape),
        log_mean=_log_mean,
        log_sd=_log_sd,
        log_residual=_log_residual,
        entropy=lambda log_shape, log_scale: 2 + log_scale - log_shape,
    ),
    location_scale=True,
)

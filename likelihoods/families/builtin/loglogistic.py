"""The log-logistic family."""

from ... import logmath as lm
from ...logmath import Value
from ..distribution import SCALE, Distribution, log_time_shape
from ..formulas import derive


def _log_odds(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    return lm.exp(log_shape) * (log_t - log_scale)


def _log_mean(log_shape: Value, log_scale: Value) -> Value:
    inverse = lm.exp(-log_shape)
    return lm.where(inverse < 1, log_scale + lm.gammaln(1 + inverse) + lm.gammaln(1 - inverse), float("inf"))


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
    ),
    location_scale=True,
)

"""The gamma family."""

import numpy as np
from scipy import special

from ... import logmath as lm
from ...logmath import Value
from ..family import SCALE, Family, Parameter
from ..formulas import derive, invert


def _log_cumulative_hazard(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    shape, log_x = lm.exp(log_shape), log_t - log_scale
    return lm.log_hazard_from_tails(lm.log_gamma_cdf(shape, log_x), lm.log_gamma_survival(shape, log_x))


def _log_pdf(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    shape, log_x = lm.exp(log_shape), log_t - log_scale
    return shape * log_x - lm.exp(log_x) - lm.gammaln(shape) - log_t


def _log_time(level: Value, log_shape: Value, log_scale: Value) -> Value:
    if lm.is_tensor(log_shape):
        raise NotImplementedError("the gamma quantile has no derivative in its shape")
    level, log_shape = np.broadcast_arrays(level, log_shape)
    shape, hazard = np.exp(log_shape), np.exp(level)
    x = np.where(
        level < 0, special.gammaincinv(shape, -np.expm1(-hazard)), special.gammainccinv(shape, np.exp(-hazard))
    )
    log_x = np.where(x > 1e-20, np.log(x), (lm.log1mexp_exp(level) + special.gammaln(shape + 1)) / shape)
    if (late := hazard > 600).any():
        log_x[late] = invert(_log_cumulative_hazard, level[late], (log_shape[late], 0.0))
    return log_x + log_scale


GAMMA = Family(
    "gamma",
    "F(t) = P(shape, t/scale), the regularised incomplete gamma function",
    (Parameter("shape", typical=0.5, spread=2.0, sharpness=2), SCALE),
    derive(
        _log_cumulative_hazard,
        log_pdf=_log_pdf,
        log_time=_log_time,
        log_mean=lambda log_shape, log_scale: log_shape + log_scale,
    ),
)

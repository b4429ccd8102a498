"""The gamma family."""

import math

import numpy as np
from scipy import special

from ... import logmath as lm
from ...logmath import Value
from ..distribution import SCALE, Distribution, Parameter
from ..formulas import derive, invert
from ..prior_tuning import LEAST_EXPONENT, PriorTuning


def _log_cumulative_hazard(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    return lm.log_gamma_hazard(lm.exp(log_shape), log_t - log_scale)


def _log_pdf(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    shape, log_x = lm.exp(log_shape), log_t - log_scale
    return shape * log_x - lm.exp(log_x) - lm.gammaln(shape) - log_t


def _log_time(level: Value, log_shape: Value, log_scale: Value) -> Value:
    if lm.is_tensor(log_shape):
        raise NotImplementedError("the gamma quantile has no derivative in its shape")
    if np.ndim(level) == 0 and np.size(log_shape) > 1:
        # The inverse is slow, and a grid repeats each shape many times.
        distinct, which = np.unique(log_shape, return_inverse=True)
        return _log_unit_time(level, distinct)[which].reshape(np.shape(log_shape)) + log_scale
    return _log_unit_time(level, log_shape) + log_scale


def _log_unit_time(level: Value, log_shape: Value) -> np.ndarray:
    level, log_shape = np.broadcast_arrays(level, log_shape)
    shape, hazard, early = np.exp(log_shape), np.exp(level), level < 0
    x = np.empty(level.shape)
    x[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
    x[~early] = special.gammainccinv(shape[~early], np.exp(-hazard[~early]))
    log_x = np.where(x > 1e-20, np.log(x), (lm.log1mexp_exp(level) + special.gammaln(shape + 1)) / shape)
    if (late := hazard > 600).any():
        log_x[late] = invert(_log_cumulative_hazard, level[late], (log_shape[late], 0.0))
    return log_x


def _log_time_guide(log_shape: Value, log_scale: Value) -> tuple[Value, Value]:
    """log t has a width of 1 / shape for a small shape, and of 1 / sqrt(shape) about log(shape) for a large one."""
    return lm.softplus(log_shape), lm.softplus(log_shape) / 2 - log_shape


GAMMA = Distribution(
    "gamma",
    "F(t) = P(shape, t/scale), the regularised incomplete gamma function",
    (
        Parameter(
            "shape",
            typical=0.5,
            sharpness=2,
            tuning=PriorTuning(lean=-8.5, spread=4.0, limits=(LEAST_EXPONENT, math.inf)),
        ),
        SCALE,
    ),
    derive(
        _log_cumulative_hazard,
        log_pdf=_log_pdf,
        log_time=_log_time,
        log_mean=lambda log_shape, log_scale: log_shape + log_scale,
        log_sd=lambda log_shape, log_scale: log_shape / 2 + log_scale,
    ),
    log_time_guide=_log_time_guide,
)

"""Log-space arithmetic that serves NumPy arrays and PyTensor tensors alike.

Composite functions clip their argument and add the exact asymptote, instead of choosing between
branches: an overflow in the unused branch of a `where` would turn a gradient into NaN.
"""

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Value = Any  # a float, a NumPy array or a PyTensor tensor

LOG_2 = math.log(2)
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_NEGLIGIBLE = -36.0  # exp of anything lower vanishes beside 1
_LOG_36 = math.log(36.0)
_LOG_MOSTLY = math.log(0.9)  # 1 minus a smaller probability loses at most one digit
_MANY = 200  # elements; with fewer, computing both branches is quicker than sorting them out

quietly = np.errstate(all="ignore")  # decorates code that visits the far tails on purpose


def is_tensor(value: Value) -> bool:
    return hasattr(value, "owner")


def _either(tensor_name: str, on_arrays: Callable[..., Value], module: str = "pytensor.tensor") -> Callable[..., Value]:
    def function(*arguments: Value) -> Value:
        for argument in arguments:
            if hasattr(argument, "owner"):
                typed = (np.float64(a) if isinstance(a, int | float) else a for a in arguments)
                return getattr(importlib.import_module(module, __package__), tensor_name)(*typed)
        return on_arrays(*arguments)

    return function


def _softplus(x: Value) -> Value:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _log1mexp(x: Value) -> Value:
    near = x > -LOG_2
    if np.size(x) < _MANY:
        return np.where(near, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
    result, far = np.empty(x.shape), ~near
    result[near], result[far] = np.log(-np.expm1(x[near])), np.log1p(-np.exp(x[far]))
    return result


exp = _either("exp", np.exp)
log = _either("log", np.log)
log1p = _either("log1p", np.log1p)
expm1 = _either("expm1", np.expm1)
absolute = _either("abs", np.abs)
sin = _either("sin", np.sin)
cos = _either("cos", np.cos)
arctan = _either("arctan", np.arctan)
sinh = _either("sinh", np.sinh)
arcsinh = _either("arcsinh", np.arcsinh)
minimum = _either("minimum", np.minimum)
maximum = _either("maximum", np.maximum)
where = _either("where", np.where)
gammaln = _either("gammaln", special.gammaln)
erf = _either("erf", special.erf)
softplus = _either("softplus", _softplus)  # log(1 + e^x)
log1mexp = _either("log1mexp", _log1mexp)  # log(1 - e^x)
_erfc = _either("erfc", special.erfc)
_erfcinv = _either("erfcinv", special.erfcinv)
_erfcx = _either("erfcx", special.erfcx)
_gammainc = _either("gammainc", special.gammainc, ".incomplete_gamma")
_gammaincc = _either("gammaincc", special.gammaincc, ".incomplete_gamma")


def logaddexp(a: Value, b: Value) -> Value:
    if is_tensor(a) or is_tensor(b):
        return a + softplus(b - a)
    return np.logaddexp(a, b)


def log_softplus(x: Value) -> Value:
    """log(log(1 + e^x))."""
    return log(softplus(maximum(x, _NEGLIGIBLE))) + minimum(x - _NEGLIGIBLE, 0.0)


def log_expm1_exp(x: Value) -> Value:
    """log(exp(e^x) - 1), the inverse of `log_softplus`."""
    return exp(x) + log1mexp_exp(x)


def log1mexp_exp(x: Value) -> Value:
    """log(1 - exp(-e^x)): the log CDF, from the log cumulative hazard."""
    return log1mexp(-exp(minimum(maximum(x, _NEGLIGIBLE), 6.55))) + minimum(x - _NEGLIGIBLE, 0.0)


def other_tail(x: Value) -> Value:
    """Turn log(-log P) into log(-log(1 - P)). It is its own inverse."""
    return log(-log1mexp_exp(minimum(x, _LOG_36))) - 36.0 * expm1(minimum(maximum(x - _LOG_36, 0.0), 600.0))


def log_hazard_from_tails(log_cdf: Value, log_survival: Value) -> Value:
    """The log cumulative hazard, taken from whichever tail is the accurate one."""
    early = log(-log1mexp(minimum(maximum(log_cdf, _NEGLIGIBLE), -0.5))) + minimum(log_cdf - _NEGLIGIBLE, 0.0)
    return where(log_cdf < -LOG_2, early, log(-minimum(log_survival, -0.5)))


def log_normal_cdf(x: Value) -> Value:
    if not is_tensor(x):
        return special.log_ndtr(x)
    low, high = minimum(x, 0.0) / math.sqrt(2), maximum(x, -2.0) / math.sqrt(2)
    return where(x < -1, log(_erfcx(-low) / 2) - low * low, log1p(-_erfc(high) / 2))


def normal_score(log_cumulative_hazard: Value) -> Value:
    """The standard normal quantile at a cumulative hazard, accurate in both tails."""
    if is_tensor(log_cumulative_hazard):  # a prior's reliability, which is no nearer to 0 or 1 than a float can be
        log_tail = minimum(log1mexp_exp(log_cumulative_hazard), -exp(log_cumulative_hazard))
        distance = math.sqrt(2) * _erfcinv(2 * exp(log_tail))
        return where(log_cumulative_hazard < math.log(LOG_2), -distance, distance)
    early = special.ndtri_exp(log1mexp_exp(log_cumulative_hazard))
    return np.where(log_cumulative_hazard < 0, early, -special.ndtri_exp(-np.exp(log_cumulative_hazard)))


def log_gamma_cdf(shape: Value, log_x: Value) -> Value:
    """log P(shape, x); a continued fraction takes over before P underflows."""
    x = exp(minimum(log_x, 700.0))
    leading = shape * log_x - x - gammaln(shape)
    far = (leading < -300) & (x < shape)
    y = where(far, x, 0.0)
    fraction = shape + 8
    for step in (3, 2, 1, 0):
        odd = shape + 2 * step + 1 + (step + 1) * y / fraction
        fraction = shape + 2 * step - (shape + step) * y / odd
    return where(far, leading - log(fraction), log(_gammainc(shape, where(far, shape, x))))


def log_gamma_survival(shape: Value, log_x: Value) -> Value:
    """log Q(shape, x); a continued fraction takes over before Q underflows."""
    x = exp(minimum(maximum(log_x, -700.0), 700.0))
    switch = shape + 25 * shape**0.5 + 300
    y = maximum(x, switch)
    fraction = y + 9 - shape
    for step in (4, 3, 2, 1):
        fraction = y + 2 * step - 1 - shape - step * (step - shape) / fraction
    far = shape * log(y) - y - gammaln(shape) - log(fraction)
    return where(x > switch, far, log(_gammaincc(shape, minimum(x, switch))))


def log_gamma_hazard(shape: Value, log_x: Value) -> Value:
    """log(-log Q(shape, x)): the gamma's log cumulative hazard."""
    log_cdf = log_gamma_cdf(shape, log_x)
    if is_tensor(log_cdf) or np.size(log_cdf) < _MANY:
        return log_hazard_from_tails(log_cdf, log_gamma_survival(shape, log_x))
    # Q is the slower by far, and 1 - P serves until it begins to lose digits.
    log_survival, late = _log1mexp(log_cdf), log_cdf > _LOG_MOSTLY
    shape, log_x = np.broadcast_arrays(shape, log_x)
    log_survival[late] = log_gamma_survival(shape[late], log_x[late])
    return log_hazard_from_tails(log_cdf, log_survival)


def log_sum_exp(x: np.ndarray, axis: int = -1) -> np.ndarray:
    """SciPy's `logsumexp` without its overhead, which exceeds the work on a small grid."""
    top = np.max(x, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return np.log(np.exp(x - top).sum(axis=axis)) + np.squeeze(top, axis=axis)

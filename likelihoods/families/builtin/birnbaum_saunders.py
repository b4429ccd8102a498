"""The Birnbaum-Saunders (fatigue life) family."""

from ... import logmath as lm
from ...logmath import Value
from ..distribution import SCALE, Distribution, Parameter
from ..formulas import derive


def _score(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    return 2 * lm.sinh((log_t - log_scale) / 2) * lm.exp(-log_shape)


def _log_cumulative_hazard(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    score = _score(log_t, log_shape, log_scale)
    return lm.log_hazard_from_tails(lm.log_normal_cdf(score), lm.log_normal_cdf(-score))


def _log_pdf(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    log_x = log_t - log_scale
    log_slope = lm.softplus(log_x) - log_x / 2 - lm.LOG_2 - log_shape - log_t
    return log_slope - _score(log_t, log_shape, log_scale) ** 2 / 2 - lm.LOG_ROOT_2PI


def _log_time(level: Value, log_shape: Value, log_scale: Value) -> Value:
    return log_scale + 2 * lm.arcsinh(lm.exp(log_shape) * lm.normal_score(level) / 2)


BIRNBAUM_SAUNDERS = Distribution(
    "birnbaum_saunders",
    "F(t) = Phi((sqrt(t/scale) - sqrt(scale/t)) / shape)",
    (
        Parameter(
            "shape",
            typical=-0.5,
            lean=0.5,
            lean_if_stopped=4.3,
            lean_by_level=0.2,
            spread=2.5,
            sharpness=-1,
            limits=(0.0, 10.0),
        ),
        SCALE,
    ),
    derive(
        _log_cumulative_hazard,
        log_pdf=_log_pdf,
        log_survival=lambda *a: lm.log_normal_cdf(-_score(*a)),
        log_time=_log_time,
        log_mean=lambda log_shape, log_scale: log_scale + lm.softplus(2 * log_shape - lm.LOG_2),
    ),
    log_time_guide=lambda log_shape, log_scale: (0.0, lm.log(lm.arcsinh(lm.exp(log_shape)))),
)

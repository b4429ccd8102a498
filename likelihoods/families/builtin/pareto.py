"""The Pareto family. Its scale is the least possible lifetime."""

import math

from ... import logmath as lm
from ...logmath import Value
from ..distribution import Distribution, Parameter
from ..formulas import derive
from ..onset import from_onset, since
from ..prior_tuning import PriorTuning
from ..span import Span
from ..summaries import log_distance


def _log_cumulative_hazard(log_t: Value, log_shape: Value, log_scale: Value) -> Value:
    return from_onset(log_t, log_scale, log_shape + lm.log(since(log_t, log_scale)), -math.inf)


def _log_mean(log_shape: Value, log_scale: Value) -> Value:
    return lm.where(log_shape > 0, log_scale - lm.log1mexp(-log_shape), math.inf)


def _log_residual(log_age: Value, log_shape: Value, log_scale: Value) -> Value:
    """A survivor's life is a Pareto's again, with its age for the scale."""
    return log_distance(_log_mean(log_shape, lm.maximum(log_age, log_scale)), log_age)


PARETO = Distribution(
    "pareto",
    "F(t) = 1 - (scale/t)^shape, for t >= scale",
    # The default for the scale is centred at the test's end, which a heavy tail puts very far above it.
    (Parameter("shape", typical=0.5), Parameter("scale", time_power=1, tuning=PriorTuning(spread=15.0))),
    derive(
        _log_cumulative_hazard,
        log_hazard=lambda log_t, log_shape, log_scale: from_onset(log_t, log_scale, log_shape - log_t, -math.inf, True),
        log_time=lambda level, log_shape, log_scale: log_scale + lm.exp(level - log_shape),
        log_mean=_log_mean,
        log_residual=_log_residual,
    ),
    proportional="shape",
    span=Span(lower_at=1),
)

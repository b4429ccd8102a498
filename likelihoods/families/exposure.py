"""A family whose clock runs slower or faster, by a factor that may change in steps: cumulative exposure.

Its formulas take the family's parameters, then the log of the factor by which life is stretched in each step, then
the log start of each step after the first.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .. import logmath as lm
from ..logmath import Value
from .distribution import Distribution, Parameter
from .formulas import Formula, Formulas, Point
from .summaries import Summaries


def _clock(log_t: Value, stretches: Point, log_starts: Point) -> tuple[Value, Value]:
    """The log exposure by time t, and the log stretch then in force. A step's start belongs to the one before."""
    if not log_starts:
        return log_t - stretches[0], stretches[0]
    # Each step's time as a share of t, so that no power of t is taken.
    edges = [0.0, *(lm.exp(lm.minimum(start - log_t, 0.0)) for start in log_starts), 1.0]
    exposure = sum((end - begin) * lm.exp(-x) for begin, end, x in zip(edges, edges[1:], stretches, strict=False))
    now = stretches[0]
    for start, stretch in zip(log_starts, stretches[1:], strict=True):
        now = lm.where(log_t > start, stretch, now)
    return log_t + lm.log(exposure), now


def log_exposure(log_t: Value, stretches: Point, log_starts: Point) -> Value:
    return _clock(log_t, stretches, log_starts)[0]


def _time_of(log_exposure: Value, stretches: Point, log_starts: Point) -> Value:
    """The inverse of `_clock`."""
    log_t = log_exposure + stretches[0]
    for start, before, after in zip(log_starts, stretches, stretches[1:], strict=False):
        # What would have lain beyond this start is stretched by the change.
        beyond = log_t + np.log1p(-np.exp(np.minimum(start - log_t, 0.0))) + after - before
        log_t = np.where(log_t > start, np.logaddexp(start, beyond), log_t)
    return log_t


@lru_cache(maxsize=64)
def exposed(family: Distribution, steps: int) -> Distribution:
    law, own = family.law, len(family.parameters)

    def on_the_clock(formula: Formula, is_a_rate: bool = False) -> Formula:
        def wrapped(log_t: Value, *u: Value) -> Value:
            log_exposure, stretch = _clock(log_t, u[own : own + steps], u[own + steps :])
            value = formula(log_exposure, *u[:own])
            return value - stretch if is_a_rate else value

        return wrapped

    def stretch(u: Point) -> Value:
        assert steps == 1, "a mean or another summary is asked only at one condition"
        return u[own]

    def log_residual(log_age: Value, *u: Value) -> Value:
        return law.summaries.log_residual(log_age - stretch(u), *u[:own]) + stretch(u)

    def stretched(formula: Formula) -> Formula:
        return lambda *u: formula(*u[:own]) + stretch(u)

    formulas = Formulas(
        log_pdf=on_the_clock(law.log_pdf, is_a_rate=True),
        log_hazard=on_the_clock(law.log_hazard, is_a_rate=True),
        log_survival=on_the_clock(law.log_survival),
        log_cumulative_hazard=on_the_clock(law.log_cumulative_hazard),
        log_time=lambda level, *u: _time_of(law.log_time(level, *u[:own]), u[own : own + steps], u[own + steps :]),
        log_mean=stretched(law.log_mean),
        summaries=Summaries(stretched(law.summaries.log_sd), stretched(law.summaries.entropy), log_residual),
        log_reversed=on_the_clock(law.log_reversed),
        final_margin=(margin := law.final_margin) and (lambda *u: margin(*u[:own])),
        final_level=(final := law.final_level) and (lambda *u: final(*u[:own])),
    )
    more = tuple(Parameter(f"exposure {index}", lower=-math.inf) for index in range(2 * steps - 1))
    parameters, recipe = family.parameters + more, (exposed, (family, steps))
    return replace(family, parameters=parameters, law=formulas, location_scale=False, recipe=recipe)

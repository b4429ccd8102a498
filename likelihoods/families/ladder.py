"""Quantiles at many close levels, each found from those below it. A mean needs 80, and bisection takes 38 steps."""

import itertools
from functools import partial

import numpy as np

from .. import logmath as lm
from ..logmath import Value
from .formulas import Formula, invert
from .span import Span

_FEW = 50  # parameter values; for fewer, one bisection of all the levels at once is quicker
_SECANT_STEPS = 5
_MISS = 1e-6  # in the level, before the last step, which then leaves an error of about 1e-10


def ladder(log_cumulative_hazard: Formula, span: Span) -> Formula:
    """As `Formulas.log_time`, for evenly spaced levels on a last axis along which the parameters do not vary."""

    def level_at(y: Value, *u: Value) -> Value:
        return log_cumulative_hazard(span.log_time_at(y, u), *u)

    return partial(_log_times, level_at, span)


@lm.quietly  # on a nested function this would stop a family from being sent to workers
def _log_times(level_at: Formula, span: Span, levels: np.ndarray, *u: Value) -> np.ndarray:
    shape = np.broadcast_shapes(*map(np.shape, u))[:-1]
    if np.prod(shape) < _FEW:
        return span.log_time_at(invert(level_at, levels, u), u)
    flat = tuple(np.broadcast_to(x, (*shape, 1)).ravel() for x in u)
    y, lost = _climbed(level_at, levels, flat)
    if lost.any():
        y[lost] = invert(level_at, levels, tuple(x[lost, None] for x in flat))
    return span.log_time_at(y.reshape(*shape, -1), u)


def _climbed(level_at: Formula, levels: np.ndarray, u: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """(points, levels) roots by the secant method, and the points for which it did not settle."""
    found = list(invert(level_at, levels[:3, None], u))
    lost = np.zeros(len(u[0]), bool)
    for below, level in itertools.pairwise(levels[2:]):
        before, missed_before, y = found[-1], below - level, 3 * (found[-1] - found[-2]) + found[-3]
        for _ in range(_SECANT_STEPS):
            missed = level_at(y, *u) - level
            step = np.where(np.abs(missed - missed_before) > 1e-12, missed * (y - before) / (missed - missed_before), 0)
            before, missed_before, y = y, missed, y - step
        # The levels at either extreme weigh next to nothing, and a formula's own rounding shows there.
        lost |= ~(np.abs(missed) < _MISS * np.exp(max(-level - 10, np.exp(level) - 10, 0))) | ~(np.abs(y) < 700)
        found.append(y)
    return np.stack(found, axis=1), lost

"""The standard deviation, the entropy and the mean residual life of any family, as sums over its quantiles.

A unit's cumulative hazard at its failure is a standard exponential variable, and so is what it adds after any age.
Each sum is a trapezoid rule in the logarithm of that. It is NaN where a coarser rule does not confirm it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import logmath as lm
from ..logmath import Value

Formula = Callable[..., Value]

_LOWEST, _HIGHEST = -21.0, 12.0  # levels
_FURTHER = 5.0  # the level up to which quantiles are sought, if those within a formula's reach are too few
STEPS = (0.25, 0.03125)  # at the first try, and at the second
_ROUGHNESS = 1e-5  # allowed in a rule of twice the step; the rule's own error is near its square
_SPENT = -20.0  # a sum whose last term is not so far below it, in logarithms, has no end
_READ_BACK = 1e-6  # a quantile that misses its level by more is lost to rounding, as beside a bound
_FAR_GONE = 10.0  # a level past which the life that is left would be lost in subtracting the age
_AT_ONCE = 500  # parameter values, so that temporaries stay in the processor's cache


class Summaries(NamedTuple):
    """Each takes the parameters as held, and is +inf where it is infinite."""

    log_sd: Formula
    entropy: Formula
    log_residual: Formula  # takes the log of an age first: the log of the mean life that is left to a survivor

    def through(self, parameters_in: Callable[[tuple[Value, ...]], tuple[Value, ...]]) -> "Summaries":
        """As functions of other parameters, from which their own follow."""
        return Summaries(
            lambda *u: self.log_sd(*parameters_in(u)),
            lambda *u: self.entropy(*parameters_in(u)),
            lambda log_age, *u: self.log_residual(log_age, *parameters_in(u)),
        )


@lm.quietly
def first_trusted(tries: list[Formula], *arguments: Value) -> np.ndarray:
    """At each point, the first answer that is not NaN. Each try takes columns, with a row for each point."""
    points = np.broadcast_arrays(*arguments)
    columns = [np.reshape(values, (-1, 1)).astype(float) for values in points]
    found = np.full(points[0].size, np.nan)
    for attempt in tries:
        left = np.flatnonzero(np.isnan(found))
        for start in range(0, len(left), _AT_ONCE):
            some = left[start : start + _AT_ONCE]
            found[some] = attempt(*(column[some] for column in columns))
    return found.reshape(points[0].shape)


def log_distance(log_a: Value, log_b: Value) -> Value:
    """log |a - b|."""
    larger = np.maximum(log_a, log_b)
    return np.where(log_a == log_b, -np.inf, larger + np.log(-np.expm1(np.minimum(log_a, log_b) - larger)))


def log_spread(log_t: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    """The log standard deviation of weighted times, on the last axis."""
    log_mean = lm.log_sum_exp(log_t + log_weights)[..., None]
    return lm.log_sum_exp(2 * log_distance(log_t, log_mean) + log_weights) / 2


@dataclass(frozen=True)
class OverQuantiles:
    """`reach` and `log_times` are as in `derive`."""

    log_cumulative_hazard: Formula
    log_pdf: Formula
    log_hazard: Formula
    log_time: Formula
    log_times: Formula
    log_mean: Formula
    reach: float

    def summaries(self, steps: tuple[float, ...]) -> Summaries:
        further = max(self.reach, _FURTHER)
        plans = dict.fromkeys([(steps[0], self.reach), *((step, further) for step in steps)])

        def tried(rule: Formula) -> Formula:
            tries: list[Formula] = [partial(rule, np.arange(_LOWEST, _HIGHEST, step), top) for step, top in plans]
            return partial(first_trusted, tries)

        return Summaries(tried(self._log_sd), tried(self._entropy), tried(self._log_residual))

    def _log_sd(self, levels: np.ndarray, top: float, *u: Value) -> np.ndarray:
        def total(log_t: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
            return np.where(_has_no_end(2 * log_t + log_weights), np.inf, log_spread(log_t, log_weights))

        reached = levels[levels <= top]
        log_t = self.log_times(reached, *u)
        return _confirmed(total, levels, top, log_t, self._is_known(reached, log_t, *u))

    def _entropy(self, levels: np.ndarray, top: float, *u: Value) -> np.ndarray:
        def total(log_pdf: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
            weights = np.exp(log_weights)
            return -np.sum(weights * log_pdf, axis=-1, where=weights > 0)

        levels = levels[levels <= 4.0]  # later failures are too rare to count
        log_t = self.log_times(levels[levels <= top], *u)
        log_pdf = self.log_pdf(log_t, *u)
        return _confirmed(
            total, levels, top, log_pdf, self._reads_back(levels[levels <= top], log_t, *u) & np.isfinite(log_pdf)
        )

    def _log_residual(self, levels: np.ndarray, top: float, log_age: np.ndarray, *u: Value) -> np.ndarray:
        def total(log_left: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
            terms = log_left + log_weights
            return np.where(_has_no_end(terms), np.inf, lm.log_sum_exp(terms))

        start = self.log_cumulative_hazard(log_age, *u)
        reached = np.logaddexp(start, levels[levels <= top])
        log_t = self.log_time(reached, *u)
        log_left = log_distance(log_t, log_age)
        if (start > _FAR_GONE).any():  # the mean of 1 / hazard at the failure is the same number
            log_left = np.where(start > _FAR_GONE, -self.log_hazard(np.maximum(log_t, log_age), *u), log_left)
        found = _confirmed(total, levels, top, log_left, self._is_known(reached, log_t, *u) & np.isfinite(log_left))
        log_mean, start = self.log_mean(*u)[:, 0], start[:, 0]
        # A finite mean that lies beyond the last level owes nothing to lives shorter than the age.
        found = np.where((found == np.inf) | (log_mean == np.inf), log_mean + np.exp(start), found)
        return np.where(start == np.inf, -np.inf, found)

    def _reads_back(self, levels: np.ndarray, log_t: np.ndarray, *u: Value) -> np.ndarray:
        return np.abs(self.log_cumulative_hazard(log_t, *u) - levels) < _READ_BACK

    def _is_known(self, levels: np.ndarray, log_t: np.ndarray, *u: Value) -> np.ndarray:
        """A user's formula may run out of digits past its reach, and is believed only while it has not."""
        if self.reach >= _FURTHER:
            return np.isfinite(log_t)
        return np.isfinite(log_t) & ((levels <= self.reach) | self._reads_back(levels, log_t, *u))


def _confirmed(total: Formula, levels: np.ndarray, top: float, values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The coarser rule continues the tails from other points, so it also shows one that is not yet straight."""
    fine = total(_continued(levels, values, known), _log_weights(levels))
    coarse = total(_continued(levels[::2], values[:, ::2], known[:, ::2]), _log_weights(levels[::2]))
    agree = np.abs(fine - coarse) <= _ROUGHNESS * (1 + np.abs(fine))
    return np.where((agree & np.isfinite(fine)) | ((fine == np.inf) & (top >= _FURTHER)), fine, np.nan)


def _log_weights(levels: np.ndarray) -> np.ndarray:
    log_density = levels - np.exp(levels)
    return log_density - lm.log_sum_exp(log_density)


def _has_no_end(log_terms: np.ndarray) -> np.ndarray:
    return log_terms[:, -1] > lm.log_sum_exp(log_terms) + _SPENT


def _continued(levels: np.ndarray, values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Values at every level. Unknown ones lie on straight lines in logit F, which is exact for a power of time."""
    if known.shape[1] == len(levels) and known.all():
        return values
    logit, rows = lm.log_expm1_exp(levels), np.arange(len(values))
    missing = ((0, 0), (0, len(levels) - known.shape[1]))
    values, known = np.pad(values, missing), np.pad(known, missing)
    paired = known[:, 1:] & known[:, :-1]
    first, last = paired.argmax(axis=1), paired.shape[1] - 1 - paired[:, ::-1].argmax(axis=1)

    def line(at: np.ndarray) -> np.ndarray:
        slope = (values[rows, at + 1] - values[rows, at]) / (logit[at + 1] - logit[at])
        return values[rows, at, None] + slope[:, None] * (logit - logit[at, None])

    # A gap within the known ones takes the nearest earlier value, and the coarser rule tells if that matters.
    latest = np.maximum.accumulate(np.where(known, np.arange(len(levels)), 0), axis=1)
    inside = np.take_along_axis(values, latest, axis=1)
    found = np.where(logit < logit[first, None], line(first), inside)
    found = np.where(logit > logit[last + 1, None], line(last), found)
    return np.where(paired.any(axis=1, keepdims=True), found, np.nan)

"""The formulas of a family, and how to derive those it does not state.

Every formula takes the log of time, then the parameters in log space (a `Point`): the log of each
positive parameter and the plain value of any other. Nothing overflows however large a parameter is.
"""

from dataclasses import dataclass

import numpy as np

from .. import logmath as lm
from ..logmath import Value
from .summaries import STEPS, Formula, OverQuantiles, Summaries

__all__ = ["Formula", "Formulas", "Point", "derive", "derive_reversed", "first_point", "invert"]

Point = tuple[Value, ...]

_LOG_TIME_LIMIT = 700.0


def first_point(u: Point) -> Point:
    """The first column of (batch, points) values. Of an expansion's points, that is the estimate."""
    return tuple(x[:, :1] if np.ndim(x) else x for x in u)


@dataclass(frozen=True)
class Formulas:
    log_pdf: Formula
    log_hazard: Formula
    log_survival: Formula
    log_cumulative_hazard: Formula
    log_time: Formula  # the inverse of log_cumulative_hazard
    log_mean: Formula  # takes the parameters alone; +inf where the mean is infinite
    log_reversed: Formula  # log(-log F)
    summaries: Summaries
    causes: tuple["Formulas", ...] = ()  # of competing causes: each one's, as functions of the same parameters
    # Of the parameters alone: the log cumulative hazard at infinity. None if every unit is sure to fail.
    final_level: Formula | None = None
    # Where only some parameter values leave units that never fail: -1 / H(infinity), running on smoothly above 0.
    final_margin: Formula | None = None
    may_have_spikes: bool = True  # narrow ones, on top of a wider density, as a mixture may


def derive(
    log_cumulative_hazard: Formula,
    *,
    log_hazard: Formula | None = None,
    log_pdf: Formula | None = None,
    log_survival: Formula | None = None,
    log_time: Formula | None = None,
    log_mean: Formula | None = None,
    log_sd: Formula | None = None,
    entropy: Formula | None = None,
    log_residual: Formula | None = None,
    log_reversed: Formula | None = None,
    reach: float = 12.0,
    log_times: Formula | None = None,
    log_end: Formula = lambda *u: np.inf,
    steps: tuple[float, ...] = STEPS,
) -> Formulas:
    """Complete a family from its cumulative hazard and its hazard or density.

    `reach` is the largest log cumulative hazard at which the formulas can be trusted. `log_times` is a quicker
    `log_time` for the evenly spaced levels over which a mean is taken. `log_end` takes the parameters alone.
    `steps` are those of the sums that give the summaries.
    """
    survival = log_survival or (lambda *a: -lm.exp(log_cumulative_hazard(*a)))
    given = log_pdf or log_hazard
    assert given is not None, "a family needs a density or a hazard"
    time = log_time or (lambda level, *u: invert(log_cumulative_hazard, level, u))
    pdf = log_pdf or (lambda *a: given(*a) + survival(*a))
    hazard = log_hazard or (lambda *a: given(*a) - survival(*a))
    mean = log_mean or (lambda *u: _log_mean(log_times or time, u, reach, log_end(*u)))
    summed = OverQuantiles(log_cumulative_hazard, pdf, hazard, time, log_times or time, mean, reach).summaries(steps)
    return Formulas(
        log_pdf=pdf,
        log_hazard=hazard,
        log_survival=survival,
        log_cumulative_hazard=log_cumulative_hazard,
        log_time=time,
        log_mean=mean,
        summaries=Summaries(log_sd or summed.log_sd, entropy or summed.entropy, log_residual or summed.log_residual),
        log_reversed=log_reversed or (lambda *a: lm.other_tail(log_cumulative_hazard(*a))),
    )


def derive_reversed(
    log_reversed: Formula, log_pdf: Formula, log_time: Formula, log_mean: Formula | None = None
) -> Formulas:
    """Complete a family that is simplest in its CDF: from log(-log F), the density and the first's inverse."""
    return derive(
        lambda *a: lm.other_tail(log_reversed(*a)),
        log_pdf=log_pdf,
        log_survival=lambda *a: lm.log1mexp_exp(log_reversed(*a)),
        log_time=lambda level, *u: log_time(lm.other_tail(level), *u),
        log_mean=log_mean,
        log_reversed=log_reversed,
    )


@lm.quietly
def invert(log_cumulative_hazard: Formula, level: Value, u: Point) -> np.ndarray:
    """Bisect in log time, then interpolate in the last bracket. Beyond the floats it is -inf or inf."""
    if any(map(lm.is_tensor, u)):
        raise NotImplementedError("this family has no explicit quantile")
    low = np.full(np.broadcast_shapes(np.shape(level), *map(np.shape, u)), -_LOG_TIME_LIMIT)
    width = 2 * _LOG_TIME_LIMIT
    for _ in range(36):
        width /= 2
        middle = low + width
        reached = log_cumulative_hazard(middle, *u)
        # A user's formula may overflow to NaN at either extreme.
        low = np.where((reached < level) | (np.isnan(reached) & (middle < 0)), middle, low)
    start, end = log_cumulative_hazard(low, *u), log_cumulative_hazard(low + width, *u)
    log_t = low + width * np.clip(np.nan_to_num((level - start) / (end - start), nan=0.5), 0, 1)
    return np.where(np.abs(log_t) > _LOG_TIME_LIMIT - 1e-6, np.sign(log_t) * np.inf, log_t)


@lm.quietly
def _log_mean(log_time: Formula, u: Point, reach: float, log_end: Value) -> np.ndarray:
    """The integral of t(H) exp(-H) over H, with log t continued as a straight line past `reach`."""
    step = 0.3
    levels = np.arange(-21.0, 14.0, step)
    trusted = levels[levels <= reach]
    log_t = log_time(trusted, *(np.asarray(value)[..., None] for value in u))
    hazard, last = np.exp(levels), len(trusted) - 1
    slope = (log_t[..., last:] - log_t[..., last - 1 : last]) / (hazard[last] - hazard[last - 1])
    slope = np.where(log_t[..., last - 1 : last] == -np.inf, 0.0, slope)  # lifetimes that underflow add nothing
    log_t = np.concatenate([log_t, log_t[..., last:] + slope * (hazard[last + 1 :] - hazard[last])], axis=-1)
    terms = np.minimum(log_t, np.asarray(log_end)[..., None]) + levels - hazard
    # Where S(t) falls as 1 / t, rounding would decide. That shows best at S = 1e-8, before a formula's digits run out.
    at = np.searchsorted(levels, 2.9)
    earlier = (log_t[..., at] - log_t[..., at - 1]) / (hazard[at] - hazard[at - 1])
    borderline = (np.abs(earlier - 1) < 1e-5) & (np.abs(slope[..., 0] - 1) < 0.05)
    borderline &= log_end == np.inf
    found = np.where((terms[..., -1] < terms[..., -2]) & ~borderline, lm.log_sum_exp(terms) + np.log(step), np.inf)
    return np.where(log_t[..., last] == -np.inf, -np.inf, found)

"""Summaries of a life that has several causes, or that may be of several groups.

Each is summed in cells between every part's quantiles, so that a sharp change of part costs no digits. It is NaN where
the cells miss some probability, or the tail is too heavy for them.
"""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from .. import logmath as lm
from ..logmath import Value
from .formulas import Formula, Formulas
from .summaries import first_trusted, log_distance, log_spread

# The edges of the cells, in each part's log cumulative hazard. They are closest where most failures come.
_LEVELS = np.array([5, 4.4, 3.9, 3.4, 2.9, 2.4, 1.9, 1.4, 0.8, 0.1, -0.8, -2, -3.6, -5.6, -8.6, -12.6, -17.6, -23.6])
_TOLERANCE = 1e-7  # of the probability that the cells hold
_CUTS = (1, 8)  # into how many parts each cell is cut, at the first try and at the second
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LONGEST = 700.0  # in log time: it stands for a quantile beyond the floats


@dataclass(frozen=True)
class BetweenQuantiles:
    """The parts take the same parameters as the whole."""

    whole: Formulas
    parts: tuple[Formulas, ...]
    ends_with_the_first: bool  # as under competing causes; a mixture's lives run on to the last part's end

    def log_mean(self, *u: Value) -> Value:
        if any(map(lm.is_tensor, u)):
            return self.whole.log_mean(*u)
        return self._tried(self._log_residual, lambda _, *u: self.whole.log_mean(*u), -np.inf, *u)

    def log_residual(self, log_age: Value, *u: Value) -> Value:
        return self._tried(self._log_residual, self.whole.summaries.log_residual, log_age, *u)

    def log_sd(self, *u: Value) -> Value:
        return self._tried(self._log_sd, self.whole.summaries.log_sd, *u)

    def entropy(self, *u: Value) -> Value:
        return self._tried(self._entropy, self.whole.summaries.entropy, *u)

    def _tried(self, rule: Formula, otherwise: Formula, *arguments: Value) -> np.ndarray:
        """The slow general formula takes over last. It cannot follow a mixture's quantiles from group to group."""
        tries: list[Formula] = [partial(rule, cuts) for cuts in _CUTS]
        if self.ends_with_the_first:
            tries.append(lambda *columns: otherwise(*(each[:, 0] for each in columns)))
        return first_trusted(tries, *arguments)

    def _log_residual(self, cuts: int, log_age: np.ndarray, *u: np.ndarray) -> np.ndarray:
        log_t, log_weights, _ = self._nodes(cuts, u, log_age)
        log_left = log_distance(log_t, log_age) if np.isfinite(log_age).any() else log_t
        return _unless_heavy(lm.log_sum_exp(log_left + log_weights), 1, log_t)

    def _log_sd(self, cuts: int, *u: np.ndarray) -> np.ndarray:
        log_t, log_weights, _ = self._nodes(cuts, u)
        return _unless_heavy(log_spread(log_t, log_weights), 2, log_t)

    def _entropy(self, cuts: int, *u: np.ndarray) -> np.ndarray:
        _, log_weights, log_pdf = self._nodes(cuts, u)
        weights = np.exp(log_weights)
        return -np.sum(weights * log_pdf, axis=-1, where=weights != 0)

    def _nodes(self, cuts: int, u: tuple[np.ndarray, ...], log_age: Value = -np.inf) -> tuple[np.ndarray, ...]:
        """Log times, their log weights among the survivors of an age, and the log density there."""
        aged = np.isfinite(log_age).any()
        starts = [part.log_cumulative_hazard(log_age, *u) if aged else None for part in self.parts]
        levels = [_LEVELS if start is None else np.logaddexp(start, _LEVELS) for start in starts]
        marks = np.broadcast_arrays(*(part.log_time(own, *u) for part, own in zip(self.parts, levels, strict=True)))
        marks = tuple(np.nan_to_num(own, nan=np.nan, posinf=_LONGEST, neginf=-_LONGEST) for own in marks)
        end = reduce(np.minimum if self.ends_with_the_first else np.maximum, (own[:, :1] for own in marks))
        edges = np.sort(np.minimum(np.concatenate(marks, axis=-1), end), axis=-1)
        half = np.diff(edges)[..., None] / (2 * cuts)
        offsets = (2 * np.arange(cuts)[:, None] + 1 + _NODES).ravel()
        log_t = (edges[:, :-1, None] + half * offsets).reshape(len(edges), -1)
        log_pdf = np.nan_to_num(self.whole.log_pdf(log_t, *u), nan=-np.inf, neginf=-np.inf)
        log_weights = log_pdf + log_t + np.log(half * np.tile(_WEIGHTS, cuts)).reshape(log_t.shape)
        held = lm.log_sum_exp(log_weights)[:, None]
        surviving = self.whole.log_survival(log_age, *u) if aged else 0.0
        return log_t, np.where(np.abs(held - surviving) < _TOLERANCE, log_weights - held, np.nan), log_pdf


def _unless_heavy(log_size: np.ndarray, power: int, log_t: np.ndarray) -> np.ndarray:
    """The cells end where log S is at most -H. A power of that time over exp(H / 2) times its mean is a heavy tail."""
    last = log_t[:, -1]
    light = (power * (last - log_size) < np.exp(_LEVELS[0]) / 2) & (last < _LONGEST - 1)
    return np.where(light, log_size, np.nan)

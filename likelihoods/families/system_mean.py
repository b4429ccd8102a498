"""The mean life of a unit that is open to several causes."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import product

import numpy as np

from .. import logmath as lm
from ..logmath import Value
from .formulas import Formula, Formulas

# The edges of the cells, in each cause's log cumulative hazard. They are closest where most failures come.
_LEVELS = np.array([5, 4.4, 3.9, 3.4, 2.9, 2.4, 1.9, 1.4, 0.8, 0.1, -0.8, -2, -3.6, -5.6, -8.6, -12.6, -17.6, -23.6])
_TOLERANCE = 1e-7  # of the probability that the cells hold
_CUTS = (1, 8)  # into how many parts each cell is cut, at the first try and at the second
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@lm.quietly
def log_system_mean(laws: Sequence[Formulas], otherwise: Formula, *u: Value) -> Value:
    """The log mean life, summed between every cause's quantiles, so that a sharp change of cause costs no digits.

    `otherwise` is the slow general formula. It takes over where the cells miss some probability, or the tail is heavy.
    """
    if any(map(lm.is_tensor, u)):
        return otherwise(*u)
    points = np.broadcast_arrays(*u)
    found = np.full(points[0].shape, np.nan)
    tries: list[Formula] = [partial(_in_cells, laws, cuts) for cuts in _CUTS]
    for formula in (*tries, otherwise):
        if (left := np.isnan(found)).any():
            found[left] = formula(*(values[left] for values in points))
    return found


def _in_cells(laws: Sequence[Formulas], cuts: int, *u: np.ndarray) -> np.ndarray:
    """NaN where the sum cannot be trusted."""
    wide = tuple(values[:, None] for values in u)
    marks = np.broadcast_arrays(*(law.log_time(_LEVELS, *wide) for law in laws))
    end = reduce(np.minimum, (own[..., :1] for own in marks))
    edges = np.sort(np.clip(np.concatenate(marks, axis=-1), -700.0, np.minimum(end, 700.0)), axis=-1)
    half = np.diff(edges) / (2 * cuts)
    mass = mean = np.array(-np.inf)
    for cut, (node, weight) in product(range(cuts), zip(_NODES, _WEIGHTS, strict=True)):
        at = edges[..., :-1] + half * (2 * cut + 1 + node)
        hazard = reduce(np.logaddexp, (law.log_hazard(at, *wide) for law in laws))
        terms = at + np.log(weight * half) + hazard + sum(law.log_survival(at, *wide) for law in laws)
        terms = np.nan_to_num(terms, nan=-np.inf, neginf=-np.inf)
        mass, mean = np.logaddexp(mass, lm.log_sum_exp(terms)), np.logaddexp(mean, lm.log_sum_exp(terms + at))
    # The last edge lies where log S is at most -H. One beyond exp(H / 2) times the mean shows a heavy tail.
    light = end[..., 0] - mean < np.exp(_LEVELS[0]) / 2
    return np.where(light & (np.abs(mass) < _TOLERANCE), mean - mass, np.nan)

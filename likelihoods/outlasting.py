"""P(X > Y) for two independent lifetimes of one family: the stress-strength reliability.

X may also be the life of a system of k such units that needs s of them (Bhattacharyya and Johnson, 1974).
Each function gives the logarithms of the probability and of 1 less it, so that neither tail is lost to rounding.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from . import logmath as lm
from .families.builtin.lognormal import LOGNORMAL
from .families.builtin.weibull import RAYLEIGH, WEIBULL
from .families.distribution import Distribution
from .families.formulas import Formulas, Point, derive
from .logmath import Value

Logs = tuple[np.ndarray, np.ndarray]

_AT_ONCE = 1_000  # parameter values, so that temporaries stay in the processor's cache
_QUARTILES = np.log(-np.log1p(-np.array([0.25, 0.75])))
_STEP = 0.1
_GRID = np.arange(-32, 33) * _STEP  # under sinh, it reaches 24 interquartile ranges each way
_ROUGHNESS = 1e-5  # allowed in a trapezoid rule of twice the step; the rule's own error is near its square
_ACCURACY = 1e-9  # of the smaller of the two probabilities
_LEAST_ACCURACY = 1e-6  # where halving must stop early; beyond this there is no answer
_NEGLIGIBLE = 1e-40  # a smaller probability is not told from 0
_LONGEST = 700.0  # in log time: the floats end here
_MOST_HALVINGS, _MOST_CELLS = 62, 400
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@lm.quietly
def log_outlasting(family: Distribution, x: Point, y: Point, differing: set[int], s: int = 1, k: int = 1) -> Logs:
    """That at least s of k units X outlast one Y. `differing` holds the positions of the parameters that may differ."""
    if family is LOGNORMAL and k == 1:
        score = (x[0] - y[0]) * np.exp(-np.logaddexp(2 * x[1], 2 * y[1]) / 2)
        return special.log_ndtr(score), special.log_ndtr(-score)
    log_odds = _log_odds_in_proportion(family, x, y, differing)
    if log_odds is None:
        return integrated(family.law, x, y) if k == 1 else integrated(_of_a_system(family.law), (*x, s, k), (*y, 1, 1))
    if family.reversed:  # counting back from the longest life, the first s must all be of X
        return _all_first(log_odds, range(k - s + 1, k + 1))
    loses, wins = _all_first(-log_odds, range(s, k + 1))  # the system fails first if its first k - s + 1 units do
    return wins, loses


def _log_odds_in_proportion(family: Distribution, x: Point, y: Point, differing: set[int]) -> np.ndarray | None:
    """Of X > Y, where the two hazards, or the two -log F, are in proportion."""
    if family is WEIBULL and differing == {1}:
        return np.exp(x[0]) * (x[1] - y[1])
    if family is RAYLEIGH:
        return 2 * (x[0] - y[0])
    if family.law.final_level:  # hazards in proportion share out only those pairs in which a unit fails
        return None
    if family.proportional and differing == {at := family.names.index(family.proportional)}:
        return x[at] - y[at] if family.reversed else y[at] - x[at]
    return None


def _all_first(log_odds: np.ndarray, units_left: range) -> Logs:
    """That Y is beaten in a run of races: in each, by one of so many units, of which one alone has these odds."""
    beaten, not_beaten = np.array(0.0), np.array(-np.inf)
    for units in units_left:
        not_beaten = np.logaddexp(not_beaten, beaten + special.log_expit(-log_odds - np.log(units)))
        beaten = beaten + special.log_expit(log_odds + np.log(units))
    return beaten, not_beaten


def _of_a_system(law: Formulas) -> Formulas:
    """The life of k units of which s are needed, an order statistic. Its parameters are the law's, then s and k."""

    def log_cumulative_hazard(log_t: Value, *u: Value) -> Value:
        *own, s, k = u
        log_survival = law.log_survival(log_t, *own)
        failed = special.betainc(k - s + 1, s, -np.expm1(log_survival))
        return lm.log_hazard_from_tails(np.log(failed), np.log(special.betainc(s, k - s + 1, np.exp(log_survival))))

    def log_pdf(log_t: Value, *u: Value) -> Value:
        *own, s, k = u
        log_survival = law.log_survival(log_t, *own)
        others = special.xlogy(s - 1, np.exp(log_survival)) + special.xlogy(k - s, -np.expm1(log_survival))
        return law.log_pdf(log_t, *own) + others - special.betaln(s, k - s + 1)

    def log_time(level: Value, *u: Value) -> Value:
        *own, s, k = u
        return law.log_time(np.log(-np.log(special.betaincinv(s, k - s + 1, np.exp(-np.exp(level))))), *own)

    return derive(log_cumulative_hazard, log_pdf=log_pdf, log_time=log_time)


@lm.quietly
def integrated(law: Formulas, x: Point, y: Point) -> Logs:
    """By one fixed rule where its own checks pass, and otherwise by halving. NaN where neither is accurate."""
    both = np.array(np.broadcast_arrays(*x, *y), float)
    columns = both.reshape(2, len(x), -1, 1)
    found = np.empty((2, columns.shape[2]))
    for start in range(0, found.shape[1], _AT_ONCE):
        some, chances = columns[:, :, start : start + _AT_ONCE], found[:, start : start + _AT_ONCE]
        chances[:] = _by_trapezoids(law, *some)
        if len(rough := np.flatnonzero(np.isnan(chances[0]))):
            chances[:, rough] = _by_halving(law, *some[:, :, rough])
    found = np.maximum(found, _NEGLIGIBLE)
    wins, rest = np.log(found / found.sum(axis=0)).reshape(2, *both.shape[1:])
    return wins, rest


def _by_trapezoids(law: Formulas, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The mean of the wider one's survival and CDF under the narrower one. Arguments are (parameters, points, 1)."""
    of_x, of_y = (law.log_time(_QUARTILES, *u) for u in (x, y))
    x_is_narrower = np.diff(of_x) < np.diff(of_y)
    narrow, wide = np.where(x_is_narrower, x, y), np.where(x_is_narrower, y, x)
    quartiles = np.where(x_is_narrower, of_x, of_y)
    width = 2 * np.diff(quartiles)
    log_t = quartiles.mean(axis=1, keepdims=True) + width * np.sinh(_GRID)
    mass = np.exp(law.log_pdf(log_t, *narrow) + log_t) * width * (_STEP * np.cosh(_GRID))
    log_survival = law.log_survival(log_t, *wide)
    terms = mass * np.array([np.exp(log_survival), -np.expm1(log_survival)])
    fine, coarse = terms.sum(axis=2), 2 * terms[..., ::2].sum(axis=2)
    smooth = (np.abs(coarse - fine) <= _ROUGHNESS * fine + _NEGLIGIBLE).all(axis=0)
    contained = (terms[..., [0, -1]].sum(axis=2) <= _ACCURACY * fine + _NEGLIGIBLE).all(axis=0)
    whole = np.abs(fine.sum(axis=0) - 1) < _ACCURACY
    return np.where(smooth & contained & whole, np.where(x_is_narrower[:, 0], fine[::-1], fine), np.nan)


class _Cells(NamedTuple):
    """Spans of log time, each for one parameter value."""

    point: np.ndarray
    edges: np.ndarray  # (cells, 2)
    hazards: np.ndarray  # (2, cells, 2): the cumulative hazards of X and of Y at the edges

    def where(self, chosen: np.ndarray) -> "_Cells":
        return _Cells(self.point[chosen], self.edges[chosen], self.hazards[:, chosen])

    def halved(self, law: Formulas, x: np.ndarray, y: np.ndarray) -> "_Cells":
        middle = self.edges.mean(axis=1, keepdims=True)
        there = np.array([_hazard(law, middle, u[:, self.point]) for u in (x, y)])
        there = np.clip(there, self.hazards[..., :1], self.hazards[..., 1:])
        return _Cells(np.tile(self.point, 2), _halves(self.edges, middle), _halves(self.hazards, there))


def _halves(ends: np.ndarray, middle: np.ndarray) -> np.ndarray:
    three = np.concatenate([ends[..., :1], middle, ends[..., 1:]], axis=-1)
    return np.concatenate([three[..., :2], three[..., 1:]], axis=-2)


def _hazard(law: Formulas, log_t: np.ndarray, u: np.ndarray) -> np.ndarray:
    """A user's formula may overflow to NaN at either extreme."""
    hazard = np.minimum(np.exp(law.log_cumulative_hazard(log_t, *u)), _LONGEST)
    return np.where(np.isnan(hazard), np.where(log_t > 0, _LONGEST, 0.0), hazard)


def _by_halving(law: Formulas, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For thresholds, several peaks and units that never fail.

    Only the order of two failures in one cell is in doubt. A cell is halved until that chance is negligible, or until
    Gauss's rule finds the masses that both lifetimes are known to have in it.
    """
    points = x.shape[1]
    edges = np.tile([-_LONGEST, _LONGEST], (points, 1))
    cells = _Cells(np.arange(points), edges, np.array([_hazard(law, edges, u) for u in (x, y)]))
    early, never = -np.expm1(-cells.hazards[..., 0]), np.exp(-cells.hazards[..., 1])
    found = np.array([early[1] * (1 - early[0]), early[1] * early[0] + never[1]])
    error = early[0] * early[1]

    def total(values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(cells.point, each, points) for each in np.atleast_2d(values)])

    for halvings in range(_MOST_HALVINGS + 1):
        start, end = np.moveaxis(cells.hazards, -1, 0)
        mass = np.exp(-start) * -np.expm1(start - end)
        certain = mass[1] * np.array([np.exp(-end[0]), -np.expm1(-start[0])])
        tied = mass[0] * mass[1]
        allowed = _ACCURACY * (found + total(certain)).min(axis=0)[cells.point] + _NEGLIGIBLE
        share, doubt, unsettled = np.full(len(tied), 0.5), tied.copy(), tied > allowed
        share[unsettled], miss = _share_won(law, x, y, cells.where(unsettled), mass[:, unsettled])
        doubt[unsettled] *= miss
        crowded = np.bincount(cells.point, minlength=points)[cells.point] > _MOST_CELLS
        done = (doubt <= allowed) | crowded | (halvings == _MOST_HALVINGS)
        found += total(done * (certain + tied * np.array([share, 1 - share])))
        error += total(done * doubt)[0]
        if done.all():
            break
        cells = cells.where(~done).halved(law, x, y)
    return np.where(error <= _LEAST_ACCURACY * found.min(axis=0) + _MOST_CELLS * _NEGLIGIBLE, found, np.nan)


def _share_won(
    law: Formulas, x: np.ndarray, y: np.ndarray, cells: _Cells, mass: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """If both fail in a cell: the chance that X is the later, and by what share the rule misses their masses."""
    half = np.diff(cells.edges) / 2
    log_t = cells.edges[:, :1] + half * (1 + _NODES)
    of_x, of_y = (np.exp(law.log_pdf(log_t, *u[:, cells.point]) + log_t) * half * _WEIGHTS for u in (x, y))
    hazard = _hazard(law, log_t, x[:, cells.point])
    later = np.exp(-hazard) * -np.expm1(hazard - cells.hazards[0, :, 1:])
    share = (of_y * later).sum(axis=1) / (of_y.sum(axis=1) * mass[0])
    miss = np.abs(np.array([of_x.sum(axis=1), of_y.sum(axis=1)]) / mass - 1).sum(axis=0)
    return np.clip(np.nan_to_num(share, nan=0.5), 0, 1), np.fmin(miss, 1.0)

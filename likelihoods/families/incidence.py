"""How failures are shared among competing causes. `laws` are the causes' own, as in `Formulas.causes`."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import special

from .. import logmath as lm
from ..logmath import Value
from .formulas import Formulas, Point

UNKNOWN = -1.0  # in place of a cause's index

# An inspection interval is cut into this many cells, and half as many; the two sums are then extrapolated.
_CELLS = 16
_EVEN = np.arange(_CELLS + 1) / _CELLS
_FROM_ZERO = special.betainc(4, 2, _EVEN)  # fine at both ends, for a hazard that falls and one that is steep
# Below the top, in a cause's own log cumulative hazard: the edges of the cells of `log_incidence`.
_DEPTHS = np.array([0, 0.5, 1, 1.5, 2, 2.6, 3.3, 4.2, 5.4, 7, 9, 12, 16, 21, 27])
_TOP = 3.4  # exp(-exp(3.4)) is 1e-13
_TILE = 24_000  # cells times points worked on at once, so that temporaries stay in the processor's cache
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def chosen(cause: Value, values: Sequence[Value], otherwise: Value) -> Value:
    """For each row, the value of its cause; `otherwise` where that is unknown. On arrays or tensors."""
    for index, value in enumerate(values):
        otherwise = lm.where(lm.absolute(cause - index) < 0.5, value, otherwise)
    return otherwise


def log_shares(kind: str, laws: Sequence[Formulas], log_times: tuple[Value, ...], u: Point) -> list[Value]:
    """For a failure in a row of this kind, the log probability of each cause. On arrays or tensors."""
    if kind == "exact":
        rates = [law.log_hazard(log_times[0], *u) for law in laws]
        total = reduce(lm.logaddexp, rates)
        return [rate - total for rate in rates]
    if kind == "left":
        edges = [log_times[0] + float(np.log(x)) for x in _FROM_ZERO[1:]]
    else:
        edges = [log_times[0] + float(x) * (log_times[1] - log_times[0]) for x in _EVEN]
    levels = [[law.log_cumulative_hazard(edge, *u) for edge in edges] for law in laws]
    # Each cause's hazard is held relative to its own total, so that a remote cause does not underflow.
    tops = [lm.minimum(own[-1], 600.0) for own in levels]
    spent = [[0.0] * (kind == "left") + [lm.exp(level - own[-1]) for level in own] for own in levels]
    fine, coarse = (_stieltjes([own[::step] for own in spent], tops) for step in (1, 2))
    weights = [top + (4 * lm.log(a) - lm.log(b)) / 3 for top, a, b in zip(tops, fine, coarse, strict=True)]
    total = reduce(lm.logaddexp, weights)
    return [weight - total for weight in weights]


def _stieltjes(spent: list[list[Value]], tops: list[Value]) -> list[Value]:
    """The integral of S against each cause's hazard. It is exact where hazards are in proportion within each cell."""
    sizes = [lm.exp(top) for top in tops]
    sums: list[Value] = [1e-300] * len(spent)
    before: Value = 0.0
    for cell in range(len(spent[0]) - 1):
        steps = [own[cell + 1] - own[cell] for own in spent]
        rise = lm.maximum(sum(size * step for size, step in zip(sizes, steps, strict=True)), 1e-100)
        mean_survival = -lm.exp(-before) * lm.expm1(-rise) / rise
        sums = [total + step * mean_survival for total, step in zip(sums, steps, strict=True)]
        before = before + rise
    return sums


@lm.quietly
def log_incidence(laws: Sequence[Formulas], log_t: float, u: Point) -> list[np.ndarray]:
    """For each cause, the log probability of having failed from it by a time, which may be infinite."""
    values = np.array(np.broadcast_arrays(*u))
    flat, step = values.reshape(len(u), -1), _TILE // (len(laws) * len(_DEPTHS))
    tiles = [_by_cells(laws, min(log_t, 700.0), tuple(flat[:, at : at + step])) for at in range(0, flat.shape[1], step)]
    return list(np.hstack(tiles).reshape(len(laws), *values.shape[1:]))


def _by_cells(laws: Sequence[Formulas], end: float, u: Point) -> np.ndarray:
    """(causes, points), from flat arrays. The cells' edges are quantiles of every cause, so none is too steep."""
    tops = [np.minimum(np.nan_to_num(law.log_cumulative_hazard(end, *u), nan=_TOP), _TOP) for law in laws]
    marks = [law.log_time(top - _DEPTHS[:, None], *u) for law, top in zip(laws, tops, strict=True)]
    edges = np.sort(np.clip(np.vstack(marks), -700.0, end), axis=0)
    half = np.diff(edges, axis=0) / 2
    log_half = np.log(half)
    totals = np.array([law.log_cumulative_hazard(edges[0], *u) for law in laws])
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        at = edges[:-1] + half * (1 + node)
        shared = at + log_half + sum(law.log_survival(at, *u) for law in laws)
        sums = [lm.log_sum_exp(np.fmax(shared + law.log_hazard(at, *u), -np.inf), axis=0) for law in laws]
        totals = np.logaddexp(totals, np.log(weight) + sums)
    # Scaled to add up to the system's F(t), which is known exactly.
    failed = lm.log1mexp(sum(law.log_survival(end, *u) for law in laws))
    return np.asarray(totals - (np.logaddexp.reduce(totals) - failed))


class Incidences:
    """`log_incidence` with its last answer kept: a table asks each cause in turn, at the same draws."""

    def __init__(self, laws: Sequence[Formulas]) -> None:
        self._laws = laws
        self._last: tuple[list[np.ndarray], list[np.ndarray]] | None = None

    def __call__(self, log_t: float, u: Point) -> list[np.ndarray]:
        asked, last = [np.array(value) for value in (log_t, *u)], self._last
        if last is None or len(asked) != len(last[0]) or not all(map(np.array_equal, asked, last[0])):
            self._last = last = asked, log_incidence(self._laws, log_t, u)
        return last[1]

"""Replace many times by a few weighted ones that give the same sum of any smooth function of time.

The log times are cut into bins, and those in each bin give way to their own Gauss rule. Its weights are
positive and its times lie among the originals, so the result behaves as a sample does, with fractional counts.
"""

import numpy as np
from scipy import special

from . import logmath as lm

_ORDER = 3  # times kept in a bin; they sum any polynomial of degree 5 exactly
_CROWDED = 4 * _ORDER  # a bin with no more times than this is left as it is
# In graded bins of this width, a rule of this order sums any power of time, however steep, to 14 digits.
_GRADED_ORDER, _GRADED_WIDTH = 8, 0.5


@lm.quietly
def condense(times: np.ndarray, count: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """A few times for each bin, and their counts. A time of 0 is kept as it is."""
    log_t = np.log(times)
    if not (finite := np.isfinite(log_t)).all():
        few, weights = condense(times[finite], count[finite], bins)
        return np.append(times[~finite], few), np.append(count[~finite], weights)
    if len(times) <= _CROWDED or not (width := np.ptp(log_t) / bins):
        return times, count
    position = (log_t - log_t.min()) / width
    which = np.minimum(position.astype(np.intp), bins - 1)
    crowded = np.bincount(which, minlength=bins) > _CROWDED
    nodes, weights = _gauss_rules(position - which, count, which, bins, _ORDER)
    few = np.exp(log_t.min() + width * (np.arange(bins)[:, None] + nodes))
    used, kept = crowded[:, None] & (weights > 0), ~crowded[which]
    return np.append(few[used], times[kept]), np.append(weights[used], count[kept])


@lm.quietly
def condense_graded(times: np.ndarray, count: np.ndarray, as_a_check: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """As `condense`, to nearly full precision, in bins that narrow towards the first time and the last.

    Those few times decide a sum under a steep shape, or near a threshold. A check has its edges half a bin along, and
    one more time in each bin: a tight cluster lies in one bin of each, and rules of one order would err alike there.
    """
    offset, order = (0.5, _GRADED_ORDER + 1) if as_a_check else (0.0, _GRADED_ORDER)
    log_t = np.log(times)
    low, high = log_t.min(where=log_t > -np.inf, initial=np.inf), log_t.max(where=log_t < np.inf, initial=-np.inf)
    position = np.floor(special.logit((log_t - low) / (high - low)) / _GRADED_WIDTH + offset)
    inner = np.isfinite(position)
    if not inner.any():
        return times, count
    first = position.min(where=inner, initial=np.inf)
    which = np.where(inner, position - first, 0).astype(np.intp)
    crowded = np.bincount(which[inner]) > order
    edges = low + (high - low) * special.expit((first - offset + np.arange(len(crowded) + 1)) * _GRADED_WIDTH)
    widths, gone = np.diff(edges), inner & crowded[which]
    which = which[gone]
    x = (log_t[gone] - edges[which]) / widths[which]
    nodes, weights = _gauss_rules(x, count[gone], which, len(crowded), order)
    few, used = np.exp(edges[:-1, None] + widths[:, None] * nodes), weights > 0
    return np.append(few[used], times[~gone]), np.append(weights[used], count[~gone])


def _gauss_rules(
    x: np.ndarray, count: np.ndarray, which: np.ndarray, bins: int, order: int
) -> tuple[np.ndarray, np.ndarray]:
    """The (bins, order) nodes and weights for points x in [0, 1], by Stieltjes' recurrence and Golub-Welsch."""
    total = np.bincount(which, count, bins)
    jacobi = np.zeros((bins, order, order))
    before, polynomial = np.zeros_like(x), np.ones_like(x)
    weighted, norm, ratio = count, total, np.zeros(bins)
    for degree in range(order):
        centre = np.where(norm > 0, np.bincount(which, weighted * x, bins) / norm, 0.5)
        jacobi[:, degree, degree] = centre
        if degree + 1 < order:
            before, polynomial = polynomial, (x - centre[which]) * polynomial - ratio[which] * before
            weighted = count * polynomial * polynomial
            next_norm = np.bincount(which, weighted, bins)
            # A bin with too few different times has no further polynomial, only rounding error.
            norm, ratio = next_norm, np.where(next_norm > 1e-20 * norm, next_norm / norm, 0.0)
            jacobi[:, degree + 1, degree] = np.sqrt(ratio)
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.clip(nodes, 0, 1), total[:, None] * vectors[:, 0] ** 2

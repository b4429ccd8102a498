"""Replace many times by a few weighted ones that give the same sum of any smooth function of time.

The log times are cut into equal bins, and those in each bin give way to their own Gauss rule. Its weights are
positive and its times lie among the originals, so the result behaves as a sample does, with fractional counts.
"""

from collections.abc import Callable

import numpy as np

from . import logmath as lm
from .rows import Block, Rows

_ORDER = 3  # times kept in a bin; they sum any polynomial of degree 5 exactly
_CROWDED = 4 * _ORDER  # a bin with no more times than this is left as it is
_BINS = (32, 128, 512)  # each step cuts the error about 4,000 times
MANY_ROWS = 1_500  # with fewer, condensing and checking cost about what they save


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
    nodes, weights = _gauss_rules(position - which, count, which, bins)
    few = np.exp(log_t.min() + width * (np.arange(bins)[:, None] + nodes))
    used, kept = crowded[:, None] & (weights > 0), ~crowded[which]
    return np.append(few[used], times[kept]), np.append(weights[used], count[kept])


def _gauss_rules(x: np.ndarray, count: np.ndarray, which: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The (bins, order) nodes and weights for points x in [0, 1], by Stieltjes' recurrence and Golub-Welsch."""
    total = np.bincount(which, count, bins)
    jacobi = np.zeros((bins, _ORDER, _ORDER))
    before, polynomial = np.zeros_like(x), np.ones_like(x)
    weighted, norm, ratio = count, total, np.zeros(bins)
    for degree in range(_ORDER):
        centre = np.where(norm > 0, np.bincount(which, weighted * x, bins) / norm, 0.5)
        jacobi[:, degree, degree] = centre
        if degree + 1 < _ORDER:
            before, polynomial = polynomial, (x - centre[which]) * polynomial - ratio[which] * before
            weighted = count * polynomial * polynomial
            next_norm = np.bincount(which, weighted, bins)
            # A bin with too few different times has no further polynomial, only rounding error.
            norm, ratio = next_norm, np.where(next_norm > 1e-20 * total, next_norm / norm, 0.0)
            jacobi[:, degree + 1, degree] = np.sqrt(ratio)
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.clip(nodes, 0, 1), total[:, None] * vectors[:, 0] ** 2


def condensed_rows(rows: Rows, bins: int) -> Rows:
    """Each sample of a batch, condensed as one population: not for a regression. Intervals have two times, and stay."""
    blocks = dict(rows.blocks)
    for kind, block in rows.blocks.items():
        if kind == "interval":
            continue
        members = [
            condense(times[count > 0], count[count > 0], bins)
            for times, count in zip(block.times[0], block.count, strict=True)
        ]
        width = max(1, *(len(times) for times, _ in members))
        padded_times, padded_count = np.repeat(block.times[0][:, :1], width, axis=1), np.zeros((rows.size, width))
        for index, (times, count) in enumerate(members):
            padded_times[index, : len(times)], padded_count[index, : len(times)] = times, count
        blocks[kind] = Block((padded_times,), padded_count)
    return Rows(blocks, rows.group_size)


def enough_bins(rows: Rows, log_likelihood: Callable[[Rows], np.ndarray], tolerance: float) -> int | None:
    """The fewest bins that leave these log-likelihoods within `tolerance`; None if no number does, or pays."""
    if rows.width < MANY_ROWS:
        return None
    exact = log_likelihood(rows)
    for bins in _BINS:
        if (np.abs(log_likelihood(condensed_rows(rows, bins)) - exact) < tolerance).all():
            return bins
    return None

"""The rows whose likelihood is a sample's product of spacings (Cheng and Amin, 1983; Ranneby, 1984).

Each timed failure gives way to the span since the one before, and one more span follows the last. Every other row
keeps its probability, so under progressive censoring this is the product of Ng et al. (2012).
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from . import logmath as lm
from .families.formulas import Formulas, Point, derive
from .rows import Rows

# In SDs of log time. A narrower spacing would be lost to rounding, and is its width times the density.
_NARROW = 1e-5


@lm.quietly
def spaced(rows: Rows, ends: frozenset[int]) -> Rows:
    """A tie's spacing of 0 is replaced by the density.

    `ends` holds 1 if a threshold is to be estimated, and -1 if an upper end is. A density could be infinite there,
    so failures that are tied next to one share their spacing instead (Shao and Hahn, 1999).
    """
    if "exact" not in rows.blocks:
        return rows
    exact, where = rows.blocks["exact"], rows.location
    order = np.argsort(np.where(exact.count > 0, exact.times[0], np.inf), axis=1)
    count = np.take_along_axis(exact.count, order, axis=1)
    times = np.maximum.accumulate(np.where(count > 0, np.take_along_axis(exact.times[0], order, axis=1), 0), axis=1)
    times = np.where(times > 0, times, where.end)  # in a member of a batch that has no timed failure
    gaps = np.diff(times, prepend=0.0)
    opens = (count > 0) & (gaps > _NARROW * np.minimum(where.log_time_spread, 1) * times)
    spans, ties, run = opens.astype(float), count - opens, opens.cumsum(axis=1)
    for sign in ends:
        sharing = run == (1 if sign > 0 else run[:, -1:])
        spans, ties = spans + (opens & sharing) * (ties * sharing).sum(axis=1, keepdims=True), ties * ~sharing
    midpoints = times - np.where(opens | (count == 0), 0.0, gaps / (2 * count))
    new = {
        "exact": (midpoints, ties),
        "left": (times[:, :1], spans[:, :1]),
        "interval": (np.where(opens, times - gaps, times / 2)[:, 1:], times[:, 1:], spans[:, 1:]),
        "right": (times[:, -1:], 1.0 * opens[:, :1]),
    }
    size = rows.group_size
    for kind, block in rows.blocks.items():
        if kind != "exact":
            own = (*block.times, block.count / (size if kind == "right" else 1))
            new[kind] = tuple(np.hstack(pair) for pair in zip(new[kind], own, strict=True))
    if size == 1:
        return Rows.of(1, **new)
    # The rest of a failure's group were counted as survivors, and its spacing now holds them.
    of_groups = Rows.of(1, **new, entry=(times, count * (size - 1) / size))
    return _OfGroups(of_groups.blocks, units_in_a_group=size)


@lru_cache(maxsize=16)
def _first_of(law: Formulas, size: int) -> Formulas:
    return derive(
        lambda *a: law.log_cumulative_hazard(*a) + np.log(size), log_hazard=lambda *a: law.log_hazard(*a) + np.log(size)
    )


@dataclass(frozen=True, eq=False)
class _OfGroups(Rows):
    """Of a first-failure test, whose spacings are those of the first life in a group."""

    units_in_a_group: int = field(kw_only=True)

    def log_likelihood(self, law: Formulas, u: Point) -> np.ndarray:
        return super().log_likelihood(_first_of(law, self.units_in_a_group), u)

    def take(self, index: np.ndarray) -> Rows:
        return _OfGroups(super().take(index).blocks, units_in_a_group=self.units_in_a_group)

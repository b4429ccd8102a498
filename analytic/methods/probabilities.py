"""Hold the probabilities of a single posterior to a stated accuracy.

A grid that integrates a wide posterior well may still tabulate a target badly: where a contour of the target runs
along the grid's lines, each line's mass falls on one side of it, and the distribution function is a staircase.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ...likelihoods.notices import Notice, warning
from ...models.targets.quantities import Quantity
from .grid import EVERY_AXIS, Detail, Grid, Table

ROUGH_PROBABILITIES = warning(
    "rough_probabilities", "Quadrature could not hold a target's probabilities, quantiles and intervals to 0.0005."
)
PROMISED = 5e-4
_AIM = 4e-4  # on a staircase the estimated error is about the true one, and elsewhere it is several times as large
_MORE_KNOTS = 16
_MORE_CELLS_ALONE = 48
_SPLIT_WHEN_FINER = 6
_SPLIT_AT_A_JUMP = 500  # or as many as a table's size allows
_MOST_NODES = 1_000_000
IS_SKETCHING = ContextVar("is_sketching", default=False)


@contextmanager
def sketching() -> Iterator[None]:
    """Take each target's first table unchecked. A plot's band has many targets, and shows no third decimal."""
    token = IS_SKETCHING.set(True)
    try:
        yield
    finally:
        IS_SKETCHING.reset(token)


class Tabulator:
    """Tries the grid's other axes, and then finer grids, which it keeps for the next target."""

    def __init__(self, grid: Grid, detail: Detail) -> None:
        self._grids, self._detail = [grid], detail._replace(checked=True)

    def table(self, quantity: Quantity) -> Table:
        """The first that is accurate enough, by its own estimate or by a later table's; or else the best."""
        tried: list[Table] = []
        for table in self._attempts(quantity):
            if table.error <= _AIM:
                if tried and (error := table.error + _distance(tried[0], table)) <= _AIM:
                    return tried[0]._replace(error=error)
                return table
            tried.append(table)
        return min(tried, key=lambda table: table.error)

    def _attempts(self, quantity: Quantity) -> Iterator[Table]:
        grid = self._grids[0]
        closer = self._detail._replace(knots=_MORE_KNOTS * self._detail.knots, lone_line=_MORE_CELLS_ALONE)
        yield grid.tabulate(quantity, self._detail)
        if len(grid.shape) == 3:  # each table is then costly, so the likeliest come first
            likely = closer._replace(axis=grid.likely_axis(quantity))
            yield grid.tabulate(quantity, likely)
            for finer in itertools.islice(self._finer_grids(), 1):
                yield finer.tabulate(quantity, likely)
                yield finer.tabulate(quantity, likely._replace(axis=EVERY_AXIS))
        closer = closer._replace(split=2 * closer.split)
        yield (usual := grid.tabulate(quantity, closer))
        errors: dict[int | None, float] = {None: usual.error}
        for axis in reversed(range(len(grid.shape))):  # most targets only rise along the last, the level
            if axis != usual.axis:
                yield (table := grid.tabulate(quantity, closer._replace(axis=axis)))
                errors[axis] = table.error
        best = min(errors, key=errors.__getitem__)
        for finer in self._finer_grids():
            closer = closer._replace(split=_SPLIT_WHEN_FINER, knots=2 * closer.knots)
            for choice in dict.fromkeys([best, None]):
                yield finer.tabulate(quantity, closer._replace(axis=choice))
        # A jump, as where a threshold passes the target's time, is placed only to within one cell.
        if len(grid.shape) == 2:  # with three axes, a table has no room for more cells
            yield grid.tabulate(quantity, closer._replace(split=_SPLIT_AT_A_JUMP, axis=best))

    def _finer_grids(self) -> Iterator[Grid]:
        """Each has its nodes four times as dense as the last."""
        yield from self._grids[1:]
        first = self._grids[0]
        while (density := 4 ** len(self._grids)) * math.prod(first.shape) <= _MOST_NODES:
            self._grids.append(first.finer(density ** (1 / len(first.shape))))
            yield self._grids[-1]


def _distance(rough: Table, fine: Table) -> float:
    """The most that two tables of one target differ in a probability."""
    return float(np.abs(np.interp(fine.links(), rough.links(), rough.cdf[0]) - fine.cdf[0]).max())


def rough_probabilities(quantity: Quantity, error: float) -> Notice:
    error = math.ceil(error * 1e4) / 1e4  # so that it never reads as the very accuracy that was missed
    return ROUGH_PROBABILITIES(
        f"Quadrature could not tabulate {quantity.name} to its usual {PROMISED:g}: a probability of it, or the level "
        f"of a quantile or an interval, may be off by about {error:.1g}. If that matters, check with nuts."
    )

"""Replays of a test with a column for each unit, so that all have one shape however many units fail."""

from typing import NamedTuple

import numpy as np

from . import logmath as lm
from .designs.base import Batch, Procedure
from .designs.combined import CombinedTest
from .designs.middle import MiddleTest
from .families.distribution import Distribution
from .families.formulas import Point
from .replay import Replay
from .rows import TRUNCATING_KINDS, Rows

MAX_CELLS = 50_000_000  # units times draws: 400 MB


class Recorded(NamedTuple):
    time: np.ndarray  # (replay, unit): of the failure, the withdrawal, or the inspection that found it failed
    failed: np.ndarray  # (replay, unit)
    row: np.ndarray  # each unit's row of the design's conditions


@lm.quietly
def replayed_units(design: Procedure, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Recorded:
    """The arguments are those of `Procedure.simulate`."""
    time, failed, row = _by_unit(design, design.simulate(family, u, size, rng), rng)
    return Recorded(time, failed * np.isfinite(time), row)


def _by_unit(design: Procedure, batch: Batch, rng: np.random.Generator) -> Recorded:
    """A unit of a combined test meets only the outcomes of its own piece."""
    if not isinstance(design, CombinedTest):
        time, failed = _recorded(batch.rows, not isinstance(design, Replay | MiddleTest), rng)
        return Recorded(time, failed, np.zeros(time.shape[1], int))
    pieces = [_by_unit(plan, own, rng) for plan, own in zip(design.pieces, batch.pieces, strict=True) if plan]
    sources = zip(design.sources, pieces, strict=True)
    row = np.concatenate([np.broadcast_to(source, len(piece.row)) for source, piece in sources])
    order = np.argsort(row, kind="stable")
    time, failed = np.hstack([piece.time for piece in pieces]), np.hstack([piece.failed for piece in pieces])
    return Recorded(time[:, order], failed[:, order], row[order])


def _recorded(rows: Rows, planned: bool, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's time and whether it failed, as (replay, unit) arrays."""
    blocks = {kind: block for kind, block in rows.blocks.items() if kind not in TRUNCATING_KINDS}
    count = np.hstack([block.count for block in blocks.values()]).astype(np.int64).ravel()

    def by_unit(parts: list[np.ndarray]) -> np.ndarray:
        return np.repeat(np.hstack(parts).ravel(), count).reshape(rows.size, -1)

    time = by_unit([block.times[-1] for block in blocks.values()])
    failed = by_unit([np.full(block.count.shape, kind != "right", np.int8) for kind, block in blocks.items()])
    if planned:
        # The units of a planned test start alike, so any of them may meet any of its outcomes.
        order = rng.random(time.shape).argsort(axis=1)
    else:
        # Each unit has its own entry and censoring time, and the same column in every block.
        order = by_unit([np.indices(block.count.shape)[1] for block in blocks.values()]).argsort(axis=1)
    return np.take_along_axis(time, order, axis=1), np.take_along_axis(failed, order, axis=1)

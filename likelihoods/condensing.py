"""Condense the rows of a batch roughly, in equal bins, for work that needs only a few digits of a likelihood."""

from collections.abc import Callable

import numpy as np

from .gauss_rules import condense
from .rows import Block, Rows

_BINS = (32, 128, 512)  # each step cuts the error about 4,000 times
MANY_ROWS = 1_500  # with fewer, condensing and checking cost about what they save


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

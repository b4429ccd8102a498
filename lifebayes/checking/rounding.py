"""Find how a sample's failure times were rounded, and round simulated times in the same way."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..likelihoods.designs.base import Batch, Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.replay import Replay
from ..likelihoods.rows import Block, Rows

_MOST_STEPS = 100_000  # up to the longest time; a finer grid makes too few ties to matter
_STORED_ERROR = 2e-7  # relative: times may have passed through single precision
_MOST_DIGITS = 5
_COINCIDENCE = 0.01  # a pattern counts if it is less likely than this to arise by chance


@dataclass(frozen=True)
class Rounding:
    """To the nearest multiple of `step`, or to `digits` significant digits where that is coarser."""

    step: float = 0.0
    digits: int | None = None
    midpoints: bool = False  # the times are the middles of the steps, as in a histogram
    least: float = 0.0  # written in place of 0, which is no failure time

    def step_at(self, times: np.ndarray) -> np.ndarray:
        if self.digits is None:
            return np.full(np.shape(times), self.step)
        return np.maximum(self.step, _last_digit(times, self.digits))

    def apply(self, times: np.ndarray) -> np.ndarray:
        step = self.step_at(times)
        if self.midpoints:
            return (np.floor(times / step) + 0.5) * step
        return np.maximum(np.round(times / step) * step, self.least)

    def cells(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The span of true times behind each rounded one."""
        lower = times - self.step_at(times * (1 - 1e-6)) / 2  # the step below 1,000 is that of 999
        upper = times + self.step_at(times) / 2
        stand_in = times < self.step * (1 - 1e-6)
        if not self.midpoints:
            upper = np.where(stand_in, self.step / 2, upper)
        return np.where(stand_in | (times <= self.least * (1 + 1e-6)), 0.0, lower), upper

    def __str__(self) -> str:
        if self.digits is not None:
            return f"to {self.digits} significant digit{'' if self.digits == 1 else 's'}"
        return f"to the {'middle of each' if self.midpoints else 'nearest'} {self.step:.6g}"


def detect(times: np.ndarray, count: np.ndarray) -> Rounding | None:
    """The coarsest rounding that could give these different failure times, in order, and is no coincidence."""
    step, least = _common_step(times), 0.0
    without_first = _common_step(times[1:])
    if without_first > max(step, times[0]) and _stands_in_for_zero(step, without_first, count[1:].sum()):
        step, least = without_first, float(times[0])
    elif step and (np.round(times / step) % 2 == 1).all() and 0.5 ** count.sum() < _COINCIDENCE:
        return Rounding(2 * step, midpoints=True)
    for digits in range(1, _MOST_DIGITS + 1):
        last_digit = _last_digit(times, digits)
        if _whole(times / last_digit).all():
            # Times on a grid have few digits too. Only those coarser than the grid are evidence.
            log_chance = count @ np.log(np.clip(step / last_digit, _STORED_ERROR, 1))
            if log_chance < math.log(_COINCIDENCE):
                return Rounding(step, digits, least=least or step)
            break
    return Rounding(step, least=least or step) if step else None


def _stands_in_for_zero(step: float, coarser: float, failures: float) -> bool:
    """Whether all the failures but the earliest lie on a coarser grid by more than chance."""
    return (step / coarser) ** failures < _COINCIDENCE


def _last_digit(times: np.ndarray, digits: int) -> np.ndarray:
    return 10.0 ** (np.floor(np.log10(times) + _STORED_ERROR) + 1 - digits)


def _whole(x: np.ndarray) -> np.ndarray:
    return np.abs(x - np.round(x)) <= _STORED_ERROR * x


def _common_step(times: np.ndarray) -> float:
    """The largest step of which all are multiples, in any unit; 0 if there is none."""
    if len(times) < 2:
        return 0.0
    if step := _step_dividing_the_last(times):
        return step
    # Times that span many decades can tie at their start on a grid that is too fine to find from their end.
    early = times[times <= _MOST_STEPS / 10 * np.diff(times).min()]
    step = _step_dividing_the_last(early) if 2 <= len(early) < len(times) else 0.0
    return step if step and _whole(times / step).all() else 0.0


def _step_dividing_the_last(times: np.ndarray) -> float:
    shares, steps = times[:-1] / times[-1], np.arange(1.0, _MOST_STEPS + 1)
    for share in shares[:: max(1, len(shares) // 20)]:
        steps = steps[_whole(steps * share)]
    for number in steps:
        if _whole(number * shares).all():
            # Among so many candidates, one may suit a few times by luck.
            log_chance = math.log(number) + np.log(2 * _STORED_ERROR * number * shares).sum()
            return float(times[-1] / number) if log_chance < math.log(_COINCIDENCE) else 0.0
    return 0.0


def rounded_batch(design: Procedure, batch: Batch, rounding: Rounding) -> Batch:
    """Each piece of a combined test is rounded under its own plan, and keeps its conditions."""
    if isinstance(design, CombinedTest):
        pieces = zip(design.pieces, batch.pieces, strict=True)
        return design.joined([rounded_batch(plan, own, rounding) for plan, own in pieces if plan])
    entry = design.entry if isinstance(design, Replay) else None
    return batch._replace(rows=rounded_rows(batch.rows, rounding, entry is None, design.set_times, entry))


def rounded_rows(
    rows: Rows, rounding: Rounding, removals_too: bool, ends: tuple[float, ...], entry: np.ndarray | None
) -> Rows:
    """A batch of simulated samples, as they would have been written down.

    `removals_too` says that units leave at failures, and so at rounded times. A test's planned `ends` are not
    rounded, and no failure is moved past one, or before its unit's `entry`.
    """
    blocks = dict(rows.blocks)
    for kind in {"exact", "right", "left"} & set(blocks) if removals_too else {"exact"} & set(blocks):
        (times,) = blocks[kind].times
        written = rounding.apply(times)
        for end in ends:
            written = np.where(times == end, end, np.where(times < end, np.minimum(written, end), written))
        if entry is not None:
            written = np.maximum(written, entry)
        if limit := blocks.get("limit"):  # it has one column, or one for each unit
            written = np.where(limit.count > 0, np.minimum(written, limit.times[0]), written)
        blocks[kind] = Block((written,), blocks[kind].count, cause=blocks[kind].cause)
    return replace(rows, blocks=blocks)

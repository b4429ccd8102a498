"""Replay a sample's censoring when it came with no test plan.

A survivor keeps its own censoring time. A unit that failed would have been censored at some later
time, which is drawn from the product-limit estimate of the censoring times: the conditional bootstrap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import checks
from . import logmath as lm
from .codes import NEEDS_DESIGN, NUMERICAL_FAILURE, TOO_LARGE
from .combining import assembled, conditions_of, pieces_of, rows_of
from .conditions import Conditions
from .designs.base import Batch, Procedure
from .designs.combined import CombinedTest
from .designs.middle import MiddleTest
from .designs.simulation import simulated
from .designs.truncated import lives_within
from .errors import EstimateError
from .families.distribution import Distribution
from .families.formulas import Point
from .families.incidence import UNKNOWN
from .notices import Spelled
from .observations import Observations, names_of
from .rows import FAILED_KINDS, TRUNCATING_KINDS, Block, Rows
from .sequences.histories import require_separate_lives
from .sequences.plans import SequencePlan, plans_by_system

MAX_UNITS = 2_000_000
_MOST_CELLS, _LEAST_PER_CELL = 50, 4


def design_of(sample: Observations) -> Procedure:
    """The plan that draws samples censored as this one was."""
    if not sample.pieces:
        return sample.design or Replay.of(sample)
    return design_by_condition(sample)


def design_by_condition(sample: Observations) -> CombinedTest:
    """The same, with each piece or unit tied to its row of the sample's conditions."""
    plans: list[tuple[Procedure, int | np.ndarray]] = []
    first = 0
    for piece in pieces_of(sample):
        if piece.design and len(conditions_of(piece).distinct()[0]) == 1:
            plans.append((piece.design, first))
        elif piece.sequence:
            plans += [(plan, first + row) for plan, row in plans_by_system(piece)]
        elif isinstance(piece.design, MiddleTest):  # each row is one unit, and all go unwatched alike
            plans.append((piece.design, first + np.arange(len(piece.count))))
        else:
            for rows in _censored_alike(piece):
                plans.append((_replay_of_cell(piece, rows), first + np.repeat(rows, piece.count[rows])))
        first += len(piece.count)
    designs, sources = zip(*plans, strict=True)
    return CombinedTest(designs, sample.conditions, sources, sum(design.n for design in designs))


def _replay_of_cell(sample: Observations, rows: np.ndarray) -> "Replay":
    """A cell without failures cannot show that they would have been found only at inspections. The others do."""
    cell = rows_of(sample, rows)
    replay = Replay.of(cell)
    if cell.failures or not sample.failures or "exact" in sample.kinds:
        return replay
    return replace(replay, inspections=np.unique(np.concatenate([[0], cell.entry, cell.lower])))


def _censored_alike(sample: Observations) -> list[np.ndarray]:
    """The rows of each cell of an experiment, which has its own end. Field data, with few units alike, stay as one."""
    first, which = conditions_of(sample).distinct()
    if len(first) > _MOST_CELLS or sample.units < _LEAST_PER_CELL * len(first):
        return [np.arange(len(which))]
    return [np.flatnonzero(which == cell) for cell in range(len(first))]


def sample_of(design: Procedure, batch: Batch, index: int) -> Observations:
    """One member of a simulated batch."""
    if isinstance(design, CombinedTest):
        pieces, rows = pieces_drawn(design, batch, index)
        conditions = design.conditions.take(rows) if design.conditions else Conditions.of({}, len(rows))
        return assembled(pieces, conditions, (), None)
    if isinstance(design, Replay | SequencePlan):
        return design.as_sample(batch, index)
    if isinstance(design, MiddleTest):
        lower, upper, cause = _by_column(batch, index, design.n)
        return Observations(lower, upper, np.ones(design.n, np.int64), np.zeros(design.n), design, cause=cause)
    removed = None if batch.removed is None else tuple(batch.removed[index].tolist())
    return Observations.from_rows(batch.rows, design, index, removed, batch.causes)


def pieces_drawn(design: CombinedTest, batch: Batch, index: int) -> tuple[list[Observations], np.ndarray]:
    """One member's pieces; and for each of their rows, its row of the design's conditions."""
    pieces = [sample_of(plan, own, index) for plan, own in zip(design.pieces, batch.pieces, strict=True) if plan]
    sources = zip(design.sources, pieces, strict=True)
    return pieces, np.concatenate([np.broadcast_to(source, len(piece.count)) for source, piece in sources])


def draw_samples(
    design: Procedure, family: Distribution, u: Point, size: int, rng: np.random.Generator
) -> list[Observations]:
    batch = simulated(design, family, u, size, rng)
    if not all(np.isfinite(log_t).all() for times in batch.rows.log_times.values() for log_t in times):
        raise EstimateError(
            NUMERICAL_FAILURE("Lifetimes at these parameters are beyond the range of floating-point numbers.")
        )
    return [sample_of(design, batch, index).with_units_named() for index in range(size)]


def replays(design: Procedure, family: Distribution, u: Point, replicates: int, seed: Any) -> Iterator[Batch]:
    """Samples drawn at `u`, in batches that fit in memory."""
    rng, step = np.random.default_rng(checks.seed_or_fresh(seed)), max(1, min(1000, 500_000 // design.width))
    replicates = checks.whole(replicates, "replicates", 20, 10**7)
    for start in range(0, replicates, step):
        yield simulated(design, family, u, min(step, replicates - start), rng)


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Procedure):
    kind = "Replay"

    n: int
    lower: np.ndarray  # one entry for each unit
    upper: np.ndarray
    entry: np.ndarray
    inspections: np.ndarray | None  # the common schedule, where failures were not timed
    once: bool  # each unit was inspected a single time
    limit: np.ndarray | None = None  # of each unit, under right truncation

    @classmethod
    def of(cls, sample: Observations) -> "Replay":
        require_separate_lives(sample, "Replaying some of a sample's rows")
        if sample.units > MAX_UNITS:
            raise EstimateError(TOO_LARGE(f"Replaying a sample with no design is limited to {MAX_UNITS:,} units."))
        lower, upper, entry = (np.repeat(a, sample.count) for a in (sample.lower, sample.upper, sample.entry))
        kinds = set(sample.kinds) & set(FAILED_KINDS)
        limit = None if sample.limit is None else np.repeat(sample.limit, sample.count)
        if limit is not None and "right" in sample.kinds:
            raise EstimateError(
                NEEDS_DESIGN(
                    "This sample cannot be replayed: it mixes survivors with right-truncated rows. ",
                    Spelled(
                        "Make a sample of each, and join them with Sample.combine.",
                        "Use a method that needs no replay.",
                        "Judge the fit by the plots under Model.",
                    ),
                )
            )
        if kinds <= {"exact"}:
            return cls(len(lower), lower, upper, entry, None, False, limit)
        ends = np.concatenate([upper, sample.limits])
        schedule = np.unique(np.concatenate([[0], entry, lower, ends[ends < np.inf]]))
        steps = (np.searchsorted(schedule, upper) - np.searchsorted(schedule, lower))[upper < np.inf]
        if (steps == 1).all():
            return cls(len(lower), lower, upper, entry, schedule, False, limit)
        if kinds == {"left"} and not entry.any() and limit is None:
            return cls(len(lower), lower, upper, entry, None, True)
        raise EstimateError(
            NEEDS_DESIGN(
                "This sample cannot be replayed: its intervals do not say when each unit would have been inspected. ",
                Spelled(
                    "Build it from its test plan, such as Sample.progressive_interval or Sample.middle, or use "
                    "a method that needs no replay.",
                    "Use a method that needs no replay.",
                    "Judge the fit by the plots under Model.",
                ),
            )
        )

    @property
    def width(self) -> int:
        return 2 * self.n

    @cached_property
    @lm.quietly
    def _censoring_curve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The censoring times, their cumulative hazard, and how much of it each failed unit had passed."""
        failed = self.upper < np.inf
        times, leaving = np.unique(self.lower[~failed], return_counts=True)
        gone = np.searchsorted(np.sort(self.upper[failed]), times, side="right") + np.cumsum(leaving) - leaving
        exposed = np.searchsorted(np.sort(self.entry), times, side="right") - gone
        hazard = np.concatenate([[0], np.cumsum(np.minimum(-np.log1p(-leaving / exposed), 50))])
        last = np.inf if self.inspections is None else self.inspections[-1]
        return np.append(times, last), hazard[1:], hazard[np.searchsorted(times, self.upper[failed])]

    def _censoring_times(self, size: int, rng: np.random.Generator) -> np.ndarray:
        failed = self.upper < np.inf
        limits = np.tile(np.where(failed, self.upper, self.lower), (size, 1))
        if not self.once:
            times, hazard, passed = self._censoring_curve
            reached = passed + rng.standard_exponential((size, self.n))[:, failed]
            limits[:, failed] = times[np.searchsorted(hazard, reached)]
        return limits

    @lm.quietly
    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        late = self.entry > 0
        hazard = rng.standard_exponential((size, self.n))
        if late.any():
            hazard -= np.where(late, family.law.log_survival(np.log(self.entry), *u), 0.0)
        life = family.time_at(hazard, u)
        if self.limit is not None:
            life = np.where(self.limit < np.inf, lives_within(self.limit, hazard, family, u), life)
        limit = self._censoring_times(size, rng)
        if family.law.final_level:  # a unit that never fails is watched no longer than any was
            limit = np.where(np.isinf(life) & np.isinf(limit), self.lower.max(), limit)
        failed, time = life <= limit, np.minimum(life, limit)
        if self.once:
            blocks: dict[str, tuple[np.ndarray, ...]] = {"left": (limit, failed)}
        elif self.inspections is None:
            blocks = {"exact": (time, failed)}
        else:
            found = np.clip(np.searchsorted(self.inspections, time), 1, len(self.inspections) - 1)
            start, end = self.inspections[found - 1], self.inspections[found]
            inner = start > 0
            blocks = {
                "left": (end, failed & ~inner),
                "interval": (np.where(inner, start, end / 2), end, failed & inner),
            }
        blocks["right"] = (time, ~failed)
        blocks["entry"] = (np.where(late, self.entry, self.entry.max()), np.tile(late, (size, 1)))
        if self.limit is not None:
            blocks["limit"] = (np.where(self.limit < np.inf, self.limit, time), np.tile(self.limit < np.inf, (size, 1)))
        # Every unit keeps its column, so that `as_sample` can pair it with its entry time.
        kept = {}
        for kind, arrays in blocks.items():
            *times, count = np.broadcast_arrays(*arrays)
            if count.any():
                kept[kind] = Block(tuple(times), count.astype(float))
        return Batch(Rows(kept))

    def as_sample(self, batch: Batch, index: int) -> Observations:
        lower, upper, causes = _by_column(batch, index, self.n)
        return Observations(lower, upper, np.ones(self.n, np.int64), self.entry, cause=causes, limit=self.limit)

    def __repr__(self) -> str:
        return f"the observed censoring, n = {self.n}"


def _by_column(batch: Batch, index: int, units: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Each unit's lower end, upper end and cause, where it has the same column in every block."""
    lower, upper, cause = np.zeros(units), np.full(units, np.inf), np.full(units, UNKNOWN)
    for kind, block in batch.rows.blocks.items():
        if kind not in TRUNCATING_KINDS:
            here = block.count[index] > 0
            if kind != "left":
                lower = np.where(here, block.times[0][index], lower)
            if kind != "right":
                upper = np.where(here, block.times[-1][index], upper)
            if block.cause is not None:
                cause = np.where(here, block.cause[index], cause)
    return lower, upper, names_of(cause, batch.causes)

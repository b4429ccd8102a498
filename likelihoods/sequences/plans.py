"""The plans that draw repairs and records. On the scale of the cumulative hazard, both are a unit Poisson process."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from .. import logmath as lm
from ..codes import BAD_DESIGN, TOO_LARGE
from ..designs.base import Batch, Procedure
from ..errors import DataError, EstimateError
from ..families.distribution import Distribution
from ..families.formulas import Point
from ..observations import Observations
from ..rows import Block, Rows
from .histories import LOWER_RECORDS, REPAIRS, UPPER_RECORDS, Histories, histories
from .kinds import LowerRecords, RepairLog, UpperRecords

_MOST_EVENTS = 20_000_000  # in one simulated batch
_USUAL_REPAIRS = 20  # of one system: it sets only how many samples are simulated at once


class SequencePlan(Procedure):
    @abstractmethod
    def as_sample(self, batch: Batch, index: int) -> Observations:
        """One member of a simulated batch."""


@dataclass(frozen=True, repr=False)
class RepairWatch(SequencePlan):
    """System i is watched to the age `ends[i]` or, where that is 0, to its failure number `stops[i]`."""

    kind = "Repairs"

    n: int
    ends: tuple[float, ...]
    stops: tuple[int, ...]
    seen: int = field(default=0, compare=False)  # the repairs of the sample that it came from

    @classmethod
    def checked(cls, ends: Any, failures: Any) -> "RepairWatch":
        if (ends is None) == (failures is None):
            raise DataError(BAD_DESIGN("Give ends, the age to which each system is watched, or else failures=."))
        given = ends if failures is None else failures
        given = given if np.iterable(given) else [given]
        values = checks.times(given, "ends") if failures is None else checks.counts(given, "failures")
        if not len(values) or not values.all():
            raise DataError(BAD_DESIGN("Give at least one system, and watch each to an age or a failure above 0."))
        own, n = tuple(values.tolist()), len(values)
        return cls(n, own, (0,) * n) if failures is None else cls(n, (0.0,) * n, own)

    @classmethod
    def of(cls, found: Histories, systems: slice = slice(None)) -> "RepairWatch":
        stopped, failures = found.stopped[systems], found.failures[systems]
        ends, stops = np.where(stopped, 0.0, found.ends[systems]), failures * stopped
        return cls(len(ends), tuple(ends.tolist()), tuple(stops.tolist()), int(failures.sum()))

    @property
    def sequence(self) -> str:
        return REPAIRS

    @property
    def width(self) -> int:
        return self.n + 4 * (self.seen or sum(stop or _USUAL_REPAIRS for stop in self.stops))

    @lm.quietly
    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        """Given their number, a system's failures are uniform in the cumulative hazard up to the end of its watch."""
        stops, ends = np.array(self.stops), np.array(self.ends)
        stopped, shape = stops > 0, (size, self.n)
        due = np.exp(family.law.log_cumulative_hazard(np.log(np.where(stopped, 1.0, ends)), *u))
        due = np.broadcast_to(np.where(stopped, stops, due), shape)
        if not size * due.max(axis=0).sum() < _MOST_EVENTS:
            words = f"At these parameters a system has {due.max():.3g} repairs, too many to simulate. Watch it less."
            raise EstimateError(TOO_LARGE(words))
        counts = np.where(stopped, stops, rng.poisson(due))
        reach = np.where(stopped, rng.gamma(np.maximum(stops, 1), size=shape), due)

        widths = counts.max(axis=0)
        system = np.repeat(np.arange(self.n), widths)
        place = np.arange(len(system)) - np.repeat(np.cumsum(widths) - widths, widths)
        closes, happened = stopped[system] & (place == 0), place < counts[:, system]
        blocks = {}
        if len(system):
            share = np.where(closes, 1.0, 1 - rng.random(happened.shape))
            times = np.minimum(family.time_at(share * reach[:, system], u), np.where(stopped, np.inf, ends)[system])
            times = np.where(happened, times, ends[system])
            blocks["exact"] = Block((times,), happened.astype(float), system)
            if not closes.all():
                blocks["entry"] = Block((times[:, ~closes],), happened[:, ~closes].astype(float))
        if not stopped.all():
            watched = np.tile(ends[~stopped], (size, 1))
            blocks["right"] = Block((watched,), np.ones(watched.shape))
        return Batch(Rows(blocks))

    def as_sample(self, batch: Batch, index: int) -> Observations:
        system = np.flatnonzero(self.ends)
        time, failed = np.array(self.ends)[system], np.zeros(len(system), bool)
        if (block := batch.rows.blocks.get("exact")) and block.source is not None:
            here = block.count[index] > 0
            system, time = np.append(block.source[here], system), np.append(block.times[0][index, here], time)
            failed = np.append(np.ones(here.sum(), bool), failed)
        order = np.lexsort((time, system))
        return RepairLog.of(system[order], time[order], failed[order], self)

    def __repr__(self) -> str:
        spans = [
            f"{name} {min(values):g}" + (f" to {max(values):g}" if max(values) > min(values) else "")
            for name, given in (("age", self.ends), ("failure", self.stops))
            if (values := [value for value in given if value])
        ]
        return f"minimal repair, n = {self.n}, watched until {' or '.join(spans)}"


@dataclass(frozen=True, repr=False)
class RecordWatch(SequencePlan):
    """The first m records of one series."""

    kind = "Records"
    n = 1

    m: int
    lower: bool = False

    @classmethod
    def checked(cls, m: Any, lower: Any) -> "RecordWatch":
        if not isinstance(lower, bool | np.bool_):
            raise DataError(BAD_DESIGN("lower is True for lower records, or False for upper ones."))
        return cls(checks.whole(m, "m", 1, 10**6), bool(lower))

    @property
    def sequence(self) -> str:
        return LOWER_RECORDS if self.lower else UPPER_RECORDS

    @property
    def width(self) -> int:
        return 2 * self.m

    @lm.quietly
    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        level = np.log(rng.standard_exponential((size, self.m)).cumsum(axis=1))
        values = np.exp(family.law.log_time(lm.other_tail(level) if self.lower else level, *u))
        blocks = {"exact": Block((values,), np.ones(values.shape))}
        if self.m > 1:
            blocks["limit" if self.lower else "entry"] = Block((values[:, :-1],), np.ones((size, self.m - 1)))
        return Batch(Rows(blocks))

    def as_sample(self, batch: Batch, index: int) -> Observations:
        return self.sample_with(batch.rows.blocks["exact"].times[0][index].copy())

    def sample_with(self, records: np.ndarray) -> Observations:
        return (LowerRecords if self.lower else UpperRecords).of(records, self)

    def __repr__(self) -> str:
        return f"{'lower' if self.lower else 'upper'} records, m = {self.m}"


def plans_by_system(sample: Observations) -> list[tuple[SequencePlan, int]]:
    """A plan for each system or series, with its first row."""
    found = histories(sample)
    if sample.sequence == REPAIRS:
        return [(RepairWatch.of(found, slice(i, i + 1)), int(row)) for i, row in enumerate(found.first)]
    lower = sample.sequence == LOWER_RECORDS
    return [(RecordWatch(int(m), lower), int(row)) for m, row in zip(found.failures, found.first, strict=True)]

"""What a life test observed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import checks
from . import logmath as lm
from .causes import checked_causes
from .conditions import Conditions, require_same_order
from .designs import makers
from .designs.base import Batch, Procedure
from .designs.middle import MiddleTest
from .designs.progressive import BinomialTest, ProgressiveTest
from .designs.stopping import StoppedTest
from .designs.timed import TimedTest
from .designs.truncated import TruncatedTest
from .errors import DataError, harmless, quoted
from .families.distribution import Distribution
from .families.formulas import Point
from .incidence import UNKNOWN
from .rows import FAILED_KINDS, Block, Rows, log_contribution
from .scheme import parse_scheme


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """What `lb.Sample` holds. Row i stands for `count[i]` units, first seen at age `entry[i]`."""

    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    design: Procedure | None = None
    removed: tuple[int, ...] | None = None
    notes: tuple[str, ...] = ()
    time_unit: str | None = None
    conditions: Conditions | None = None  # a row for each row
    pieces: tuple["Observations", ...] = ()  # the samples that were combined, in order, without their conditions
    cause: np.ndarray | None = None  # a name for each row: empty for a survivor, and where it is unknown
    limit: np.ndarray | None = None  # the age by which a row had to fail to be seen; None without right truncation

    def __post_init__(self) -> None:
        if not self.count.any():
            raise DataError("The sample has no units. Give at least one time with a count above zero.")
        for array in (self.lower, self.upper, self.count, self.entry, self.limit):
            if array is not None:
                array.setflags(write=False)

    @classmethod
    def complete(cls, times: Any) -> "Observations":
        return cls.progressive(times)

    @classmethod
    def type2(cls, times: Any, n: int, *, unseen: int = 0, group_size: int = 1) -> "Observations":
        times = _some_times(times)
        design = makers.type2(n, len(times), unseen=unseen, group_size=group_size)
        return cls.progressive(np.sort(times), design.removed, unseen=unseen, group_size=group_size)

    @classmethod
    def progressive(
        cls,
        times: Any,
        removed: Any = None,
        *,
        unseen: int = 0,
        group_size: int = 1,
        n: int | None = None,
        binomial: bool = False,
    ) -> "Observations":
        times = _some_times(times)
        scheme = (0,) * len(times) if removed is None else parse_scheme(removed)
        checks.same_length(times=times, removed=scheme)
        design = ProgressiveTest.checked(scheme, unseen, group_size, n)
        sample = cls.from_rows(design.rows(_in_order(times, scheme)[None]), design, removed=scheme)
        return sample.with_binomial_removals() if binomial else sample

    @classmethod
    def type1(cls, times: Any, n: int, end: float) -> "Observations":
        return cls.stopped(times, makers.type1(n, end))

    @classmethod
    def middle(cls, lower: Any, upper: Any, covariates: Any = None, cause: Any = None) -> "Observations":
        sample = cls.interval(lower, upper, None, None, covariates, cause)
        lower, upper, timed = sample.lower, sample.upper, sample.lower == sample.upper
        remedy = "under middle censoring each unit fails at a known time, or within a spell. Use Sample.interval"
        checks.require(lower > 0, lower, "lower", remedy)
        checks.require(upper < np.inf, upper, "upper", remedy)
        if timed.all():
            return sample
        return replace(sample, design=MiddleTest.fitted_to(lower[timed], lower[~timed], upper[~timed]))

    @classmethod
    def progressive_interval(cls, inspections: Any, failures: Any, removed: Any) -> "Observations":
        inspections = checks.times(inspections, "inspections")
        if isinstance(failures, Mapping):
            return cls._inspected_by_cause(inspections, failures, removed)
        found, scheme = checks.counts(failures, "failures"), parse_scheme(removed)
        checks.same_length(inspections=inspections, failures=found, removed=scheme)
        design = makers.inspected(int(found.sum()) + sum(scheme), inspections, scheme)
        return cls.from_rows(design.rows(found[None], np.array([scheme])), design)

    @classmethod
    def _inspected_by_cause(cls, inspections: np.ndarray, failures: Mapping[Any, Any], removed: Any) -> "Observations":
        found = [checks.counts(numbers, f"failures[{quoted(name)}]") for name, numbers in failures.items()]
        for numbers in found or [np.zeros(0)]:
            checks.same_length(inspections=inspections, failures=numbers)
        pooled = cls.progressive_interval(inspections, np.sum(found, axis=0), removed)
        left, starts = pooled.upper == np.inf, np.append(0.0, inspections[:-1])
        rows = cls.interval(
            np.append(np.tile(starts, len(found)), pooled.lower[left]),
            np.append(np.tile(inspections, len(found)), pooled.upper[left]),
            np.concatenate([*found, pooled.count[left]]),
            cause=[*(name for name in failures for _ in inspections), *[None] * left.sum()],
        )
        return replace(rows, design=pooled.design)

    @classmethod
    def censored(
        cls, time: Any, failed: Any, count: Any = None, entry: Any = None, covariates: Any = None, cause: Any = None
    ) -> "Observations":
        require_same_order(time, covariates)
        require_same_order(time, cause)
        time, failed = checks.times(time, "time"), checks.numbers(failed, "failed")
        checks.same_length(time=time, failed=failed)
        checks.require((failed == 0) | (failed == 1), failed, "failed", "use 1 for a failure and 0 for a survivor")
        return cls.interval(time, np.where(failed == 1, time, np.inf), count, entry, covariates, cause)

    @classmethod
    def right_truncated(
        cls, times: Any, limit: Any, count: Any = None, covariates: Any = None, cause: Any = None
    ) -> "Observations":
        for other in (limit, covariates, cause):
            require_same_order(times, other)
        times = _some_times(times)
        if limit is None:
            raise DataError("Give the limit: the age by which a unit had to fail to be in the sample.")
        sample = cls.interval(times, times, count, None, covariates, cause, limit)
        if covariates is None and sample.limit is not None and (sample.limit == sample.limit[0]).all():
            return replace(sample, design=TruncatedTest(sample.units, float(sample.limit[0])))
        return sample

    @classmethod
    def interval(
        cls,
        lower: Any,
        upper: Any,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        cause: Any = None,
        limit: Any = None,
    ) -> "Observations":
        require_same_order(lower, limit)
        require_same_order(lower, covariates)
        require_same_order(lower, cause)
        if isinstance(upper, list | tuple):
            upper = [np.inf if end is None else end for end in upper]
        lower, upper = checks.numbers(lower, "lower"), checks.numbers(upper, "upper")
        count = np.ones(len(lower), np.int64) if count is None else checks.counts(count, "count")
        if entry is None or np.isscalar(entry):
            entry = np.full(len(lower), 0 if entry is None else entry)
        entry = checks.numbers(entry, "entry")
        checks.same_length(times=lower, upper=upper, count=count, entry=entry)
        checks.require((lower >= 0) & (lower < np.inf), lower, "lower", "it must be finite and 0 or more")
        checks.require(upper >= lower, upper, "upper", "it must be at least lower; use inf for a survivor")
        checks.require(upper > 0, upper, "upper", "a failure time must be positive")
        checks.require((lower > 0) | (upper < np.inf), lower, "lower", "a row from 0 to inf says nothing; drop it")
        checks.require((entry >= 0) & (entry < np.inf), entry, "entry", "it must be finite and 0 or more")
        lower = np.where((lower == 0) & (entry < upper), entry, lower)
        checks.require(entry <= lower, entry, "entry", "a unit must enter no later than its recorded time")
        used = count > 0
        conditions = None if covariates is None else Conditions.of(covariates, len(lower))
        if conditions and not used.all():
            conditions = conditions.take(used)
        causes = None if cause is None else checked_causes(cause, upper < np.inf)[used]
        limits = None if limit is None else if_any_finite(_checked_limits(limit, upper, entry)[used])
        return cls(
            lower[used], upper[used], count[used], entry[used], conditions=conditions, cause=causes, limit=limits
        )

    @classmethod
    def stopped(cls, times: Any, design: TimedTest | StoppedTest) -> "Observations":
        times = _in_order(checks.times(times, "times"), design.removed[:-1])
        return cls.from_rows(design.observed_rows(times), design)

    @classmethod
    def from_rows(
        cls,
        rows: Rows,
        design: Procedure | None,
        index: int = 0,
        removed: tuple[int, ...] | None = None,
        causes: tuple[str, ...] = (),
    ) -> "Observations":
        """One sample of a batch that has no late entry, and one limit at most."""
        parts, blocks = [], dict(rows.blocks)
        truncation = blocks.pop("limit", None)
        for kind, block in blocks.items():
            start, end = block.times[0][index], block.times[-1][index]
            lower = np.zeros(len(end)) if kind == "left" else start
            upper = np.full(len(end), np.inf) if kind == "right" else end
            cause = np.full(len(end), UNKNOWN) if block.cause is None else block.cause[index]
            parts.append((lower, upper, block.count[index], cause))
        lower, upper, count, cause = np.concatenate(parts, axis=1)
        order = np.lexsort((upper, lower))
        order = order[count[order] > 0]
        arrays = lower[order], upper[order], count[order].astype(np.int64), np.zeros(len(order))
        limit = None if truncation is None else np.full(len(order), truncation.times[0].item(0))
        return cls(*arrays, design, removed, cause=names_of(cause[order], causes), limit=limit)

    def with_causes(self, times: Any, cause: Any) -> "Observations":
        """Of a planned test, from the cause of each timed failure, in the order in which `times` were given."""
        if cause is None:
            return self
        require_same_order(times, cause)
        order = np.argsort(checks.times(times, "times"), kind="stable")
        labels = np.full(len(self.count), "", object)
        labels[self.lower == self.upper] = checked_causes(cause, np.ones(len(order), bool))[order]
        return replace(self, cause=labels)

    def with_binomial_removals(self) -> "Observations":
        if isinstance(self.design, BinomialTest):
            return self
        if not isinstance(self.design, ProgressiveTest):
            raise DataError("Binomial removals need a progressive sample. Make it with Sample.progressive.")
        return replace(self, design=BinomialTest.fitted_to(self.design))

    @property
    def times(self) -> np.ndarray:
        """The exactly known failure times, in order."""
        exact = self.lower == self.upper
        return np.sort(np.repeat(self.lower[exact], self.count[exact]))

    @property
    def limits(self) -> np.ndarray:
        """Of each row; infinite where it is not right-truncated."""
        return np.full(len(self.count), np.inf) if self.limit is None else self.limit

    @property
    def unseen(self) -> int:
        return getattr(self.design, "unseen", 0)

    @property
    def group_size(self) -> int:
        """Of a combined sample, that of its pieces with unseen failures."""
        unseen = (piece.group_size for piece in self.pieces if (piece.lower == 0).any())
        return next(unseen, getattr(self.design, "group_size", 1))

    @property
    def units(self) -> int:
        """How many units were put on test, counting every member of a group."""
        if self.pieces:
            return sum(piece.units for piece in self.pieces)
        return int(self.count.sum()) + self.unseen * (self.group_size - 1)

    @property
    def failures(self) -> int:
        """How many failures occurred, timed or not."""
        return int(self.count[self.upper < np.inf].sum())

    @property
    def recorded(self) -> np.ndarray:
        """Each row's time of failure, of withdrawal, or of the inspection that found it failed."""
        return np.where(self.upper < np.inf, self.upper, self.lower)

    @cached_property
    def kinds(self) -> dict[str, tuple[np.ndarray, tuple[np.ndarray, ...]]]:
        """For each kind of row present: which rows are of it, and their times."""
        lower, upper = self.lower, self.upper
        exact, right, left = lower == upper, upper == np.inf, lower == 0
        kinds = {
            "exact": (exact, (lower,)),
            "right": (right, (lower,)),
            "left": (left, (upper,)),
            "interval": (~(exact | right | left), (lower, upper)),
            "entry": (self.entry > 0, (self.entry,)),
        }
        if self.limit is not None:
            kinds["limit"] = (self.limit < np.inf, (self.limit,))
        return {kind: (mask, tuple(t[mask] for t in ends)) for kind, (mask, ends) in kinds.items() if mask.any()}

    @cached_property
    def each_row(self) -> Rows:
        """As they were given, each with its place."""
        blocks = {
            kind: Block(tuple(time[None] for time in times), self.count[None, mask].astype(float), mask.nonzero()[0])
            for kind, (mask, times) in self.kinds.items()
        }
        return Rows(blocks, self.group_size)

    @cached_property
    def rows(self) -> Rows:
        """As one population. Under a design, each timed failure stays beside its own removal."""
        return self.each_row if self.design and not self.pieces else self.each_row.merged()

    @cached_property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes that were seen."""
        return () if self.cause is None else tuple(sorted(set(self.cause) - {""}))

    def failures_from(self, cause: str) -> int:
        """The empty name counts those whose cause is unknown."""
        labels = np.full(len(self.count), "") if self.cause is None else self.cause
        return int(self.count[(labels == cause) & (self.upper < np.inf)].sum())

    def cause_indices(self, causes: tuple[str, ...]) -> np.ndarray:
        """For each row, where its cause stands among these."""
        if strangers := [name for name in self.causes if name not in causes]:
            raise DataError(
                f"The sample has the cause {quoted(strangers[0])}, and the family has only "
                f"{', '.join(map(quoted, causes))}. Give each cause a family, or write competing(weibull) for all."
            )
        indices = np.full(len(self.count), UNKNOWN)
        for index, name in enumerate(causes):
            indices[self.cause == name] = index
        return indices

    def batch(self, by_condition: bool, causes: tuple[str, ...] = ()) -> Batch:
        """The sample as a batch of one, for a family with these causes."""
        removed = None if self.removed is None else np.array([self.removed])
        if not (causes and self.causes):
            return Batch(self.each_row if by_condition else self.rows, removed)
        indices = self.cause_indices(causes)
        blocks = {
            kind: replace(block, cause=indices[None, block.source]) if kind in FAILED_KINDS else block
            for kind, block in self.each_row.blocks.items()
        }
        rows = Rows(blocks, self.group_size)
        return Batch(rows if by_condition else rows.merged(), removed, causes=causes)

    @lm.quietly
    def row_log_likelihood(self, family: Distribution, u: Point) -> np.ndarray:
        """The log-likelihood of one unit of each row, as (points, rows), at flat or (points, rows) parameter arrays."""
        u = tuple(value if np.ndim(value) == 2 else np.reshape(value, (-1, 1)) for value in u)
        total = np.zeros((max(map(len, u)), len(self.count)))
        indices, log_group = self.cause_indices(family.causes) if family.causes else None, math.log(self.group_size)
        for kind, (mask, times) in self.kinds.items():
            own = tuple(value[:, mask] if value.shape[1] > 1 else value for value in u)
            cause = indices[mask] if indices is not None and kind in FAILED_KINDS else None
            total[:, mask] += log_contribution(kind, family.law, tuple(map(np.log, times)), own, log_group, cause)
        return total

    def __repr__(self) -> str:
        summary = f"{self.summary}; times in {self.time_unit}" if self.time_unit else self.summary
        covariates = (
            [f"Covariates: {', '.join(self.conditions.columns)}."]
            if self.conditions and self.conditions.columns
            else []
        )
        causes = [f"Failures by cause: {self.by_cause}."] if self.causes else []
        return "\n  ".join(map(harmless, dict.fromkeys((summary, *covariates, *causes, *self.notes))))

    @property
    def by_cause(self) -> str:
        counts = {name or "unknown": self.failures_from(name) for name in (*self.causes, "")}
        return ", ".join(f"{name}: {count:,}" for name, count in counts.items() if count)

    @property
    def summary(self) -> str:
        number = {kind: int(self.count[mask].sum()) for kind, (mask, _) in self.kinds.items()}
        words = {"right": "censored", "left": "failed before first seen", "interval": "failed between inspections"}
        parts = [f"{self.units:,} units", f"{number.get('exact', 0):,} timed failures"]
        parts += [f"{number[kind]:,} {word}" for kind, word in words.items() if kind in number]
        if "entry" in number:
            parts.append(f"{number['entry']:,} entered late")
        if "limit" in number:
            parts.append(f"{number['limit']:,} seen only because they failed by a limit")
        return ", ".join(parts) + (f" ({self.design})" if self.design else "")


def names_of(indices: np.ndarray, causes: tuple[str, ...]) -> np.ndarray | None:
    """The reverse of `cause_indices`."""
    return np.array([*causes, ""], object)[indices.astype(int)] if causes else None


def if_any_finite(limits: np.ndarray) -> np.ndarray | None:
    """The reverse of `Observations.limits`."""
    return limits if (limits < np.inf).any() else None


def _checked_limits(limit: Any, upper: np.ndarray, entry: np.ndarray) -> np.ndarray:
    if isinstance(limit, list | tuple):
        limit = [np.inf if age is None else age for age in limit]
    limits = (
        checks.numbers(limit, "limit") if np.iterable(limit) else np.full(len(upper), checks.finite(limit, "limit"))
    )
    checks.same_length(times=upper, limit=limits)
    rule = "a unit must have failed by its limit. For one that would have been seen in any case, give inf"
    checks.require(upper <= limits, limits, "limit", rule)
    checks.require((entry == 0) | (limits == np.inf), entry, "entry", "a row cannot have both a late entry and a limit")
    return limits


def _some_times(times: Any) -> np.ndarray:
    array = checks.times(times, "times")
    if not len(array):
        raise DataError("times is empty. For a test with no failures use Sample.type1 or Sample.censored.")
    return array


def _in_order(times: np.ndarray, removed: tuple[int, ...]) -> np.ndarray:
    """Sort the times only where that cannot change the answer."""
    falls = times[1:] < times[:-1]
    if not falls.any():
        return times
    if not any(removed):
        return np.sort(times)
    position = int(np.argmax(falls)) + 1
    raise DataError(
        f"times[{position}] is {times[position]:.10g}, earlier than the {times[position - 1]:.10g} before it, "
        "and with removals the order changes the answer. If the removals are in the order of the test, sort "
        "the times. If each removal belongs to the time beside it, give the data as right-censored rows: "
        "Sample.censored, or a file with time, status and count."
    )

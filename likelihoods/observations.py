"""What a life test observed. `samples.py` makes this record from users' data."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from . import checks
from . import logmath as lm
from .causes import checked_causes
from .charts import Chart
from .codes import BAD_CAUSE, NEEDS_DESIGN, NO_DATA
from .conditions import Conditions, require_same_order
from .designs.base import Batch, Procedure
from .designs.progressive import BinomialTest, ProgressiveTest
from .errors import DataError, harmless, quoted
from .families.distribution import Distribution
from .families.formulas import Point
from .families.incidence import UNKNOWN
from .notices import Spelled
from .rows import FAILED_KINDS, Block, Rows, log_contribution
from .vocabulary import Vocabulary


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """What `lb.Sample` holds. Row i stands for `count[i]` units, first seen at age `entry[i]`.

    A sample that is not of separate lifetimes is a subclass, in `sequences/kinds.py`.
    """

    sequence: ClassVar[str] = ""  # where rows follow one another, what they are
    words: ClassVar[Vocabulary] = Vocabulary()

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
    chart: Chart | None = None  # the warranty chart that the rows came from
    warranty: float | None = None  # the age after which failures went unrecorded, if the reader was told it

    def __post_init__(self) -> None:
        if not self.count.any():
            raise DataError(NO_DATA("The sample has no units. Give at least one time with a count above zero."))
        for array in (self.lower, self.upper, self.count, self.entry, self.limit):
            if array is not None:
                array.setflags(write=False)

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
            raise DataError(
                NEEDS_DESIGN(
                    "Binomial removals need a progressive sample. ",
                    Spelled(
                        "Make it with Sample.progressive.", "Give its removals with --removed.", "Give its removals."
                    ),
                )
            )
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
    def censored(self) -> int:
        return self.units - self.failures

    @property
    def in_service(self) -> tuple[np.ndarray, np.ndarray]:
        """The ages and counts of the units that can still fail."""
        running = self.upper == np.inf
        return self.lower[running], self.count[running]

    @property
    def covariates_to_explain(self) -> dict[str, np.ndarray]:
        """Those that a model should not leave out in silence, if they vary."""
        return self.conditions.columns if self.conditions else {}

    def with_units_named(self) -> Self:
        """For a sample that was drawn or combined. A unit with one row needs no name."""
        return self

    @property
    def failures_by_row(self) -> np.ndarray:
        return self.count * (self.upper < np.inf)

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
                BAD_CAUSE(
                    f"The sample has the cause {quoted(strangers[0])}, and the family has only "
                    f"{', '.join(map(quoted, causes))}. Give each cause a family, or write competing(weibull) for all."
                )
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

"""Every scheme reduced to rows, and the one log-likelihood that serves them all.

Each kind of row has its own block. Arrays have a leading batch axis: one sample is a batch of one.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import logmath as lm
from .families.distribution import Component, Distribution
from .families.formulas import Formulas, Point
from .families.incidence import chosen, log_shares
from .gauss_rules import condense_graded
from .logmath import Value

FAILED_KINDS = ("exact", "left", "interval")
# These rows are no units. Each divides by the chance that its unit was seen at all: by S at a late entry, and by F at
# the limit of a right truncation.
TRUNCATING_KINDS = ("entry", "limit")
_TILE = 24_000  # elements evaluated at once, so that temporaries stay in the processor's cache
_WORTH_CONDENSING = 4_000  # rows; two condensed copies come to about a thousand
# How closely two condensed sums must agree: in the log-likelihood, and as a share of it, which allows for rounding.
_AGREEMENT, _ROUNDING = 1e-8, 1e-13


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one kind. `times` holds one (batch, rows) array, or two for intervals."""

    times: tuple[np.ndarray, ...]
    count: np.ndarray
    source: np.ndarray | None = None  # for each row, its row of the sample's conditions
    cause: np.ndarray | None = None  # (batch, rows): the index of each failure's cause, or `UNKNOWN`

    def take(self, index: np.ndarray) -> "Block":
        cause = None if self.cause is None else self.cause[index]
        return Block(tuple(time[index] for time in self.times), self.count[index], self.source, cause)


@dataclass(frozen=True, eq=False)
class Location:
    """Where each sample lies, as (batch, 1) arrays: enough for starting values and coordinates."""

    failures: np.ndarray
    units: np.ndarray
    log_failure_time: np.ndarray  # mean over failures, or over all units if none failed
    log_typical_time: np.ndarray  # mean over all units
    log_time_spread: np.ndarray
    end: np.ndarray  # the latest time recorded
    log_failure_spread: np.ndarray  # the SD over the failures and the end
    ends_at_a_failure: np.ndarray | bool = False  # as a complete or a Type-II test does

    @property
    def level(self) -> np.ndarray:
        """Roughly, the log cumulative hazard at the end."""
        return np.log(-np.log1p(-np.maximum(self.failures, 0.5) / (self.units + 1)))

    @property
    def log_width(self) -> np.ndarray:
        """Of a span of time over which the hazard may change by a factor of a few. A few failures understate it."""
        spread = self.log_failure_spread + 2 / np.maximum(self.failures, 1) ** 2
        return np.where(self.failures > 0, self.log_failure_time + np.log(np.minimum(spread, 1)), np.log(self.end))


def _merged(block: Block) -> Block:
    columns = block.times if block.cause is None else (*block.times, block.cause)
    order = np.lexsort([column[0] for column in reversed(columns)])
    keys = np.array([column[0, order] for column in columns])
    firsts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
    times = tuple(time[None, firsts] for time in keys[: len(block.times)])
    cause = None if block.cause is None else keys[-1:, firsts]
    return Block(times, np.add.reduceat(block.count[:, order], firsts, axis=1), cause=cause)


def _condensed(block: Block, as_a_check: bool) -> Block:
    """Of a single sample, with each cause's rows apart. Intervals have two times, and stay."""
    if len(block.times) > 1:
        return block
    times, count = block.times[0][0], block.count[0]
    if block.cause is None:
        few, weights = condense_graded(times, count, as_a_check)
        return Block((few[None],), weights[None])
    causes = np.unique(block.cause)
    pieces = [condense_graded(times[own], count[own], as_a_check) for own in block.cause == causes[:, None]]
    few, weights = np.hstack(pieces)
    return Block((few[None],), weights[None], cause=np.repeat(causes, [len(piece[0]) for piece in pieces])[None])


def _differ(total: np.ndarray, check: np.ndarray) -> np.ndarray:
    return ~np.isclose(total, check, _ROUNDING, _AGREEMENT, equal_nan=True)


def _without_empty_rows(block: Block) -> Block:
    used = block.count.any(axis=0)
    source = None if block.source is None else block.source[used]
    return Block(tuple(time[:, used] for time in block.times), block.count[:, used], source)


def log_contribution(
    kind: str, law: Formulas, log_times: tuple[Value, ...], u: Point, log_group: Value, cause: Value | None = None
) -> Value:
    """The log-likelihood of one unit in a row of this kind."""
    if cause is not None and law.causes:
        if kind == "exact":
            rates = [each.log_hazard(log_times[0], *u) for each in law.causes]
            is_masked = lm.is_tensor(cause) or np.any(cause < 0)
            of_any = law.log_hazard(log_times[0], *u) if is_masked else 0.0
            return chosen(cause, rates, of_any) + law.log_survival(log_times[0], *u)
        of_cause = chosen(cause, log_shares(kind, law.causes, log_times, u), 0.0)
        return log_contribution(kind, law, log_times, u, log_group) + of_cause
    if kind == "exact":
        return law.log_pdf(log_times[0], *u)
    if kind == "right":
        return law.log_survival(log_times[0], *u)
    if kind == "entry":
        return -law.log_survival(log_times[0], *u)
    if kind == "limit":
        return -lm.log1mexp_exp(law.log_cumulative_hazard(log_times[0], *u))
    if kind == "left":
        # An unseen failure in a first-failure test is that of a whole group: 1 - S^k.
        return lm.log1mexp_exp(law.log_cumulative_hazard(log_times[0], *u) + log_group)
    start, end = (law.log_cumulative_hazard(log_t, *u) for log_t in log_times)
    return lm.log1mexp_exp(end + lm.log1mexp(start - end)) - lm.exp(start)


@dataclass(frozen=True, eq=False)
class Rows:
    """A batch of samples. A count of zero pads a row that one sample of the batch lacks."""

    blocks: dict[str, Block]
    group_size: int = 1

    @classmethod
    def of(cls, group_size: int = 1, **blocks: tuple[Value, ...]) -> "Rows":
        """Build from `kind=(time, count)` or `interval=(lower, upper, count)`, dropping empty rows."""
        size = max(len(array) for arrays in blocks.values() for array in arrays if np.ndim(array) == 2)
        kept = {}
        for kind, (*times, given) in blocks.items():
            if np.any(given):
                count = given + np.zeros((size, times[0].shape[-1]))
                used = count.any(axis=0)
                full = (time if time.shape == count.shape else time + np.zeros_like(count) for time in times)
                kept[kind] = Block(tuple(time[:, used] for time in full), count[:, used])
        return cls(kept, group_size)

    @cached_property
    def size(self) -> int:
        return len(next(iter(self.blocks.values())).count)

    @cached_property
    def width(self) -> int:
        return sum(block.count.shape[1] for block in self.blocks.values())

    @cached_property
    @lm.quietly
    def log_times(self) -> dict[str, tuple[np.ndarray, ...]]:
        return {kind: tuple(map(np.log, block.times)) for kind, block in self.blocks.items()}

    @property
    def at_centre(self) -> "Rows":
        """As one population. Rows with covariates are moved to the centre of their conditions."""
        return self

    def seen_by(self, family: Distribution, component: Component) -> "Rows":
        """The rows as one of a family's leaves sees them. To a cause, the other causes' failures are survivors."""
        if not (family.causes and component.label and self.has_causes):
            return self
        return self.of_cause(family.causes.index(component.label))

    @property
    def is_truncated(self) -> bool:
        return any(kind in self.blocks for kind in TRUNCATING_KINDS)

    @cached_property
    def has_causes(self) -> bool:
        """Whether the cause of any failure is known."""
        return any(block.cause is not None and (block.cause >= 0).any() for block in self.blocks.values())

    @cached_property
    def has_masked(self) -> bool:
        failed = (block for kind, block in self.blocks.items() if kind in FAILED_KINDS)
        return any(block.cause is None or block.count[block.cause < 0].any() for block in failed)

    def of_cause(self, index: int) -> "Rows":
        """Exactly that cause's likelihood if each failure is timed, named and without a limit; else a rough guide."""
        blocks, others = {}, []
        for kind, block in self.blocks.items():
            if kind in TRUNCATING_KINDS:
                blocks[kind] = block
                continue
            own = np.zeros(block.count.shape, bool) if block.cause is None else block.cause == index
            others.append(Block(block.times[-1:], block.count * ~own, block.source))
            if own.any():
                blocks[kind] = Block(block.times, block.count * own, block.source)
        sources = [block.source for block in others if block.source is not None]
        times, count = np.hstack([block.times[0] for block in others]), np.hstack([block.count for block in others])
        blocks["right"] = Block((times,), count, np.concatenate(sources) if sources else None)
        return Rows({kind: _without_empty_rows(b) for kind, b in blocks.items() if b.count.any()}, self.group_size)

    @cached_property
    def _has_a_factor_for_each_cause(self) -> bool:
        return self.has_causes and not self.has_masked and set(self.blocks) <= {"exact", "right", "entry"}

    @cached_property
    def _by_cause(self) -> dict[int, "Rows"]:
        return {}

    def _log_likelihood_by_cause(self, law: Formulas, u: Point) -> np.ndarray:
        """Only a failure's own cause then needs its hazard."""
        for index in set(range(len(law.causes))) - set(self._by_cause):
            self._by_cause[index] = self.of_cause(index)
        return np.sum([self._by_cause[index].log_likelihood(own, u) for index, own in enumerate(law.causes)], axis=0)

    def merged(self) -> "Rows":
        """A single sample with its rows in order and equal ones added up: the same, however it was written down."""
        return Rows({kind: _merged(block) for kind, block in self.blocks.items()}, self.group_size)

    def take(self, index: np.ndarray) -> "Rows":
        return Rows({kind: block.take(index) for kind, block in self.blocks.items()}, self.group_size)

    @cached_property
    @lm.quietly
    def location(self) -> Location:
        kinds = [kind for kind in self.blocks if kind not in TRUNCATING_KINDS]
        log_t = np.concatenate([self.log_times[kind][-1] for kind in kinds], axis=1)
        count = np.concatenate([self.blocks[kind].count for kind in kinds], axis=1)
        failed = np.concatenate([self.blocks[kind].count * (kind != "right") for kind in kinds], axis=1)
        failures, units = failed.sum(1, keepdims=True), count.sum(1, keepdims=True)
        typical = (count * log_t).sum(1, keepdims=True) / units
        centre = np.where(failures > 0, (failed * log_t).sum(1, keepdims=True) / failures, typical)
        variance = ((failed + (count > 0)) * (log_t - centre) ** 2).sum(1, keepdims=True)
        spread = np.sqrt(variance / (failures + (count > 0).sum(1, keepdims=True)))
        times = np.concatenate([self.blocks[kind].times[-1] for kind in kinds], axis=1)
        end = np.where(count > 0, times, 0).max(1, keepdims=True)
        squares = (failed * (log_t - centre) ** 2).sum(1, keepdims=True) + (np.log(end) - centre) ** 2
        of_failures = np.where(failures > 0, np.sqrt(squares / failures), 1.0)
        if "left" in self.blocks:
            of_failures = np.maximum(of_failures, self._spread_before_first_look(failures, end))
        spread, stopped = np.where(spread > 1e-9, spread, 1.0), np.zeros(end.shape, bool)
        if exact := self.blocks.get("exact"):
            stopped = ((exact.count > 0) & (exact.times[0] == end)).any(axis=1, keepdims=True)
        return Location(failures, units, centre, typical, spread, end, of_failures, stopped)

    def _spread_before_first_look(self, failures: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Where most failures came before the first inspection, they reach much further back than their times show.

        Going back from the end in log time, early failures are about exponential, and these ones are censored.
        """
        early = self.blocks["left"].count
        later = failures - early.sum(1, keepdims=True)
        exposure = (early * np.log(end / self.blocks["left"].times[0])).sum(1, keepdims=True)
        return np.where(later > 0, exposure / (later + 1), 0.0)

    @cached_property
    def stand_ins(self) -> tuple["Rows", ...]:
        """Two condensed copies of a single large sample, by different rules; none unless they halve the work."""
        if self.size > 1 or self.width < _WORTH_CONDENSING:
            return ()
        copies = tuple(
            Rows({kind: _condensed(block, as_a_check) for kind, block in self.blocks.items()}, self.group_size)
            for as_a_check in (False, True)
        )
        return copies if sum(copy.width for copy in copies) < self.width / 2 else ()

    @cached_property
    def _failures_as_survivors(self) -> "Rows":
        return Rows({"right": Block(self.blocks["exact"].times, self.blocks["exact"].count)})

    @lm.quietly
    def log_likelihood(self, law: Formulas, u: Point) -> np.ndarray:
        """The log-likelihood at (batch, points) parameter values, without combinatorial constants.

        A large sample's is that of its stand-ins at each point where the two agree. Elsewhere every row is visited.
        """
        if law.causes and self._has_a_factor_for_each_cause:
            return self._log_likelihood_by_cause(law, u)
        if self.width < _WORTH_CONDENSING or max(map(np.size, u)) == 1 or not self.stand_ins:
            return self.sum_of_every_row(law, u)
        total, check = (copy.sum_of_every_row(law, u) for copy in self.stand_ins)
        doubtful = _differ(total, check)
        if law.may_have_spikes and "exact" in self.blocks:
            # A narrow group's density can fall between the times of both stand-ins. Its step in survival cannot.
            doubtful |= _differ(*(copy._failures_as_survivors.sum_of_every_row(law, u) for copy in self.stand_ins))
        if doubtful.any():
            there = tuple(np.broadcast_to(x, total.shape)[doubtful][None] if np.ndim(x) else x for x in u)
            total[doubtful] = self.sum_of_every_row(law, there)[0]
        return total

    @lm.quietly
    def sum_of_every_row(self, law: Formulas, u: Point) -> np.ndarray:
        size, points = next((value.shape for value in u if np.ndim(value) == 2), (self.size, 1))
        total = np.zeros((size, points))
        for kind, block in self.blocks.items():
            width = block.count.shape[1]
            if size * points * width <= _TILE:
                total += self._sum(kind, law, u, slice(None), slice(None))
                continue
            row_step = min(width, _TILE // min(points, 8))
            point_step = min(points, _TILE // row_step)
            batch_step = max(1, _TILE // (row_step * point_step))
            for b in range(0, size, batch_step):
                for p in range(0, points, point_step):
                    tile = slice(b, b + batch_step), slice(p, p + point_step)
                    part = tuple(value[tile] if np.ndim(value) == 2 else value for value in u)
                    for r in range(0, width, row_step):
                        total[tile] += self._sum(kind, law, part, tile[0], slice(r, r + row_step))
        return total

    def _sum(self, kind: str, law: Formulas, u: Point, batch: slice, rows: slice) -> np.ndarray:
        count, causes = self.blocks[kind].count[batch, rows], self.blocks[kind].cause
        log_group = math.log(self.group_size)
        points = max(getattr(value, "shape", ())[-1:] or (1,) for value in u)[0]
        # NumPy is fast only along a long last axis.
        if points > count.shape[1]:
            log_times = tuple(log_t[batch, rows, None] for log_t in self.log_times[kind])
            spread = tuple(value[:, None, :] if getattr(value, "ndim", 0) else value for value in u)
            cause = None if causes is None else causes[batch, rows, None]
            terms = log_contribution(kind, law, log_times, spread, log_group, cause)
            return (count[:, None, :] @ self.unpadded(kind, terms, count[:, :, None]))[:, 0]
        log_times = tuple(log_t[batch, None, rows] for log_t in self.log_times[kind])
        spread = tuple(value[:, :, None] if getattr(value, "ndim", 0) else value for value in u)
        cause = None if causes is None else causes[batch, None, rows]
        terms = log_contribution(kind, law, log_times, spread, log_group, cause)
        return (self.unpadded(kind, terms, count[:, None, :]) @ count[:, :, None])[..., 0]

    @cached_property
    def _padded(self) -> frozenset[str]:
        return frozenset(kind for kind, block in self.blocks.items() if not block.count.all())

    def unpadded(self, kind: str, terms: np.ndarray, count: np.ndarray) -> np.ndarray:
        """A row that only pads the batch may be impossible, as a failure before a threshold is."""
        return np.where(count != 0, terms, 0.0) if kind in self._padded and not np.isfinite(terms.sum()) else terms

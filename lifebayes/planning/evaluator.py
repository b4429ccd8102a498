"""Score many schemes at once, and keep the best of all that were seen."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.expectations import expectations_of
from ..likelihoods.designs.information import OrderStatistics, rank_probabilities
from ..likelihoods.designs.progressive import ProgressiveTest
from ..likelihoods.designs.stopping import StoppedTest
from ..likelihoods.designs.timed import TimedTest
from ..likelihoods.logmath import quietly
from .criteria import Criterion
from .values import PlanningValues

Searched = ProgressiveTest | TimedTest | StoppedTest
_LEADERS = 20  # kept for the local search to restart from, however few are shown


class Size(NamedTuple):
    n: int
    m: int
    group_size: int


@dataclass(frozen=True)
class Limits:
    max_duration: float = math.inf
    budget: float = math.inf
    unit: float = 0.0
    failure: float = 0.0
    hour: float = 0.0

    def excess(self, duration: np.ndarray | float, cost: np.ndarray | float) -> np.ndarray:
        return np.fmax(np.fmax(np.divide(duration, self.max_duration), np.divide(cost, self.budget)) - 1 - 1e-12, 0)


class Scored(NamedTuple):
    design: Searched
    value: float
    duration: float
    cost: float
    feasible: bool
    failures: float = math.nan  # expected; a plan that 0.2.0 pickled has none, and never shows it

    @property
    def size(self) -> Size:
        return Size(self.design.n, self.design.m, getattr(self.design, "group_size", 1))


class Rival(NamedTuple):
    """A plan of another kind than those searched, such as a hybrid."""

    design: Procedure
    failures: float  # expected
    value: float
    duration: float
    cost: float
    feasible: bool


class Scores(NamedTuple):
    value: np.ndarray
    duration: np.ndarray
    cost: np.ndarray
    excess: np.ndarray  # how far past the limits, as a share of them; 0 where feasible
    failures: np.ndarray


def front(value: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """The indices that no other beats in both, quickest first."""
    order = np.lexsort((value, duration))
    best_so_far = np.minimum.accumulate(np.concatenate([[np.inf], value[order][:-1]]))
    return order[value[order] < best_so_far * (1 - 1e-10)]


@dataclass
class Evaluator:
    values: PlanningValues
    criterion: Criterion
    limits: Limits
    unseen: int
    keep: int
    leaders: list[Scored] = field(default_factory=list)
    frontier: list[Scored] = field(default_factory=list)
    evaluated: int = 0
    least_duration: float = math.inf
    least_cost: float = math.inf
    any_regular: bool = False

    table_effort: ClassVar[int] = 1  # a new size takes as long to prepare as so many schemes take to score

    def __post_init__(self) -> None:
        self._tables = lru_cache(maxsize=64)(self._compute_tables)

    def _compute_tables(self, n: int, group_size: int) -> tuple[np.ndarray, np.ndarray]:
        values = self.values
        averaged = OrderStatistics(values.family, values.u, n, group_size, self.unseen)
        central = (
            OrderStatistics(values.family, values.centre, n, group_size, self.unseen) if values.pilot else averaged
        )
        information = averaged.information(n)[:, :, values.free][..., values.free]
        return information[self.unseen :], central.times(n)[self.unseen :, 0]

    @property
    def best(self) -> list[Scored]:
        return self.leaders[: self.keep]

    @property
    def withdraws(self) -> bool:
        """Whether units may leave before the last failure."""
        return True

    @property
    def fewest_failures(self) -> int:
        """That a plan may be made for."""
        return 1

    @property
    def sees_every_failure(self) -> bool:
        """Whether all the m that are planned are sure to be paid for."""
        return True

    def design(self, size: Size, removed: tuple[int, ...]) -> Searched:
        return ProgressiveTest(removed, self.unseen, size.group_size)

    def fixed_cost(self, size: Size) -> float:
        failures = size.m + self.unseen if self.sees_every_failure else 0
        return self.limits.unit * size.n * size.group_size + self.limits.failure * failures

    def batch(self, size: Size) -> int:
        """How many schemes to score at once."""
        return max(16, min(20_000, 4_000_000 // size.n, 400_000 // max(size.m, len(self.values.weights))))

    def score(self, size: Size, removed: np.ndarray) -> Scores:
        parts = np.array_split(removed, math.ceil(len(removed) / self.batch(size)))
        return Scores(*map(np.concatenate, zip(*(self.score_batch(size, part) for part in parts), strict=True)))

    @quietly
    def score_batch(self, size: Size, removed: np.ndarray) -> Scores:
        information, times = self._tables(size.n, size.group_size)
        seen_at, duration = np.zeros((len(times), len(removed))), np.zeros(len(removed))
        for rank, (band, seen) in enumerate(rank_probabilities(removed)):
            seen_at[rank] = seen.sum(axis=0)
            if band.stop == size.m and times[rank] < np.inf:
                duration += times[rank] * seen[-1]
        duration[np.isinf(times[len(times) - 1 - removed[:, -1]])] = np.inf
        limits = self.limits
        cost = self.fixed_cost(size) + (limits.hour * duration if limits.hour else np.zeros(len(removed)))
        value = self.criterion(np.tensordot(seen_at.T, information, axes=1))
        return Scores(value, duration, cost, limits.excess(duration, cost), np.full(len(removed), size.m + self.unseen))

    @quietly
    def rival(self, design: Procedure) -> Rival:
        values, limits = self.values, self.limits
        points = zip(*values.u, strict=True)
        information = np.array([expectations_of(design, values.family, u).held_information() for u in points])
        value = self.criterion(information[None, :, values.free][..., values.free])[0]
        central = expectations_of(design, values.family, tuple(x[0] for x in values.centre))
        failures, duration = central.failures(), central.duration()
        cost = limits.unit * design.n * getattr(design, "group_size", 1) + limits.failure * failures
        cost += limits.hour * duration if limits.hour else 0.0
        return Rival(design, failures, float(value), duration, cost, not limits.excess(duration, cost))

    def scored(self, size: Size, removed: np.ndarray, scores: Scores, index: int) -> Scored:
        value, duration, cost, excess, failures = (float(column[index]) for column in scores)
        return Scored(self.design(size, tuple(removed[index].tolist())), value, duration, cost, not excess, failures)

    def consider(self, size: Size, removed: np.ndarray) -> Scores:
        """Score the schemes, and remember those among the best or on the front."""
        scores = self.score(size, removed)
        self.evaluated += len(removed)
        self.least_duration = min(self.least_duration, scores.duration.min())
        self.least_cost = min(self.least_cost, scores.cost.min())
        self.any_regular |= bool(np.isfinite(scores.value).any())
        kept = max(self.keep, _LEADERS)
        feasible = np.flatnonzero((scores.excess == 0) & np.isfinite(scores.value))
        ranked = feasible[np.lexsort((scores.duration[feasible], _rounded(scores.value[feasible])))[:kept]]
        pool = {*self.leaders, *(self.scored(size, removed, scores, index) for index in ranked)}
        by_design = {each.design: each for each in sorted(pool, key=_rank)}
        self.leaders = list(by_design.values())[:kept]
        affordable = np.flatnonzero(scores.cost <= self.limits.budget * (1 + 1e-12))
        value = np.concatenate([[each.value for each in self.frontier], scores.value[affordable]])
        duration = np.concatenate([[each.duration for each in self.frontier], scores.duration[affordable]])
        known = len(self.frontier)
        self.frontier = [
            self.frontier[index] if index < known else self.scored(size, removed, scores, affordable[index - known])
            for index in front(value, duration)
        ]
        return scores


def _rounded(value: np.ndarray | float) -> np.ndarray:
    """Values that differ by rounding alone are ties, which the shorter test wins."""
    return np.round(np.log(value), 8)


def _rank(scored: Scored) -> tuple[float, float, float, tuple[int, ...]]:
    return float(_rounded(scored.value)), scored.duration, scored.cost, scored.design.removed

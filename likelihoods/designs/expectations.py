"""What a plan of any kind is expected to give: its information, its failures and its duration. Nothing is simulated.

Whatever decides when units leave, each timed failure adds s s' to the information, where s is the gradient of the log
hazard. So a plan matters only through the mean number at risk at each time.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .. import logmath as lm
from ..codes import ENDLESS_TEST, NOT_SUPPORTED, NUMERICAL_FAILURE, STUDY, TOO_LARGE
from ..errors import DataError, EstimateError
from ..families.distribution import Distribution
from ..families.formulas import Formula, Point
from ..families.incidence import log_shares
from ..notices import Spelled
from .base import Procedure
from .by_state import Nodes
from .combined import CombinedTest
from .information import MAX_UNITS, Expectations, gradient, hazard_scores, in_own_parameters
from .inspection import InspectedTest
from .middle import MiddleTest
from .progressive import BinomialTest, ProgressiveTest
from .risk_sets import RiskSet, running_at_inspections
from .stopping import StoppedTest
from .timed import TimedTest
from .truncated import TruncatedTest, lives_within

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_DEEPEST, _HIGHEST = -32.0, 5.8  # log cumulative hazards: a share of 1e-14 has failed, and one of 1e-143 survives
_LONGEST = 700.0  # in log time: the floats end here
_TAIL = 0.05  # in the log cumulative hazard: an integral that still grows over this last stretch is infinite
UNFINISHED = 1e-7  # of its total, which that stretch may add
_STEP = 0.25  # of a cell, in a logarithm


def _gauss(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights for cells with these edges, along the last axis."""
    half = np.diff(edges)[..., None] / 2
    nodes, weights = edges[..., :-1, None] + half * (1 + _NODES), half * _WEIGHTS
    return nodes.reshape(*edges.shape[:-1], -1), weights.reshape(*edges.shape[:-1], -1)


def _require_usable(usable: np.ndarray, weights: np.ndarray) -> None:
    if not weights[~usable].sum() <= 1e-9 * weights.sum():
        raise EstimateError(
            NUMERICAL_FAILURE("The information cannot be computed: the likelihood is not smooth at these parameters.")
        )


class _OfAPlan(ABC):
    def __init__(self, family: Distribution, u: Point) -> None:
        self.family, self.law, self.u = family, family.law, u

    @lm.quietly
    def information(self) -> np.ndarray:
        return in_own_parameters(self.held_information(), self.family, self.u)

    @abstractmethod
    def held_information(self) -> np.ndarray: ...

    @abstractmethod
    def failures(self) -> float: ...

    def times(self) -> np.ndarray:
        raise DataError(
            NOT_SUPPORTED(
                "Expected failure times need a progressive Type-II design, whose every failure is sure to be timed."
            )
        )

    def duration(self) -> float:
        raise DataError(
            NOT_SUPPORTED(
                "This design says what is recorded of each unit, and not when a test stops. It has no duration."
            )
        )

    def duration_quantile(self, p: float) -> float:
        return self.duration()

    @lm.quietly
    def level_at(self, log_t: np.ndarray | float) -> np.ndarray:
        """A user's formula may overflow to NaN at either extreme."""
        level = self.law.log_cumulative_hazard(np.asarray(log_t, float), *self.u)
        return np.where(np.isnan(level), np.where(np.greater(log_t, 0), np.inf, -np.inf), level)

    def levels(self, units: int, step: float, last: float = np.inf) -> np.ndarray:
        """Edges in the log cumulative hazard: fine where these units fail, and towards a level that is never passed."""
        ceiling, busy = float(self.level_at(_LONGEST)), -math.log(10 * units)
        if (top := min(ceiling, last, _HIGHEST)) == -np.inf:
            return np.array([top])
        early = min(top, busy) + np.arange(_DEEPEST, 0, 0.5)
        return np.unique(np.minimum([*early, *np.arange(busy, top, step), *(ceiling - 0.5 ** np.arange(30)), top], top))

    def mean_square(self, formula: Formula, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the outer product of a formula's gradient."""
        score = gradient(formula, self.u, self.family).reshape(weights.size, len(self.u))
        usable, weights = (np.abs(score) < 1e100).all(axis=1), weights.ravel()
        _require_usable(usable, weights)
        return (score[usable].T * weights[usable]) @ score[usable]

    def of_causes(self, kind: str, log_times: tuple[np.ndarray, ...], failing: np.ndarray) -> np.ndarray:
        """What is added by finding the causes of so many failures, in rows of this kind."""
        total = np.zeros((len(self.u),) * 2)
        for cause in range(len(self.law.causes)):

            def log_share(*v: float, cause: int = cause) -> np.ndarray:
                return log_shares(kind, self.law.causes, log_times, v)[cause]

            total += self.mean_square(log_share, np.where(failing > 0, failing * np.exp(log_share(*self.u)), 0.0))
        return total


class OfAStoppingRule(_OfAPlan):
    def __init__(self, design: StoppedTest, family: Distribution, u: Point) -> None:
        super().__init__(family, u)
        self.design = design
        with np.errstate(over="ignore"):
            self.hold = float(np.exp(self.level_at(math.log(design.hold)))) if design.hold else None
        self.risk = RiskSet(design, self.hold)
        self.last = design.end if design.end and not design.min_failures else np.inf
        # The i-th failure's cumulative hazard is known to a share of about 1 / sqrt(i).
        step = min(_STEP, 1.5 / math.sqrt(len(design.longest)))
        edges, set_levels = (
            self.levels(design.n, step, float(self.level_at(np.log(self.last)))),
            self.level_at(np.log(design.set_times)),
        )
        self.edges = edges if edges[-1] == -np.inf else np.union1d(edges, np.clip(set_levels, edges[0], edges[-1]))

    @cached_property
    @lm.quietly
    def _log_times(self) -> np.ndarray:
        return self.law.log_time(_gauss(self.edges)[0], *self.u)

    @cached_property
    def _failing(self) -> tuple[np.ndarray, np.ndarray]:
        """Log times, and the mean number of failures that each stands for."""
        nodes = self.failure_nodes()
        return self._log_times, nodes.weights[:, 0] * self.risk.at_risk(nodes.hazard, nodes.awaited)

    @lm.quietly
    def held_information(self) -> np.ndarray:
        log_t, failing = self._failing
        if not len(log_t):  # it ends before any unit can fail
            return np.zeros((len(self.u),) * 2)
        of_times = self.mean_square(lambda *v: self.law.log_hazard(log_t, *v), failing)
        return of_times + self.of_causes("exact", (log_t,), failing)

    def failures(self) -> float:
        return float(self._failing[1].sum())

    def _running(self, log_t: np.ndarray) -> np.ndarray:
        return self.risk.running(np.exp(self.level_at(log_t)), self.design.awaited(np.exp(log_t)))

    @lm.quietly
    def duration(self) -> float:
        """The integral over time of the chance that the test is still running."""
        nodes = self.duration_nodes()
        total, tail = self.risk.running(nodes.hazard, nodes.awaited) @ nodes.weights
        return math.inf if tail > UNFINISHED * total else float(total)

    @lm.quietly
    def duration_nodes(self) -> Nodes:
        """For the whole duration, and for the part of it in the last stretch of a test with no set end."""
        marks = np.append(self.law.log_time(self.edges, *self.u), np.log(self.design.set_times))
        marks = np.clip(marks[~np.isnan(marks)], -_LONGEST, min(np.log(self.last), _LONGEST))
        if self.edges[-1] < _HIGHEST:  # it is cut short, or else some units outlive the floats or never fail
            marks = np.append(marks, min(np.log(self.last), _LONGEST))
        log_t, weights = _gauss(np.union1d(marks, np.arange(marks.min(), marks.max(), 4 * _STEP)))
        levels = np.append(-np.inf, self.level_at(log_t))  # the first node stands for all before the first mark
        spans = np.append(np.exp(marks.min()), weights * np.exp(log_t))
        in_the_tail = (self.last == np.inf) & (levels > min(levels[-1], _HIGHEST) - _TAIL)
        awaited = self.design.awaited(np.append(0.0, np.exp(log_t)))
        return Nodes(np.exp(levels), awaited, np.stack([spans, spans * in_the_tail], axis=1), self.hold)

    @lm.quietly
    def failure_nodes(self) -> Nodes:
        """For the failures among the units at risk."""
        level, weights = _gauss(self.edges)
        awaited = self.design.awaited(np.exp(self._log_times))
        return Nodes(np.exp(level), awaited, (weights * np.exp(level))[:, None], self.hold)

    @lm.quietly
    def information_nodes(self, free: list[int]) -> Nodes:
        """For each entry of the information on these parameters."""
        nodes, scores = self.failure_nodes(), np.array(hazard_scores(self.family, self._log_times, self.u))[..., free]
        usable = (np.abs(scores) < 1e100).all(axis=(0, 2))
        _require_usable(usable, nodes.weights[:, 0] * np.exp(-nodes.hazard))
        squares = np.einsum("cni,cnj->nij", *[np.where(usable[:, None], scores, 0.0)] * 2)
        return nodes._replace(weights=nodes.weights * squares.reshape(len(usable), len(free) ** 2))

    @lm.quietly
    def duration_quantile(self, p: float) -> float:
        low, high = -_LONGEST, _LONGEST
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self._running(np.array([middle]))[0] > 1 - p else (low, middle)
        if high == _LONGEST:
            return math.inf
        return next((time for time in self.design.set_times if math.isclose(time, math.exp(high))), math.exp(high))


class _OfInspections(_OfAPlan):
    """Given the units that start a span, the number that fail in it is binomial."""

    @lm.quietly
    def __init__(self, design: InspectedTest, family: Distribution, u: Point) -> None:
        super().__init__(family, u)
        if design.n > MAX_UNITS and (any(design.removed[:-1]) or any(design.fractions[:-1])):
            raise DataError(TOO_LARGE(f"Planning handles up to {MAX_UNITS:,} units with removals, not {design.n:,}."))
        self.inspections = np.array(design.inspections)
        self.spent = self._spent(*u)
        self.chance = np.nan_to_num(-np.expm1(-self.spent), nan=1.0)
        self.starting, self.any_starting = running_at_inspections(design, self.chance)

    def _spent(self, *u: float) -> np.ndarray:
        """The cumulative hazard within each span."""
        return -np.diff(self.law.log_survival(np.log(self.inspections), *u), prepend=0.0)

    @lm.quietly
    def held_information(self) -> np.ndarray:
        in_doubt = (self.chance > 0) & (self.chance < 1)
        of_counts = self.mean_square(self._spent, np.where(in_doubt, self.starting / np.expm1(self.spent), 0.0))
        log_t, failing = np.log(self.inspections), self.starting * self.chance
        later = self.of_causes("interval", (log_t[:-1], log_t[1:]), failing[1:])
        return of_counts + self.of_causes("left", (log_t[:1],), failing[:1]) + later

    def failures(self) -> float:
        return float(self.starting @ self.chance)

    def duration(self) -> float:
        """It ends at the last inspection, or at the first that leaves no unit on test."""
        return float(np.diff(self.inspections, prepend=0.0) @ self.any_starting)

    def duration_quantile(self, p: float) -> float:
        return float(self.inspections[self.any_starting > 1 - p].max(initial=self.inspections[0]))


class _OfMiddleCensoring(_OfAPlan):
    def __init__(self, design: MiddleTest, family: Distribution, u: Point) -> None:
        super().__init__(family, u)
        self.design = design
        if family.causes:
            raise EstimateError(
                NOT_SUPPORTED(
                    "Middle censoring of competing causes has no information here. Simulate it by ", STUDY, "."
                )
            )
        if self.level_at(_LONGEST) < math.log(-_DEEPEST):
            raise EstimateError(
                ENDLESS_TEST("Middle censoring watches each unit until it fails, and here some never do.")
            )

    @lm.quietly
    def held_information(self) -> np.ndarray:
        design, law, u = self.design, self.law, self.u
        level, weights = _gauss(self.levels(1, _STEP))
        log_t = law.log_time(level, *u)
        timed = weights * np.exp(level - np.exp(level)) * (1 - np.nan_to_num(design.unwatched(np.exp(log_t))))
        # The spell's start and length are integrated over cells that suit both them and the lifetime.
        levels = np.array([-24, -18, -13, -10, -7.5, -5.5, -4, -3, -2, -1, 0, 0.7, 1.4, 2, 2.6, 3.3])
        waits, lives = np.append(0, np.exp(levels)), np.exp(law.log_time(levels, *u))
        lower, by_start = _gauss(np.union1d(waits * design.start, np.minimum(lives, waits[-1] * design.start)))
        lower, by_start = lower[:, None], (by_start * np.exp(-lower / design.start) / design.start)[:, None]
        to_lives = np.clip(lives - lower, 0, waits[-1] * design.length)
        length, by_length = _gauss(np.sort(np.hstack([to_lives, waits * design.length + 0 * lower])))

        def within(*v: float) -> np.ndarray:
            before, after = (law.log_survival(np.log(time), *v) for time in (lower, lower + length))
            return np.exp(before) * -np.expm1(after - before)

        chance, spells = within(*u), by_start * by_length * np.exp(-length / design.length) / design.length
        untimed = self.mean_square(within, np.where(chance > 1e-14, spells / chance, 0.0))
        return design.n * (self.mean_square(lambda *v: law.log_pdf(log_t, *v), timed) + untimed)

    def failures(self) -> float:
        return float(self.design.n)


class _OfTruncation(_OfAPlan):
    def __init__(self, design: TruncatedTest, family: Distribution, u: Point) -> None:
        super().__init__(family, u)
        self.design = design

    @lm.quietly
    def held_information(self) -> np.ndarray:
        law, limit = self.law, self.design.limit
        log_waits, weights = _gauss(np.arange(_DEEPEST, 4, _STEP))
        log_t = np.log(lives_within(limit, np.exp(log_waits), self.family, self.u))

        def log_density(*v: float) -> np.ndarray:
            return law.log_pdf(log_t, *v) - lm.log1mexp_exp(law.log_cumulative_hazard(np.log(limit), *v))

        failing = self.design.n * weights * np.exp(log_waits - np.exp(log_waits))
        return self.mean_square(log_density, failing) + self.of_causes("exact", (log_t,), failing)

    def failures(self) -> float:
        return float(self.design.n)


AnyExpectations = Expectations | _OfAPlan


def require_single(design: Procedure) -> None:
    if isinstance(design, CombinedTest):
        raise DataError(
            NOT_SUPPORTED(
                "This needs one design, such as a progressive Type-II or a hybrid one. For several stresses ",
                Spelled("use lb.accelerated_plans, and for several groups lb.study", "or groups use `lifebayes study`"),
                ".",
            )
        )


def expectations_of(design: Procedure, family: Distribution, u: Point) -> AnyExpectations:
    require_single(design)
    if isinstance(design, ProgressiveTest | BinomialTest):
        return Expectations(design, family, u)
    if isinstance(design, TimedTest | StoppedTest):
        return OfAStoppingRule(design.stopping if isinstance(design, TimedTest) else design, family, u)
    if isinstance(design, InspectedTest):
        return _OfInspections(design, family, u)
    if isinstance(design, MiddleTest):
        return _OfMiddleCensoring(design, family, u)
    if not isinstance(design, TruncatedTest):
        raise DataError(NOT_SUPPORTED(f"Expectations are not offered for this design ({design}). Simulate it instead."))
    return _OfTruncation(design, family, u)

"""A design's expected information at many parameter values at once, as Jeffreys's prior needs it.

Each timed failure adds s s', where s is the gradient of the log hazard. On the scale of the cumulative hazard the
failures of most designs fall in the same way whatever the parameters, so a few nodes on that scale serve every point.
Any other design is taken point by point from `expectations_of`.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy import special

from ....likelihoods import logmath as lm
from ....likelihoods.designs.base import Procedure
from ....likelihoods.designs.expectations import expectations_of
from ....likelihoods.designs.information import rank_chances
from ....likelihoods.designs.progressive import BinomialTest, ProgressiveTest
from ....likelihoods.designs.risk_sets import RiskSet, binomial_chance, fewer_than
from ....likelihoods.designs.stopping import StoppedTest
from ....likelihoods.designs.timed import TimedTest
from ....likelihoods.errors import EstimateError
from ....likelihoods.families.distribution import Distribution
from ....likelihoods.families.formulas import Formula, Point

Nodes = tuple[np.ndarray, np.ndarray]  # (points, nodes): log cumulative hazards, and the failures that each stands for
LevelAt = Callable[[float], np.ndarray]  # from a time to each point's log cumulative hazard

_DEEPEST, _HIGHEST = -45.0, 4.0  # log cumulative hazards; below the first, failures are in proportion to the hazard
_STEP = 2e-4  # for derivatives of the fourth order
_POINTS = 500  # taken at once
_SINGULAR = -30.0  # the log determinant of a correlation matrix that is lost to rounding

# The tanh-sinh rule on (0, 1), which bears the logarithms that a score has at either end.
_T = np.linspace(-3.0, 3.0, 31)
_SHARES, _RESTS = special.expit(np.pi * np.sinh(_T)), special.expit(-np.pi * np.sinh(_T))
_WEIGHTS = (_T[1] - _T[0]) * np.pi * np.cosh(_T) * _SHARES * _RESTS


class _Failures:
    """How the expected failures are spread over the log cumulative hazard."""

    def __init__(self, at_risk: Callable[[np.ndarray], np.ndarray], most: int) -> None:
        from scipy.interpolate import CubicSpline

        # The i-th failure's cumulative hazard is known to a share of about 1 / sqrt(i).
        fine = np.arange(-20.0, _HIGHEST, min(0.04, 0.5 / math.sqrt(most)))
        edges = np.concatenate([np.arange(_DEEPEST, -20.0, 0.25), fine])
        middles = (edges[1:] + edges[:-1]) / 2
        at_edges, at_middles = (np.exp(level) * at_risk(np.exp(level)) for level in (edges, middles))
        cells = np.diff(edges) * (at_edges[:-1] + 4 * at_middles + at_edges[1:]) / 6
        before, after = at_edges[0] + np.append(0.0, cells.cumsum()), np.append(cells[::-1].cumsum()[::-1], 0.0)
        kept, self.total = after > 1e-16 * before, before[-1]
        self._levels, self._logits = edges[kept], np.log(before[kept] / after[kept])
        self._logit, self._level = CubicSpline(self._levels, self._logits), CubicSpline(self._logits, self._levels)

    def between(self, low: np.ndarray, high: np.ndarray) -> Nodes:
        start, end = (_along(self._logit, self._levels, level) for level in (low, high))
        by_start, after_end = special.expit(start), special.expit(-end)
        share = np.where(start > 0, special.expit(-start) - after_end, special.expit(end) - by_start)
        logits = np.log(by_start + share * _SHARES) - np.log(after_end + share * _RESTS)
        return _along(self._level, self._logits, logits), self.total * share * _WEIGHTS


def _along(spline: Callable[[np.ndarray], np.ndarray], knots: np.ndarray, x: np.ndarray) -> np.ndarray:
    """With a slope of 1 before the first knot, and of 0 after the last."""
    return spline(np.clip(x, knots[0], knots[-1])) + np.minimum(x - knots[0], 0.0)


@lru_cache(maxsize=32)
def _by_rank(design: ProgressiveTest | BinomialTest) -> _Failures:
    seen = rank_chances(design).sum(axis=1)

    def at_risk(hazard: np.ndarray) -> np.ndarray:
        of_a_group = design.group_size * hazard
        seen_next = [binomial_chance(np.arange(len(seen)), design.n - 1, each) @ seen for each in of_a_group]
        return design.n * design.group_size * np.exp(-of_a_group) * seen_next

    return _Failures(at_risk, design.m)


@lru_cache(maxsize=32)
def _until(design: StoppedTest, awaited: int) -> _Failures:
    risk = RiskSet(design, None)
    return _Failures(lambda hazard: risk.at_risk(hazard, np.full(len(hazard), awaited)), awaited)


@lru_cache(maxsize=8)
def _after_the_hold(design: StoppedTest) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states at the hold; further cumulative hazards; and the failures that each stands for, by those seen."""
    risk, step = RiskSet(design, None), min(0.3, 0.8 / math.sqrt(design.m))
    since, left = np.exp(np.arange(-math.log(design.n) - 14, _HIGHEST, step)), risk.exposed[:, None]
    running = fewer_than(design.m - np.arange(design.m)[:, None], left - 1, since)
    return risk.states, since, step * since * left * np.exp(-since) * running


def _nodes(design: Procedure, level_at: LevelAt) -> list[Nodes] | None:
    if isinstance(design, ProgressiveTest | BinomialTest):
        return None if design.unseen else [_by_rank(design).between(np.array([[-np.inf]]), np.array([[np.inf]]))]
    if not isinstance(plan := design.stopping if isinstance(design, TimedTest) else design, StoppedTest):
        return None
    if plan.hold and any(plan.removed[:-1]):
        if plan.set_times != (plan.hold,):
            return None
        (states, since, failing), level = _after_the_hold(plan), level_at(plan.hold)
        seen = binomial_chance(np.arange(len(states)), plan.n, np.exp(level)) @ states
        before = _until(plan, plan.m).between(level_at(0.0), level)
        return [before, (np.logaddexp(level, np.log(since)), seen @ failing)]
    spans = list(pairwise([0.0, *sorted(set(plan.set_times)), math.inf]))
    awaited = [int(plan.awaited(np.array(end))) for _, end in spans]
    return [_until(plan, k).between(level_at(a), level_at(b)) for (a, b), k in zip(spans, awaited, strict=True) if k]


def _gradient(formula: Formula, family: Distribution, u: Point, free: Sequence[int]) -> np.ndarray:
    columns = []
    for index in free:
        step = _STEP
        if family.parameters[index].per_time:
            step = step * np.maximum(np.abs(u[index]), np.exp(-family.law.log_time(-5.0, *u) - 5.0))
        a, b, c, d = (formula(*u[:index], u[index] + k * step, *u[index + 1 :]) for k in (-2, -1, 1, 2))
        columns.append((8 * (c - b) - (d - a)) / (12 * step))
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def _information(design: Procedure, family: Distribution, u: Point, free: Sequence[int]) -> np.ndarray:
    """(points, d, d), from (points, 1) arrays. It is NaN where it cannot be computed."""
    law = family.law

    def level_at(time: float) -> np.ndarray:
        is_set = 0 < time < math.inf
        return law.log_cumulative_hazard(np.log(time), *u) if is_set else np.full(u[0].shape, np.log(time))

    if (nodes := _nodes(design, level_at)) is None:
        return np.array([_at_one_point(design, family, tuple(point), free) for point in np.hstack(u)])
    total = np.zeros((len(u[0]), len(free), len(free)))
    for levels, failing in nodes:
        log_t = law.log_time(levels, *u)
        for cause in law.causes or (law,):
            share = np.exp(cause.log_hazard(log_t, *u) - law.log_hazard(log_t, *u)) if law.causes else 1.0
            weights, scores = (failing * share)[..., None], _gradient(partial(cause.log_hazard, log_t), family, u, free)
            # A far node may overflow, or a whole span lie beyond the last failure.
            is_idle = ~(np.abs(scores) < 1e100) & ~(failing[..., None] > 1e-10 * _total(nodes))
            scores = np.where(is_idle, 0.0, np.sqrt(weights) * scores)
            total += scores.transpose(0, 2, 1) @ scores
    return total


def _total(nodes: list[Nodes]) -> np.ndarray:
    return np.sum([failing.sum(axis=1) for _, failing in nodes], axis=0)[:, None, None]


def _at_one_point(design: Procedure, family: Distribution, u: Point, free: Sequence[int]) -> np.ndarray:
    try:
        return expectations_of(design, family, u).held_information()[np.ix_(free, free)]
    except (EstimateError, ArithmeticError, ValueError):
        return np.full((len(free), len(free)), np.nan)


@lm.quietly
def log_root_determinant(
    designs: Sequence[Procedure], family: Distribution, u: Point, free: Sequence[int]
) -> np.ndarray:
    """Of these tests' information on the `free` parameters as held; -inf where rounding hides it."""
    columns = np.broadcast_arrays(*u)
    points = np.reshape(columns, (len(u), -1, 1)).astype(float)
    chunks = (tuple(points[:, start : start + _POINTS]) for start in range(0, points.shape[1], _POINTS))
    matrices = np.concatenate([sum(_information(each, family, at, free) for each in designs) for at in chunks])
    roots = np.sqrt(np.einsum("pii->pi", matrices))
    signs, log_sizes = np.linalg.slogdet(np.nan_to_num(matrices / roots[:, :, None] / roots[:, None, :]))
    found = log_sizes / 2 + np.log(roots).sum(axis=1)
    is_known = (signs > 0) & (log_sizes > _SINGULAR) & np.isfinite(found)
    return np.where(is_known, found, -np.inf).reshape(columns[0].shape)

"""A regression's likelihood with its batch effects integrated out by Laplace's method, or held at given values.

Given the shared parameters the batches are independent, so one pass over the rows serves them all.
Effects here are the working ones: an array of (batch, points, levels) for each `(1 | ...)` term.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.families.formulas import Point
from ...likelihoods.rows import log_contribution
from .rows import RegressionRows

_TILE = 40_000  # rows times points at once
_MOST_STEPS = 50
_SWEEPS = 4  # over the terms, where there are several
_DIFFERENCE = 0.01  # in a working effect, whose posterior SD is about 1
# Squared steps in SDs. The result must be smooth enough to take its own differences.
_NEAR, _SETTLED = 0.1, 1e-12


class Integral(NamedTuple):
    log_likelihood: np.ndarray  # (batch, points)
    modes: list[np.ndarray]


class _Given:
    """The density of the rows and the effects, given some values of the shared parameters."""

    def __init__(self, rows: RegressionRows, u: Point) -> None:
        self.rows, self.u, self.terms = rows, u, rows.rule.batches
        self.shape = np.broadcast_shapes((rows.size, 1), *(x.shape for x in u if isinstance(x, np.ndarray)))
        log_units = [batches.log_units(u) for batches in self.terms]
        self.units = [np.exp(log_unit) for log_unit in log_units]
        self.log_sds = [np.expand_dims(u[b.position], -1) - x for b, x in zip(self.terms, log_units, strict=True)]

    def log_prior(self, term: int, effects: np.ndarray) -> np.ndarray:
        return -((effects * np.exp(-self.log_sds[term])) ** 2) / 2 - self.log_sds[term] - lm.LOG_ROOT_2PI

    def by_level(self, term: int, effects: Sequence[np.ndarray]) -> np.ndarray:
        """The log-likelihood of each level of one term."""
        rows, rule, width = self.rows, self.rows.rule, len(self.terms[term].levels)
        literal = [working * unit for working, unit in zip(effects, self.units, strict=True)]
        firsts = width * np.arange(math.prod(self.shape)).reshape(*self.shape, 1)
        total = np.zeros(firsts.size * width)
        for kind, block in rows.blocks.items():
            assert block.source is not None
            own, count = rule.by_row(self.u, block.source, literal), block.count[:, None]
            log_times = tuple(log_t[:, None] for log_t in rows.log_times[kind])
            cause = None if block.cause is None else block.cause[:, None]
            terms = log_contribution(kind, rule.row_family.law, log_times, own, math.log(rows.group_size), cause)
            places = firsts + rule.level_of_row[self.terms[term]][block.source]
            weighted = np.broadcast_to(rows.unpadded(kind, terms, count) * count, places.shape)
            total += np.bincount(places.ravel(), weighted.ravel(), len(total))
        return total.reshape(*self.shape, width)

    def log_density(self, effects: Sequence[np.ndarray]) -> np.ndarray:
        priors = (self.log_prior(term, own).sum(axis=-1) for term, own in enumerate(effects))
        return np.asarray(self.by_level(0, effects).sum(axis=-1) + sum(priors))

    def slope_and_curvature(self, term: int, effects: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        down, here, up = (
            self.by_level(term, [*effects[:term], effects[term] + side * _DIFFERENCE, *effects[term + 1 :]])
            for side in (-1, 0, 1)
        )
        precision = np.exp(-2 * self.log_sds[term])
        slope = (up - down) / (2 * _DIFFERENCE) - precision * effects[term]
        return slope, np.maximum(2 * here - up - down, 0) / _DIFFERENCE**2 + precision

    def summit(self, term: int, effects: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """One term's most probable effects given the others', and the curvature there.

        Newton's steps crawl up an exponential wall. Where they do, the summit is bracketed and the bracket is halved.
        """
        here, reach = effects[term], self.terms[term].spread / self.units[term]
        low, high, last = (np.full(here.shape, value) for value in (-np.inf, np.inf, np.inf))
        for _ in range(_MOST_STEPS):
            slope, curvature = self.slope_and_curvature(term, [*effects[:term], here, *effects[term + 1 :]])
            low, high = np.where(slope > 0, here, low), np.where(slope < 0, here, high)
            step, squared_step = slope / curvature, slope * slope / curvature
            crawls = (squared_step > _NEAR) & (np.abs(step) > np.abs(last) / 2)
            ahead = here + np.where(crawls, np.sign(step) * reach, np.clip(step, -reach, reach))
            halves = np.isfinite(high - low) & (crawls | (ahead < low) | (ahead > high))
            here, last, reach = np.where(halves, (low + high) / 2, ahead), step, 2 * reach
            if not (squared_step > _SETTLED).any():
                break
        return here, curvature

    def integral(self) -> Integral:
        """A term at a time, the coarsest first. The curvature between two terms' effects is left out."""
        effects, log_volumes = [np.zeros((*self.shape, len(batches.levels))) for batches in self.terms], {}
        order = sorted(range(len(effects)), key=lambda term: len(self.terms[term].levels))
        for term in order * (_SWEEPS if len(order) > 1 else 1):
            effects[term], curvature = self.summit(term, effects)
            log_volumes[term] = (lm.LOG_ROOT_2PI - np.log(curvature) / 2).sum(axis=-1)
        return Integral(self.log_density(effects) + sum(log_volumes.values()), effects)


def _tiles(rows: RegressionRows, u: Point) -> Iterator[_Given]:
    arrays = {position: x for position, x in enumerate(u) if isinstance(x, np.ndarray) and x.shape[-1:] > (1,)}
    points, step = max((x.shape[-1] for x in arrays.values()), default=1), max(1, _TILE // (rows.size * rows.width))
    for first in range(0, points, step):
        some = list(u)
        for position, x in arrays.items():
            some[position] = x[:, first : first + step]
        yield _Given(rows, tuple(some))


@lm.quietly
def integrated(rows: RegressionRows, u: Point) -> np.ndarray:
    """The (batch, points) log-likelihood of the shared parameters in `u`. Its effects are not read."""
    return np.hstack([given.integral().log_likelihood for given in _tiles(rows, u)])


@lm.quietly
def modes(rows: RegressionRows, u: Point) -> list[np.ndarray]:
    """The most probable effects, given the shared parameters."""
    return _Given(rows, u).integral().modes


@lm.quietly
def measured_effects(rows: RegressionRows, u: Point) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each term: the most probable literal effects, and the precision with which their own rows give them."""
    given, found = _Given(rows, u), []
    effects = given.integral().modes
    for term, unit in enumerate(given.units):
        of_rows = given.slope_and_curvature(term, effects)[1] - np.exp(-2 * given.log_sds[term])
        found.append((effects[term] * unit, of_rows / unit**2))
    return found


@lm.quietly
def with_effects(rows: RegressionRows, u: Point, effects: Sequence[np.ndarray]) -> np.ndarray:
    """The log density of the rows and of these effects, which are the same at every point."""
    return np.hstack([given.log_density(effects) for given in _tiles(rows, u)])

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
_MOST_STEPS = 30
_DIFFERENCE = 0.01  # in a working effect, whose posterior SD is about 1
_SETTLED = 1e-12  # a squared step in SDs; the result must be smooth enough to take its own differences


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

    def integral(self) -> Integral:
        """Newton's steps, a term at a time. The curvature between two terms' effects is left out."""
        effects = [np.zeros((*self.shape, len(batches.levels))) for batches in self.terms]
        for _ in range(_MOST_STEPS):
            log_volume, is_settled = np.zeros(self.shape), True
            for term, batches in enumerate(self.terms):
                slope, curvature = self.slope_and_curvature(term, effects)
                longest = batches.spread / self.units[term]
                effects[term] = effects[term] + np.clip(slope / curvature, -longest, longest)
                log_volume += (lm.LOG_ROOT_2PI - np.log(curvature) / 2).sum(axis=-1)
                is_settled &= not (slope * slope > _SETTLED * curvature).any()
            if is_settled:
                break
        return Integral(self.log_density(effects) + log_volume, effects)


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
def with_effects(rows: RegressionRows, u: Point, effects: Sequence[np.ndarray]) -> np.ndarray:
    """The log density of the rows and of these effects, which are the same at every point."""
    return np.hstack([given.log_density(effects) for given in _tiles(rows, u)])

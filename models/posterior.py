"""The likelihood and the posterior of a batch of samples, in well-conditioned coordinates.

Coordinates z have shape (batch, free parameters, points) and range over the whole real line.
"""

import copy
import itertools
import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Family
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from ..likelihoods.rows import Rows
from .anchors import anchor_for
from .defaults import AtTestEnd
from .priors import Prior
from .specification import Slot, Specification
from .support import Support
from .targets import Quantity, Target, bind


class State(NamedTuple):
    u: Point
    stated: list[tuple[Prior | None, Value, bool]]  # for each slot: its prior, its value as held, whether logged
    log_slopes: list[Value]  # of each slot's natural value in its coordinate


def starting_point(specification: Specification) -> list[Value]:
    """The family's parameters in log space, with the fixed ones filled in."""
    family, fixed = specification.family, specification.fixed
    return [family._checked(name, fixed[name]) if name in fixed else 0.0 for name in family.parameters]


def natural_values(family: Family, u: list[Value] | Point, names: tuple[str, ...]) -> dict[str, Value]:
    return {p.name: p.natural(value) for p, value in zip(family._parameters, u, strict=True) if p.name in names}


def target_place(target: Target, held: Value) -> tuple[Value, Value]:
    """The (log time, log cumulative hazard) that a quantile or a reliability, held as a log, pins down."""
    if target.kind == "quantile":
        return held, np.log(-np.log1p(-target.argument))
    return np.log(target.argument), lm.log(-held)


class Likelihood:
    """The log-likelihood over each parameter's own range."""

    def __init__(self, specification: Specification, rows: Rows, anchored: bool | None = None) -> None:
        self.specification, self.rows = specification, rows
        self.family, self.slots = specification.family, specification.slots
        self.size, self.dimension = rows.size, len(self.slots)
        self._blank = starting_point(specification)
        self.log_reference = rows.location.log_failure_time
        self._quantities: dict[Target, Quantity] = {}
        self.priors = self._priors()
        self._needs = [prior._needs() if prior else () for prior in self.priors]
        last = self.slots[-1]
        at_test_end = isinstance(self.priors[-1], AtTestEnd)
        plain = not last.target and self._support(last, self.priors[-1]).is_plain
        self.anchor = anchor_for(self.family, last.position, at_test_end) if plain else None
        self.can_anchor = self.anchor is not None
        if anchored is None:
            # Without a failure the data fix no ridge to follow, though a default prior may.
            follows_a_ridge = at_test_end or (last.prior is None and self.family._parameters[last.position].power_of)
            anchored = bool(rows.location.failures.max() or follows_a_ridge)
        self.anchored = self.can_anchor and anchored

    def _priors(self) -> list[Prior | None]:
        return [None] * self.dimension

    def take(self, index: np.ndarray) -> Self:
        if len(index) == self.size and (self.size == 1 or (np.diff(index) == 1).all()):
            return self
        part = type(self)(self.specification, self.rows.take(index), self.anchored)
        part.log_reference = self.log_reference[index]
        return part

    def reanchored(self) -> Self:
        """The same in the other coordinates."""
        other = copy.copy(self)
        other.anchored = not self.anchored
        return other

    def anchored_at(self, log_reference: np.ndarray) -> Self:
        """A single sample's density, anchored at another time."""
        other = copy.copy(self)
        other.anchored, other.log_reference = True, log_reference
        return other

    def _support(self, slot: Slot, prior: Prior | None) -> Support:
        parameter = self.family._parameters[slot.position]
        lower, upper = prior._support() if prior else (parameter.lower, parameter.upper)
        return Support(lower, upper, bool(slot.target) or parameter.logged)

    def _prior_given(self, index: int, u: list[Value]) -> Prior | None:
        prior, needs = self.priors[index], self._needs[index]
        return prior._given(natural_values(self.family, u, needs)) if prior and needs else prior

    def decode(self, z: np.ndarray) -> State:
        u, stated, log_slopes = list(self._blank), [], []
        for index, slot in enumerate(self.slots):
            prior, coordinate = self._prior_given(index, u), z[:, index]
            support = self._support(slot, prior)
            if self.anchor and self.anchored and index == self.dimension - 1:
                coordinate, log_slope = self.anchor.decode(coordinate, self.log_reference, tuple(u))
                log_slopes.append(log_slope)
            held, log_slope = support.decode(coordinate)
            log_slopes.append(log_slope)
            stated.append((prior, held, support.logged))
            if slot.target:
                held = self.family._place(slot.position, *target_place(slot.target, held), tuple(u))
            u[slot.position] = held
        return State(tuple(u), stated, log_slopes)

    @lm.quietly
    def point(self, z: np.ndarray) -> Point:
        return self.decode(z).u

    @lm.quietly
    def encode(self, point: Point, margin: float = 0.0) -> np.ndarray:
        """The coordinates of (batch, points) parameter values. See `Support.encode` for `margin`."""
        u, columns = list(point), []
        for index, slot in enumerate(self.slots):
            support = self._support(slot, self._prior_given(index, u))
            held = self.quantity(slot.target).log_size(tuple(u)) if slot.target else u[slot.position]
            coordinate = support.encode(held, margin)
            if not slot.target:
                u[slot.position] = support.decode(coordinate)[0]
            if self.anchor and self.anchored and index == self.dimension - 1:
                coordinate = self.anchor.encode(coordinate, self.log_reference, tuple(u))
            columns.append(coordinate)
        z = np.empty((self.size, self.dimension, max(np.shape(column)[-1:] or (1,) for column in columns)[0]))
        for index, column in enumerate(columns):
            z[:, index] = column
        return z

    def log_likelihood(self, u: Point) -> np.ndarray:
        return self.rows.log_likelihood(self.family._law, u)

    @lm.quietly
    def log_density(self, z: np.ndarray) -> np.ndarray:
        return self.log_likelihood(self.decode(z).u)

    @lm.quietly
    def _guesses(self) -> Point:
        """(batch, candidates) values worth trying, each scaled to the data where the family allows."""
        family, where, begin = self.family, self.rows.location, dict(self.family._start)
        free = [slot.position for slot in self.slots]
        placed = next((index for index in family._placeable if index in free), None)
        if isinstance(self.priors[-1], AtTestEnd):
            placed = free[-1]
        searched = [index for index in free if index != placed]
        steps = [-1.0, -0.5, 0.0, 0.5] if family._built_in and len(searched) < 2 else [-3.0, -1.5, 0.0, 1.5, 3.0]
        if placed is None and len(searched) < 3:
            steps = [-20.0, -12.0, -6.0, -3.0, -1.5, 0.0, 1.5, 3.0, 6.0, 12.0, 20.0]
        offsets = dict(zip(searched, np.array(list(itertools.product(steps, repeat=len(searched)))).T, strict=True))
        u = list(self._blank)
        for index in sorted(searched, key=lambda index: bool(family._parameters[index].power_of)):
            parameter = family._parameters[index]
            guess = parameter.typical * (not parameter.sharpness) - parameter.sharpness * np.log(where.log_time_spread)
            guess = guess + family._time_power(index, tuple(u)) * where.log_failure_time
            u[index] = begin.get(parameter.name, guess) + offsets[index] + np.zeros((self.size, 1))
        if placed is not None:
            level = np.log(-np.log1p(-0.45 * np.maximum(where.failures, 0.5) / where.units))
            log_time = where.log_failure_time
            if not family._location_scale and searched:
                # Survivors far beyond the failures rule out most guesses that suit the failures alone.
                u = [np.tile(x, 2) if np.ndim(x) else x for x in u]
                log_time = np.repeat(np.hstack([log_time, np.log(where.end)]), len(offsets[searched[0]]), axis=1)
            u[placed] = family._place(placed, log_time, level, tuple(u))
        return tuple(u)

    def starts(self) -> tuple[np.ndarray, np.ndarray]:
        """Candidate coordinates and their log densities."""
        z = self.encode(self._guesses(), margin=0.1)
        heights = self.log_density(z)
        return z, np.where(heights < np.inf, heights, -np.inf)

    @cached_property
    def _ranges(self) -> dict[str, Support]:
        ranges = {p.name: Support(p.lower, p.upper, p.logged) for p in self.family._parameters}
        for slot, prior in zip(self.slots, self.priors, strict=True):
            if prior and not slot.target and all(isinstance(end, float) for end in prior._support()):
                ranges[slot.name] = self._support(slot, prior)
        return ranges | {name: Support(x, x, ranges[name].logged) for name, x in self.specification.fixed.items()}

    def quantity(self, target: Target) -> Quantity:
        """The target bound to this model. A function is bound afresh: what it closes over may have changed."""
        if target.kind == "function":
            return self._bind(target, tuple(x[0, x.shape[1] // 2] if np.ndim(x) else x for x in self._guesses()))
        if target not in self._quantities:
            self._quantities[target] = self._bind(target, ())
        return self._quantities[target]

    def _bind(self, target: Target, nearby: Point) -> Quantity:
        quantity = bind(target, self.family, self._ranges, nearby)
        if target.kind == "parameter" and target.name in self.specification.fixed:
            return replace(quantity, constant=self.specification.fixed[target.name])
        return quantity


class Posterior(Likelihood):
    """The posterior density of the coordinates, up to the marginal likelihood."""

    def _priors(self) -> list[Prior | None]:
        return self.specification.priors(self.rows.location)

    def log_prior(self, state: State) -> Value:
        """The prior density of the coordinates."""
        densities = (prior._log_density_held(held, logged) for prior, held, logged in state.stated if prior)
        return sum(densities) + sum(state.log_slopes)

    def log_jacobian(self, state: State) -> Value:
        """Of the family's own parameters in the coordinates."""
        total, last = sum(state.log_slopes), self.slots[-1]
        if last.target:
            held = state.stated[-1][1]
            by_time, by_level = self.family._log_place_slope(last.position, target_place(last.target, held)[0], state.u)
            total = total - held + (by_time if last.target.kind == "quantile" else by_level - np.log(-held))
            total = total + state.u[last.position] * self.family._parameters[last.position].logged
        return total

    @lm.quietly
    def evaluate(self, z: np.ndarray) -> tuple[np.ndarray, Point]:
        """The log density, with -inf where it cannot be computed, and the parameters."""
        state = self.decode(z)
        density = self.log_likelihood(state.u) + self.log_prior(state)
        return np.where(density < math.inf, density, -math.inf), state.u

    def log_density(self, z: np.ndarray) -> np.ndarray:
        return self.evaluate(z)[0]

    @lm.quietly
    def log_natural_density(self, z: np.ndarray) -> np.ndarray:
        """The density of the family's own parameters, which is what the papers maximise."""
        state = self.decode(z)
        return self.log_likelihood(state.u) + self.log_prior(state) - self.log_jacobian(state)


@lm.quietly
def draw_from_prior(
    specification: Specification, priors: list[Prior | None], size: int, rng: np.random.Generator
) -> Point:
    """(size, 1) arrays of parameter values."""
    family, u = specification.family, starting_point(specification)
    for slot, prior in zip(specification.slots, priors, strict=True):
        assert prior is not None
        given = prior._given(natural_values(family, u, prior._needs()))
        if any(np.any(getattr(given, name) < 0) for name in given._positive if getattr(given, name) is not None):
            raise DataError(f"In the prior on {slot.name}, {prior}, a function turns negative. It must stay positive.")
        held = given._draw_held(rng, (size, 1), bool(slot.target) or family._parameters[slot.position].logged)
        u[slot.position] = (
            family._place(slot.position, *target_place(slot.target, held), tuple(u)) if slot.target else held
        )
    return tuple(u)

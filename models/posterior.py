"""The likelihood and the posterior of a batch of samples, in well-conditioned coordinates.

Coordinates z have shape (batch, free parameters, points) and range over the whole real line.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.designs.base import Batch
from ..likelihoods.errors import DataError
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from ..likelihoods.rows import Rows
from .codes import BAD_PRIOR
from .coordinates.anchors import Anchor, InnerAnchor, LevelAnchor, ScoreAnchor, UnitAnchor, anchor_for
from .coordinates.ends import CLEARANCE, End, Range, clipped, marks_of
from .coordinates.guesses import composite_guesses, equally_many, plain_guesses
from .coordinates.support import Support
from .fixed_ends import between_the_ends
from .parts import Part
from .priors.defaults import AtTestEnd
from .priors.distributions import Prior
from .priors.hazard_change import ByScore, HazardChange
from .regression.rows import RegressionRows
from .regression.rule import Regression, log_stretch, to_literal, to_working
from .specification.specification import Slot, Specification
from .targets.base import Scope
from .targets.parameters import ParameterTarget
from .targets.quantities import Quantity
from .targets.target import Target


class State(NamedTuple):
    u: Point
    stated: list[tuple[Prior | None, Value, bool]]  # for each slot: its prior, its value as held, whether logged
    log_slopes: list[Value]  # of each slot's natural value in its coordinate
    log_unmixing: Value = 0.0  # the part of those that is due to literal values, where they are not the working ones


def placed(lifetimes: Part, slot: Slot, held: Value, u: Point | list[Value]) -> Value:
    """The value of a slot's parameter that gives its target this value. On arrays or tensors."""
    assert slot.target is not None
    family, parameters_in = lifetimes.population(slot.target.at)
    others = parameters_in((*u[: slot.position], 0.0, *u[slot.position + 1 :]))
    return family.place(slot.position, *slot.target.place(held), others) - others[slot.position]


class Likelihood:
    """The log-likelihood over each parameter's own range. `family` and `rows` are those of the first part."""

    def __init__(self, specification: Specification, rows: Rows, *more: Rows, anchored: bool | None = None) -> None:
        """There are rows for each part."""
        self.specification, self.rows, self.more_rows = specification, rows, more
        self.parameters, self.parts = specification.parameters, specification.parts
        self.of_family = self.parts[0].parameters_in
        self.family, self.linear, self.slots = specification.family, specification.linear, specification.slots
        self.size, self.dimension = rows.size, len(self.slots)
        self.blank = specification.blank
        self._quantities: dict[Target, Quantity] = {}
        self._asked_to_anchor = anchored

    # These are worked out when first needed, because an MLE by its own equation needs none of them.
    @cached_property
    def log_reference(self) -> np.ndarray:
        where = between_the_ends(self.rows.location, self.family)
        reference = where.log_failure_time
        if isinstance(self.anchor, LevelAnchor | ScoreAnchor):
            # The level is best known where most units were last seen.
            reference = np.maximum(reference, where.log_typical_time)
        # Survivors alone bound the level at the latest time. At any earlier one, large shapes would form a funnel.
        reference = np.where(where.failures > 0, reference, np.log(where.end))
        for position in (position for position, sign in self.family.ends.items() if sign > 0):
            first = marks_of(self.family, position, self.rows.at_centre).nearness.min(axis=1, keepdims=True)
            reference = np.where(reference > first + CLEARANCE, reference, np.log(where.end))  # after any threshold
        return reference

    @cached_property
    def ends(self) -> dict[int, End]:
        """By slot: the free parameters that the data bound."""
        bounded = ((index, slot) for index, slot in enumerate(self.slots) if slot.position in self.family.ends)
        return {index: End.of(self.parts[0], self.rows, slot.position) for index, slot in bounded}

    @cached_property
    def priors(self) -> list[Prior | None]:
        return self._priors()

    @cached_property
    def _needs(self) -> list[tuple[str, ...]]:
        return [prior.needs() if prior else () for prior in self.priors]

    @cached_property
    def _literal(self) -> list[bool]:
        return [self.specification.is_literal(slot) for slot in self.slots]

    @cached_property
    def anchor(self) -> Anchor | None:
        last, prior = self.slots[-1], self.priors[-1]
        plain = not last.target and not self.family.components and self._is_plain(last, prior)
        return anchor_for(self.family, last.position, isinstance(prior, AtTestEnd)) if plain else None

    @cached_property
    def inner_anchors(self) -> dict[int, InnerAnchor]:
        """By slot: those of a family that is built from others, which has one for each leaf; and signed rates'."""
        found, leaves = {}, self.family.leaves if self.family.components else ()
        for leaf in (leaf for leaf in leaves if leaf.anchored):
            own = [index for index, slot in enumerate(self.slots) if slot.position in leaf.positions]
            if not own or sum(self.slots[own[-1]].position in other.positions for other in leaves) > 1:
                continue
            slot, prior = self.slots[own[-1]], self.priors[own[-1]]
            anchor = anchor_for(leaf.family, leaf.positions.index(slot.position), isinstance(prior, AtTestEnd))
            if anchor and not slot.target and self._is_plain(slot, prior):
                where = between_the_ends(self.rows.seen_by(self.family, leaf).location, leaf.family)
                # Without a failure the data fix no ridge to follow, though a default prior does.
                if where.failures.max() or isinstance(prior, AtTestEnd):
                    enough = where.failures > bool(leaf.family.ends)  # a threshold may lie on a lone failure
                    reference = np.where(enough, where.log_failure_time, np.log(where.end))
                    found[own[-1]] = InnerAnchor(anchor, leaf, reference)
        for index, slot in enumerate(self.slots):
            if self.parameters[slot.position].per_time and self._is_plain(slot, self.priors[index]):
                leaf = self.family.holder(slot.position)
                found[index] = InnerAnchor(UnitAnchor(), leaf, self.rows.seen_by(self.family, leaf).location.log_width)
        return found

    def _anchor_of(self, index: int, u: list[Value]) -> tuple[Anchor, np.ndarray, Point] | None:
        """A slot's anchor, if it is in use, with its reference time and its family's parameters."""
        if inner := self.inner_anchors.get(index):
            return inner.anchor, inner.log_reference, inner.leaf.parameters_in(u)
        if index == self.dimension - 1 and self.anchor and self.anchored:
            return self.anchor, self.log_reference, self.of_family(u)
        return None

    @property
    def can_anchor(self) -> bool:
        return self.anchor is not None

    @cached_property
    def anchored(self) -> bool:
        if self._asked_to_anchor is not None or not self.can_anchor:
            return self.can_anchor and bool(self._asked_to_anchor)
        # Without a failure the data fix no ridge to follow, though a default prior may.
        last = self.slots[-1]
        by_power = last.prior is None and self.parameters[last.position].power_of
        return bool(self.rows.location.failures.max() or isinstance(self.priors[-1], AtTestEnd) or by_power)

    @classmethod
    def of(cls, specification: Specification, batch: Batch) -> Self:
        return cls(specification, *(part.rows_in(batch) for part in specification.parts))

    @property
    def rule(self) -> Regression | None:
        return self.parts[0].rule

    @property
    def is_one_population(self) -> bool:
        """Whether the vector is just the family's parameters, as shortcuts for special families assume."""
        return not self.more_rows and self.rule is None

    @property
    def family_dimension(self) -> int:
        """How many of the family's own parameters are free."""
        return sum(slot.position in self.parts[0].positions for slot in self.slots)

    @property
    def all_rows(self) -> tuple[Rows, ...]:
        return (self.rows, *self.more_rows)

    def _priors(self) -> list[Prior | None]:
        return [None] * self.dimension

    def take(self, index: np.ndarray) -> Self:
        if len(index) == self.size and (self.size == 1 or (np.diff(index) == 1).all()):
            return self
        part = type(self)(self.specification, *(rows.take(index) for rows in self.all_rows), anchored=self.anchored)
        part.log_reference = self.log_reference[index]
        part.inner_anchors = {
            i: a._replace(log_reference=a.log_reference[index]) for i, a in self.inner_anchors.items()
        }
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
        parameter = self.parameters[slot.position]
        lower, upper = prior.support() if prior else (parameter.lower, parameter.upper)
        return Support(lower, upper, bool(slot.target) or parameter.logged)

    def _is_plain(self, slot: Slot, prior: Prior | None) -> bool:
        """Whether a slot's coordinate is its value as held, so that an anchor can stand in for it."""
        return self._support(slot, prior).is_plain and not isinstance(prior, HazardChange)

    def _range(self, index: int, prior: Prior | None, u: list[Value]) -> Range:
        """What a slot's coordinate covers: the prior's support, less any part that the data rule out."""
        slot = self.slots[index]
        if index not in self.ends:
            return ByScore(prior) if isinstance(prior, HazardChange) else self._support(slot, prior)
        log_offset = self.linear.line(slot.position, u)[0] if self._literal[index] else 0.0
        return self.ends[index].within(self._support(slot, prior), u, log_offset)

    def prior_given(self, index: int, u: Point | list[Value]) -> Prior | None:
        prior, needs = self.priors[index], self._needs[index]
        return prior.given(self.specification.natural_values(u, needs)) if prior and needs else prior

    def decode(self, z: np.ndarray, with_slopes: bool = True) -> State:
        u, stated, log_slopes, log_unmixing = list(self.blank), [], [], 0.0
        for index, slot in enumerate(self.slots):
            prior, coordinate = self.prior_given(index, u), z[:, index]
            support = self._range(index, prior, u)
            anchoring = self._anchor_of(index, u)
            if anchoring and isinstance(anchoring[0], LevelAnchor) and not with_slopes:  # its slope is costly
                coordinate = anchoring[0].held(coordinate, *anchoring[1:])
            elif anchoring:
                coordinate, log_slope = anchoring[0].decode(coordinate, *anchoring[1:])
                log_slopes.append(log_slope)
            line = self.linear.line(slot.position, u) if self._literal[index] else None
            if line and support.is_plain:  # the coordinate is then the working value
                coordinate = line[0] + np.exp(line[1]) * coordinate
                log_slopes.append(line[1])
            held, log_slope = support.decode(coordinate)
            log_slopes.append(log_slope)
            stated.append((prior, held, support.logged))
            if slot.target:
                held = placed(self.parts[0], slot, held, u)
            elif line:
                held = to_working(self.parameters[slot.position], line, held)
                log_unmixing = log_unmixing + log_stretch(self.parameters[slot.position], line, held)
            u[slot.position] = held
        return State(tuple(u), stated, log_slopes, log_unmixing)

    @lm.quietly
    def point(self, z: np.ndarray) -> Point:
        return self.decode(z, with_slopes=False).u

    @lm.quietly
    def encode(self, point: Point, margin: float = 0.0) -> np.ndarray:
        """The coordinates of (batch, points) parameter values. See `Support.encode` for `margin`."""
        u, columns = list(point), []
        for index, slot in enumerate(self.slots):
            support = self._range(index, self.prior_given(index, u), u)
            held = self.quantity(slot.target).log_size(tuple(u)) if slot.target else u[slot.position]
            if self._literal[index] and not support.is_plain:
                parameter, line = self.parameters[slot.position], self.linear.line(slot.position, u)
                coordinate = support.encode(to_literal(parameter, line, held), margin)
                u[slot.position] = to_working(parameter, line, support.decode(coordinate)[0])
            else:
                coordinate = support.encode(held, margin)
                if not slot.target:
                    u[slot.position] = support.decode(coordinate)[0]
            if anchoring := self._anchor_of(index, u):
                coordinate = anchoring[0].encode(coordinate, *anchoring[1:])
            columns.append(coordinate)
        z = np.empty((self.size, self.dimension, max(np.shape(column)[-1:] or (1,) for column in columns)[0]))
        for index, column in enumerate(columns):
            z[:, index] = column
        return z

    def log_likelihood(self, u: Point) -> np.ndarray:
        total = self.parts[0].log_likelihood(self.rows, u)
        for part, rows in zip(self.parts[1:], self.more_rows, strict=True):
            total = total + part.log_likelihood(rows, u)
        return total

    @lm.quietly
    def log_density(self, z: np.ndarray) -> np.ndarray:
        return self.log_likelihood(self.decode(z).u)

    def guesses(self) -> Point:
        """(batch, candidates) values worth trying. Where parts have unequal numbers of them, the fewer repeat."""
        u, free = list(self.blank), [slot.position for slot in self.slots]
        placed = free[-1] if isinstance(self.priors[-1], AtTestEnd) else None
        for part, rows in zip(self.parts, self.all_rows, strict=True):
            own = [part.positions.index(position) for position in free if position in part.positions]
            if part.family.components:
                values = composite_guesses(part.family, rows, part.parameters_in(u), own)
            else:
                values = plain_guesses(
                    part.family, rows, part.parameters_in(u), own, placed if rows is self.rows else None
                )
            for position, value in zip(part.positions, values, strict=True):
                u[position] = value
        if isinstance(self.rows, RegressionRows):
            for position in set(free) & set(self.rows.pilot):
                u[position] = self.rows.pilot[position] + self.parameters[position].typical
        if not self.is_one_population:
            u = equally_many(u)
        return tuple(u)

    def starts(self) -> tuple[np.ndarray, np.ndarray]:
        """Candidate coordinates and their log densities."""
        z = self.encode(self.guesses(), margin=0.1)
        heights = self.log_density(z)
        return z, np.where(heights < np.inf, heights, -np.inf)

    @cached_property
    def _ranges(self) -> dict[str, Support]:
        ranges = {p.name: Support(p.lower, p.upper, p.logged) for p in self.parameters}
        for slot, prior in zip(self.slots, self.priors, strict=True):
            moved = slot.position in self.linear.needs and slot.position not in self.linear.positions
            is_on_it = not (slot.target or moved or self.specification.is_working(slot))
            if prior and is_on_it and all(isinstance(end, float) for end in prior.support()):
                ranges[slot.name] = self._support(slot, prior)
        for index, end in self.ends.items() if self.size == 1 else ():
            if self.priors[index] and not end.moves:
                ranges[end.name] = clipped(ranges[end.name], end.sign, end.limit.item())
        return ranges | {name: Support(x, x, ranges[name].logged) for name, x in self.specification.fixed.items()}

    def quantity(self, target: Target) -> Quantity:
        """The target bound to this model."""
        if target.is_bound_once and target in self._quantities:
            return self._quantities[target]
        quantity = target.bind(
            Scope(self.parameters, self.parts[0], self._ranges, self._nearby, self.specification.fixed)
        )
        if target.is_bound_once:
            self._quantities[target] = quantity
        return quantity

    def end_named_by(self, target: Target) -> End | None:
        """The end that a target is, if it is one that has the same bound under every condition."""
        named = (end for end in self.ends.values() if end.name == target.name and not end.moves)
        return next(named, None) if isinstance(target, ParameterTarget) else None

    def _nearby(self) -> Point:
        return tuple(x[0, x.shape[1] // 2] if np.ndim(x) else x for x in self.guesses())


class Posterior(Likelihood):
    """The posterior density of the coordinates, up to the marginal likelihood."""

    def _priors(self) -> list[Prior | None]:
        return self.specification.priors(self.all_rows)

    @property
    def written_out(self) -> Specification:
        """With each default as these data set it, so that other data meet the same prior in the same coordinates."""
        slots = tuple(
            slot._replace(prior=prior, centred=not self.specification.is_literal(slot))
            for slot, prior in zip(self.slots, self.priors, strict=True)
        )
        return replace(self.specification, slots=slots)

    def log_prior(self, state: State) -> Value:
        """The prior density of the coordinates."""
        densities = (prior.log_density_held(held, logged) for prior, held, logged in state.stated if prior)
        factors = (joint.log_factor(state.u) for joint in self.specification.joints)
        return sum(densities) + sum(factors) + sum(state.log_slopes)

    def log_jacobian(self, state: State) -> Value:
        """Of the model's own parameters in the coordinates."""
        total, last = sum(state.log_slopes) - state.log_unmixing, self.slots[-1]
        if last.target:
            held = state.stated[-1][1]
            family, parameters_in = self.parts[0].population(last.target.at)
            log_t = last.target.place(held)[0]
            by_time, by_level = family.log_place_slope(last.position, log_t, parameters_in(state.u))
            total = total - held + last.target.log_place_slope(held, by_time, by_level)
            total = total + state.u[last.position] * self.parameters[last.position].logged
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
    lifetimes, u = specification.parts[0], list(specification.blank)
    jointly: dict[int, np.ndarray] = {}
    for slot, prior in zip(specification.slots, priors, strict=True):
        assert prior is not None
        if joint := specification.joint_over(slot.position):
            if not joint.proper:
                raise DataError(BAD_PRIOR("Nothing can be drawn from a prior that may be improper. Use a proper one."))
            if slot.position not in jointly:
                jointly |= joint.draw(tuple(u), size, rng)
            u[slot.position] = jointly[slot.position]
            continue
        given = prior.given(specification.natural_values(u, prior.needs()))
        if any(np.any(getattr(given, name) < 0) for name in given.positive_hypers if getattr(given, name) is not None):
            raise DataError(
                BAD_PRIOR(f"In the prior on {slot.name}, {prior}, a function turns negative. It must stay positive.")
            )
        held = given.draw_held(rng, (size, 1), bool(slot.target) or specification.parameters[slot.position].logged)
        if slot.target:
            held = placed(lifetimes, slot, held, u)
        elif specification.is_literal(slot):
            held = to_working(specification.parameters[slot.position], lifetimes.linear.line(slot.position, u), held)
        u[slot.position] = held
    linear = lifetimes.linear
    return linear.with_effects_drawn(u, size, rng) if linear.has_many_batches else tuple(u)

"""A model before it meets data: its parameters, parts, fixed values and stated priors, checked once."""

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ...likelihoods import checks
from ...likelihoods import logmath as lm
from ...likelihoods.codes import CONFLICTING_INPUT, MISSING_INPUT, WRONG_TYPE
from ...likelihoods.errors import DataError, quoted, unknown
from ...likelihoods.families.distribution import Distribution, Parameter, Params
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ...likelihoods.names import as_known
from ...likelihoods.notices import Spelled
from ...likelihoods.rows import Rows
from ..codes import BAD_PRIOR, NEEDS_CONDITION
from ..coordinates.ends import movers
from ..parts import Part, RegressionPart
from ..priors.defaults import AtTestEnd, Centred, default_of_regression, default_prior, is_set_at_test_end
from ..priors.distributions import Prior
from ..priors.first_default import first_default_prior
from ..priors.joint import Joint
from ..regression.rule import LinearModel, Regression
from ..spelling import same_name
from ..targets.parameters import ParameterTarget
from ..targets.target import Target, as_target
from .stating import (
    Priors,
    TargetWithPrior,
    position_replaced_by,
    prior_mapping,
    require_open_to_a_prior,
    stated_on_parameter,
    stated_on_target,
)


class Slot(NamedTuple):
    """One free dimension. Its prior is on the parameter, or on a `target` that then decides the parameter."""

    position: int  # among the model's parameters
    name: str
    prior: Prior | None  # None for the default
    target: TargetWithPrior | None = None
    at_test_end: bool = False  # whether the default is stated for the cumulative hazard there
    centred: bool = False  # whether a stated prior is on a regression's working parameter, as the defaults are


@dataclass(frozen=True, eq=False)
class Specification:
    """The first part is the lifetimes', and its family's parameters come first, in their own order."""

    parameters: tuple[Parameter, ...]
    parts: tuple[Part, ...]
    fixed: dict[str, float]
    slots: tuple[Slot, ...]  # each after those it depends on
    first_default: bool = False  # whether the defaults are those of the first release
    joints: tuple[Joint, ...] = ()  # the factors of the prior that are not those of one slot

    @classmethod
    def checked(
        cls,
        family: Distribution,
        prior: Priors | None = None,
        fixed: Mapping[str, float] | None = None,
        more: Sequence[Part] = (),
        rule: Regression | None = None,
    ) -> "Specification":
        """The parameters of `more` parts join the list under their own names, after those of the lifetimes' `rule`."""
        lifetimes = RegressionPart(family, rule=rule) if rule else Part(family)
        own = (*family.parameters, *lifetimes.linear.parameters)
        parameters = tuple({p.name: p for p in (*own, *(p for part in more for p in part.family.parameters))}.values())
        names = tuple(parameter.name for parameter in parameters)
        parts = tuple(_placed(part, names) for part in (lifetimes, *more))
        values = _checked_fixed(family, own, fixed)
        unslotted = {*values, *(names[position] for position in lifetimes.linear.effects_without_slots)}
        slots = {name: Slot(i, name, None) for i, name in enumerate(names) if name not in unslotted}
        stated = {as_target(key, names): value for key, value in prior_mapping(prior).items()}
        for target in sorted(stated, key=lambda target: not isinstance(target, ParameterTarget)):
            if not isinstance(target, ParameterTarget):
                _require_condition(parts[0], target)
            slot = _stated_slot(family, parameters, target, stated[target], slots)
            slots[names[slot.position]] = slot
        return cls(parameters, parts, values, ())._with_slots(_with_default_at_test_end(family, list(slots.values())))

    @cached_property
    def family(self) -> Distribution:
        return self.parts[0].family

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.fixed)

    @property
    def proper(self) -> bool:
        alone = (slot.prior for slot in self.slots if slot.prior and not self.joint_over(slot.position))
        return all(prior.proper for prior in alone) and all(joint.proper for joint in self.joints)

    @property
    def has_only_slot_priors(self) -> bool:
        """Whether the prior is just the product of the slots' own, as conjugate formulas assume."""
        return all(joint.is_constant for joint in self.joints)

    @property
    def has_hard_edges(self) -> bool:
        return any(joint.has_hard_edges for joint in self.joints)

    def joint_over(self, position: int) -> Joint | None:
        return next((joint for joint in self.joints if position in joint.positions), None)

    def with_joint(self, joint: Joint, slots: Sequence[Slot]) -> "Specification":
        """These slots take the place of those at their positions."""
        merged = {slot.position: slot._replace(at_test_end=False) for slot in (*self.slots, *slots)}
        joined = replace(self, joints=(*self.joints, joint))
        return joined._with_slots(_with_default_at_test_end(self.family, list(merged.values())))

    @property
    def stated_priors(self) -> dict[str, Prior | None]:
        """As a user would give them, in the parameters' order; None for a default. Batch effects have none."""
        stated: dict[str, Prior | None] = {}
        for slot in sorted(self.slots, key=lambda slot: slot.position):
            if joint := self.joint_over(slot.position):
                stated |= joint.stated
            elif slot.position not in self.linear.effects:
                stated[slot.name] = slot.prior
        return stated

    @cached_property
    def blank(self) -> Point:
        """The parameters in log space, with the fixed ones filled in and 0 for the rest."""
        return tuple(p.checked(self.fixed[p.name]) if p.name in self.fixed else 0.0 for p in self.parameters)

    @lm.quietly
    def natural_values(self, u: Point | list[Value], names: Sequence[str] | None = None) -> dict[str, Value]:
        """By default, those of the free parameters."""
        wanted = set(self.free if names is None else names)
        return {p.name: p.natural(value) for p, value in zip(self.parameters, u, strict=True) if p.name in wanted}

    def literal(self, u: Point) -> Point:
        """The point as users know it. It differs only for a regression, whose vector holds working parameters."""
        return tuple(self.linear.literal_at(position, u) for position in range(len(u)))

    def reported(self, u: Point) -> dict[str, Value]:
        """The free parameters' literal values, in their natural units."""
        return self.natural_values(self.literal(u))

    def point(self, params: Params) -> Point:
        """The lifetimes' vector, from a user's value for each of their free parameters."""
        if not isinstance(params, Mapping):
            return self.family.one_point(params)  # which says what is wrong
        given = {as_name(name, self.names): value for name, value in {**self.fixed, **params}.items()}
        if not (more := {p.name: p for p in self.linear.parameters}):
            return self.family.one_point(given)
        if missing := [name for name in more if name not in given]:
            raise DataError(MISSING_INPUT(f"The formula also needs a value for {', '.join(missing)}."))
        own = self.family.one_point({name: value for name, value in given.items() if name not in more})
        return self.linear.working(
            dict(enumerate((*own, *(p.checked(checks.finite(given[p.name], p.name)) for p in more.values()))))
        )

    @cached_property
    def rule(self) -> Regression | None:
        return self.parts[0].rule

    @property
    def linear(self) -> LinearModel:
        return self.parts[0].linear

    @cached_property
    def shown(self) -> tuple[str, ...]:
        """The free parameters, less the batch effects."""
        effects = self.linear.effects
        return tuple(name for position, name in enumerate(self.names) if position not in effects and name in self.free)

    def is_literal(self, slot: Slot) -> bool:
        """Whether a slot's prior is on a literal parameter that differs from the working one."""
        if slot.position not in self.linear.needs or slot.target or slot.centred:
            return False
        return slot.prior is not None or slot.position in self.linear.effects

    def is_working(self, slot: Slot) -> bool:
        """Whether it is on a working parameter that differs from the literal one."""
        return slot.position in self.linear.needs and not slot.target and not self.is_literal(slot)

    def home(self, position: int) -> tuple[int, int]:
        """The first part that uses a parameter, and where it stands among that family's."""
        index = next(index for index, part in enumerate(self.parts) if position in part.positions)
        return index, self.parts[index].positions.index(position)

    def priors(self, rows: Sequence[Rows] = ()) -> list[Prior | None]:
        """The prior of each slot. The defaults are suited to each part's `rows`."""
        return [slot.prior or self._default(slot, rows) for slot in self.slots]

    def _default(self, slot: Slot, rows: Sequence[Rows]) -> Prior:
        if slot.position in self.linear.positions:
            return default_of_regression(self.linear, slot.position)
        part, position = self.home(slot.position)
        family = self.parts[part].family
        if self.first_default:
            return first_default_prior(family, position, rows[part].location)
        leaf = family.holder(position)
        where = rows[part].seen_by(family, leaf).location
        return default_prior(leaf.family, leaf.positions.index(position), slot.at_test_end, where)

    def under_first_default(self) -> "Specification":
        return replace(self, first_default=True)._with_slots([slot._replace(at_test_end=False) for slot in self.slots])

    def without_priors(self) -> "Specification":
        """The parameters alone, in the order that suits the likelihood."""
        return self._bare

    @cached_property
    def _bare(self) -> "Specification":
        # A regression's rule holds its data, which a cache shared by all models must not keep alive.
        return (_without_priors.__wrapped__ if self.rule else _without_priors)(
            self.parameters, self.parts, tuple(self.fixed.items())
        )

    @cached_property
    def independent(self) -> tuple["Specification", ...]:
        """One for each set of parts that shares no parameter with the rest. The lifetimes' is the first."""
        groups: list[list[Part]] = []
        for part in self.parts:
            linked = [group for group in groups if any(set(part.uses) & set(other.uses) for other in group)]
            groups = [*(group for group in groups if group not in linked), [*(p for g in linked for p in g), part]]
        if len(groups) == 1:
            return (self,)
        in_order = sorted(sorted(map(self.parts.index, group)) for group in groups)
        return tuple(self._restricted([self.parts[index] for index in group]) for group in in_order)

    def _restricted(self, parts: list[Part]) -> "Specification":
        kept = sorted({position for part in parts for position in part.uses})
        names = tuple(self.names[position] for position in kept)
        fixed = {name: value for name, value in self.fixed.items() if name in names}
        parameters = tuple(self.parameters[position] for position in kept)
        placed, joints = tuple(_placed(p, names) for p in parts), self.joints if self.parts[0] in parts else ()
        smaller = Specification(parameters, placed, fixed, (), self.first_default, joints)
        return smaller._with_slots(
            [s._replace(position=kept.index(s.position)) for s in self.slots if s.position in kept]
        )

    def side_by_side(self, points: Sequence[Point]) -> Point:
        """One point of the whole model, from one of each of its `independent` specifications."""
        values = {
            n: x for each, u in zip(self.independent, points, strict=True) for n, x in zip(each.names, u, strict=True)
        }
        return tuple(values[name] for name in self.names)

    def within(self, each: "Specification", u: Point) -> Point:
        """The reverse of `side_by_side`."""
        return tuple(u[self.names.index(name)] for name in each.names)

    def filled(self, free: Sequence[np.ndarray]) -> Point:
        """A point from the values of the free parameters, in log space and in their order."""
        values = dict(zip(self.free, free, strict=True))
        return tuple(values.get(name, blank) for name, blank in zip(self.names, self.blank, strict=True))

    def _with_slots(self, slots: list[Slot]) -> "Specification":
        return replace(self, slots=_in_dependency_order(self, sorted(slots, key=lambda slot: slot.position)))


def _placed(part: Part, names: tuple[str, ...]) -> Part:
    return replace(part, positions=tuple(map(names.index, part.family.names)))


def as_name(name: str, names: Sequence[str]) -> str:
    coefficient = next((known for known in names if "[" in known and same_name(known) == same_name(str(name))), None)
    return coefficient or (as_known(name, names) if isinstance(name, str) else name)


def _require_condition(lifetimes: Part, target: Target) -> None:
    if lifetimes.linear.covariates and target.at is None:
        raise DataError(
            NEEDS_CONDITION(
                f"A prior on {target.name} needs its condition. Write ",
                Spelled("the key as lb.quantile(0.1, at={'celsius': 40}), or", "its name", "its name"),
                " as 'B10 at celsius=40'.",
            )
        )
    lifetimes.population(target.at)


def checked_values(fixed: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(fixed or {}, Mapping):
        raise DataError(WRONG_TYPE(f"fixed must be a dict such as {{'c': 2}}, not {quoted(fixed)}."))
    return {name: checks.finite(value, f"The fixed {name}") for name, value in (fixed or {}).items()}


def _checked_fixed(
    family: Distribution, own: tuple[Parameter, ...], fixed: Mapping[str, float] | None
) -> dict[str, float]:
    by_name = {parameter.name: parameter for parameter in own}
    values = {as_name(name, list(by_name)): value for name, value in checked_values(fixed).items()}
    for name, value in values.items():
        if name not in by_name or "[1|" in name:
            raise unknown(f"parameter of {family.name}", name, (known for known in by_name if "[1|" not in known))
        by_name[name].checked(value)
    if len(values) == len(own):
        raise DataError(
            CONFLICTING_INPUT("Every parameter is fixed, so there is nothing to estimate. Free at least one.")
        )
    return values


@lru_cache(maxsize=64)
def _without_priors(
    parameters: tuple[Parameter, ...], parts: tuple[Part, ...], fixed: tuple[tuple[str, float], ...]
) -> Specification:
    bare = Specification(parameters, parts, dict(fixed), ())
    unslotted = bare.linear.effects_without_slots
    slots = [Slot(i, name, None) for i, name in enumerate(bare.names) if i not in unslotted and name in bare.free]
    return replace(bare, slots=_in_dependency_order(bare, slots))


def _stated_slot(
    family: Distribution, parameters: tuple[Parameter, ...], target: Target, stated: object, slots: dict[str, Slot]
) -> Slot:
    if target.cause is not None:
        raise DataError(BAD_PRIOR(f"A prior cannot be put on {target.name}. Put it on that cause's parameters."))
    if not isinstance(target, ParameterTarget):
        target = require_open_to_a_prior(target)
        taken = any(slot.target for slot in slots.values())
        open_to_it = [] if taken else [slot.position for slot in slots.values() if slot.prior is None]
        position = position_replaced_by(target, family, open_to_it)
        return Slot(position, target.name, stated_on_target(stated, target), target)
    if "[1|" in target.name:
        raise DataError(BAD_PRIOR(f"{target.name} follows the SD of its batches. Put the prior on that."))
    if target.name not in slots:
        raise DataError(CONFLICTING_INPUT(f"{target.name} is both fixed and given a prior. Drop one of the two."))
    position = slots[target.name].position
    centred = isinstance(stated, Centred | AtTestEnd)
    prior = stated_on_parameter(stated.inner if isinstance(stated, Centred) else stated, parameters[position], family)
    return Slot(position, target.name, prior, centred=centred)


def _with_default_at_test_end(family: Distribution, slots: list[Slot]) -> list[Slot]:
    """Unless a stated prior already says how long units live, or depends on the parameter that would."""
    if any(slot.target for slot in slots):
        return slots
    needed = {name for slot in slots if slot.prior for name in slot.prior.needs()}
    open_to_it = [s.position for s in slots if s.prior is None and s.name not in needed and s.name in family.names]
    free = [slot.position for slot in slots]
    chosen = [position for position in open_to_it if is_set_at_test_end(family, position, free)]
    return [slot._replace(at_test_end=slot.position in chosen) for slot in slots]


@lru_cache(maxsize=256)
def _sorted(needs: tuple[tuple[str, frozenset[str]], ...]) -> tuple[str, ...]:
    return tuple(graphlib.TopologicalSorter({name: sorted(wanted) for name, wanted in needs}).static_order())


def _beside(specification: Specification, position: int) -> set[str]:
    """The other parameters of the same leaf, and those that belong to no family of lifetimes."""
    family = specification.family
    if not family.components:
        return set(specification.names) - {specification.names[position]}
    beyond = specification.names[len(family.names) :]
    return {*family.holder(position).family.names, *beyond} - {specification.names[position]}


def _in_dependency_order(specification: Specification, in_order: list[Slot]) -> tuple[Slot, ...]:
    # An end comes first where it can: given that, the rest is an ordinary family's posterior.
    in_order = sorted(in_order, key=lambda slot: slot.position not in specification.family.ends)
    slots = {specification.names[slot.position]: slot for slot in in_order}
    needs: dict[str, set[str]] = {}
    for name, slot in slots.items():
        parameter = specification.parameters[slot.position]
        by_default = (parameter.power_of, None if specification.first_default else parameter.tuning.limit_over)
        needs[name] = set(slot.prior.needs() if slot.prior else filter(None, by_default))
        part = next(part for part in specification.parts if slot.position in part.uses)
        own = [specification.names[position] for position in part.uses]
        if strangers := needs[name] - set(own):
            raise unknown(f"parameter in the prior on {slot.name}:", min(strangers), own)
        needs[name] |= {specification.names[position] for position in part.linear.needs.get(slot.position, ())}
        if slot.position in specification.family.ends:
            needs[name] |= {specification.names[position] for position in movers(part, slot.position)}
        if slot.target:
            needs[name] |= set(slots) - {name}
        elif slot.at_test_end:
            needs[name] |= _beside(specification, slot.position)
    for leaf in specification.family.leaves:
        if leaf.family.anchored_index is not None:
            position = leaf.positions[leaf.family.anchored_index]
            last = specification.names[position]
            if last in slots and not any(last in wanted for wanted in needs.values()):
                needs[last] |= _beside(specification, position)
    try:
        order = _sorted(tuple((name, frozenset(needs[name] & slots.keys())) for name in slots))
        return tuple(slots[name] for name in order)
    except graphlib.CycleError as error:
        raise DataError(
            BAD_PRIOR(
                f"The priors depend on each other in a circle ({' -> '.join(error.args[1])}). Give one of these "
                "parameters a prior with plain numbers."
            )
        ) from None

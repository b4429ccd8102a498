"""A model before it meets data: its family, fixed values and stated priors, checked once."""

import graphlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.errors import DataError, quoted, unknown
from ..likelihoods.families.distribution import Family, Parameter
from ..likelihoods.rows import Location
from .defaults import AtTestEnd, default_prior, position_set_at_test_end
from .first_default import first_default_prior
from .prior_text import parse_paper_prior, parse_prior
from .priors import Between, LogFlat, Normal, Prior, cut, is_dependent
from .targets import Target, as_target


class Slot(NamedTuple):
    """One free dimension. Its prior is on the parameter, or on a `target` that then decides the parameter."""

    position: int  # among the family's parameters
    name: str
    prior: Prior | None  # None for the default
    target: Target | None = None
    at_test_end: bool = False  # whether the default is stated for the cumulative hazard there


@dataclass(frozen=True, eq=False)
class Specification:
    family: Family
    fixed: dict[str, float]
    slots: tuple[Slot, ...]  # each after those it depends on
    first_default: bool = False  # whether the defaults are those of the first release

    @classmethod
    def checked(cls, family: str | Family, prior: Any = None, fixed: Any = None) -> "Specification":
        family = Family.named(family)
        if not isinstance(fixed or {}, Mapping):
            raise DataError(f"fixed must be a dict such as {{'c': 2}}, not {quoted(fixed)}.")
        values = {name: checks.finite(value, f"The fixed {name}") for name, value in (fixed or {}).items()}
        for name, value in values.items():
            family._checked(name, value)
        if len(values) == len(family.parameters):
            raise DataError("Every parameter is fixed, so there is nothing to estimate. Free at least one.")
        slots = {name: Slot(i, name, None) for i, name in enumerate(family.parameters) if name not in values}
        stated = {as_target(key, family.parameters): value for key, value in prior_mapping(prior).items()}
        for target in sorted(stated, key=lambda target: target.kind != "parameter"):
            slot = _stated_slot(family, target, stated[target], slots)
            slots[family.parameters[slot.position]] = slot
        return cls(family, values, _in_dependency_order(family, _with_default_at_test_end(family, slots)))

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.family.parameters if name not in self.fixed)

    @property
    def proper(self) -> bool:
        return all(slot.prior is None or slot.prior._proper for slot in self.slots)

    def priors(self, where: Location | None) -> list[Prior | None]:
        """The prior of each slot, with the defaults suited to where the samples lie."""
        return [slot.prior or self._default(slot, where) for slot in self.slots]

    def _default(self, slot: Slot, where: Location | None) -> Prior:
        assert where is not None, "a default prior needs data"
        if self.first_default:
            return first_default_prior(self.family, slot.position, where)
        return default_prior(self.family, slot.position, slot.at_test_end, where)

    def under_first_default(self) -> "Specification":
        slots = {self.family.parameters[slot.position]: slot._replace(at_test_end=False) for slot in self.slots}
        in_order = {name: slots[name] for name in self.free}
        return Specification(self.family, self.fixed, _in_dependency_order(self.family, in_order, True), True)

    def without_priors(self) -> "Specification":
        """The parameters alone, in the order that suits the likelihood."""
        return _without_priors(self.family, tuple(self.fixed.items()))


@lru_cache(maxsize=64)
def _without_priors(family: Family, fixed: tuple[tuple[str, float], ...]) -> Specification:
    slots = {name: Slot(i, name, None) for i, name in enumerate(family.parameters) if name not in dict(fixed)}
    return Specification(family, dict(fixed), _in_dependency_order(family, slots))


def _with_default_at_test_end(family: Family, slots: dict[str, Slot]) -> dict[str, Slot]:
    """Unless a stated prior already says how long units live, or depends on the parameter that would."""
    position = position_set_at_test_end(family)
    slot = None if position is None else slots.get(family.parameters[position])
    if slot is None or slot.prior:
        return slots
    if any(other.target or (other.prior and slot.name in other.prior._needs()) for other in slots.values()):
        return slots
    return slots | {slot.name: slot._replace(at_test_end=True)}


def prior_mapping(prior: Any) -> dict[Any, Any]:
    if prior is None:
        return {}
    if isinstance(prior, str):
        return dict(parse_paper_prior(prior))
    if not isinstance(prior, Mapping):
        raise DataError(f"prior must be a dict such as {{'k': lb.Gamma(2, 1)}}, not {quoted(prior)}.")
    return dict(prior)


def _stated_slot(family: Family, target: Target, stated: Any, slots: dict[str, Slot]) -> Slot:
    if target.kind == "parameter":
        if target.name not in slots:
            raise DataError(f"{target.name} is both fixed and given a prior. Drop one of the two.")
        position = slots[target.name].position
        if isinstance(stated, AtTestEnd):
            stated = _for_family(stated, family, position)
        return Slot(position, target.name, _as_prior(stated, family._parameters[position]))
    if target.kind not in ("quantile", "reliability") or not target.argument:
        raise DataError(f"A prior can be put on a parameter, a quantile(p) or a reliability(t), not on {target.name}.")
    open_to_it = [slot for slot in slots.values() if slot.position in family._placeable and slot.prior is None]
    if not open_to_it or any(slot.target for slot in slots.values()):
        names = " or ".join(family.parameters[index] for index in family._placeable)
        raise DataError(
            f"A prior on {target.name} takes the place of the prior on {names or 'a scale, which this family lacks'}. "
            "Give at most one such prior, and leave that parameter free and without a prior of its own."
        )
    position = max(open_to_it, key=lambda slot: slot.position == family._scale_index).position
    stand_in = Parameter(target.name, upper=1.0 if target.kind == "reliability" else math.inf)
    return Slot(position, target.name, _as_prior(stated, stand_in), target)


def _for_family(prior: AtTestEnd, family: Family, position: int) -> AtTestEnd:
    """A default taken from another model says the same of this family's cumulative hazard."""
    if position not in family._placeable:
        raise DataError(f"The prior {prior} is for a scale, not for {family.parameters[position]}. Give another.")
    return AtTestEnd(prior.end, prior.sigma, family, position)


def _as_prior(stated: Any, parameter: Parameter) -> Prior:
    lower, upper = parameter.lower, parameter.upper
    prior = parse_prior(stated) if isinstance(stated, str) else stated
    if isinstance(prior, Between):
        # The default limits keep the mean life finite; they are kept where they cut off next to nothing.
        prior = prior._on(lower, upper)
        if parameter.limits and parameter.limits_between:
            least, most = parameter.limits
            if math.log(least or 1e-300) < prior.mu - 4 * prior.sigma and prior.mu + 4 * prior.sigma < math.log(most):
                lower, upper = least, most
    elif lm.is_tensor(prior):
        from .pymc_prior import PyMCPrior

        prior = PyMCPrior(prior)
    if not isinstance(prior, Prior):
        raise DataError(f"The prior on {parameter.name} must be one such as lb.Gamma(2, 1), not {quoted(stated)}.")
    if isinstance(prior, Normal):
        prior = cut(prior, lower, upper)
    own_lower, own_upper = prior._support()
    below = not is_dependent(own_lower) and own_lower < lower
    above = not is_dependent(own_upper) and own_upper > upper
    if below or above:
        raise DataError(
            f"The prior {prior} reaches outside the range of {parameter.name}, ({lower:g}, {upper:g}). "
            "Choose one that stays inside it."
        )
    if not parameter.logged and isinstance(prior, LogFlat):
        raise DataError(f"{parameter.name} can be negative, so 1/x is no prior for it. Use a wide Normal.")
    return prior


def _in_dependency_order(family: Family, slots: dict[str, Slot], first_default: bool = False) -> tuple[Slot, ...]:
    needs: dict[str, set[str]] = {}
    for name, slot in slots.items():
        parameter = family._parameters[slot.position]
        by_default = (parameter.power_of, None if first_default else parameter.limit_over)
        needs[name] = set(slot.prior._needs() if slot.prior else filter(None, by_default))
        if strangers := needs[name] - set(family.parameters):
            raise unknown(f"parameter in the prior on {slot.name}:", min(strangers), family.parameters)
        if slot.target or slot.at_test_end:
            needs[name] |= set(slots) - {name}
    anchored = family._anchored_index
    last = family.parameters[anchored] if anchored is not None else None
    if last in slots and not any(last in wanted for wanted in needs.values()):
        needs[last] |= set(slots) - {last}
    try:
        order = graphlib.TopologicalSorter({name: sorted(needs[name] & set(slots)) for name in slots}).static_order()
        return tuple(slots[name] for name in order)
    except graphlib.CycleError as error:
        raise DataError(
            f"The priors depend on each other in a circle ({' -> '.join(error.args[1])}). "
            "Give one of these parameters a prior with plain numbers."
        ) from None

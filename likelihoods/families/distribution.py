"""A family of lifetime distributions: its parameters, its formulas and its structure."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import logmath as lm
from ..codes import BAD_VALUE, MISSING_INPUT, NEEDS_CAUSES, WRONG_TYPE
from ..errors import DataError, unknown
from ..logmath import Value
from ..notices import Spelled
from .formulas import Formulas, Point
from .prior_tuning import FLATTER, FOR_A_SCALE, LEAST_EXPONENT, PriorTuning
from .span import FixedEnds, Span

Params = Mapping[str, ArrayLike]

# Beyond this log cumulative hazard, a hazard taken as density over survival is lost to rounding.
_ROUNDED_LEVEL, _LOG_TIME_STEP = 22.0, 1e-6


@dataclass(frozen=True)
class Parameter:
    """A parameter, its range, and how it follows the lifetimes' unit and spread."""

    name: str
    lower: float = 0.0
    upper: float = math.inf
    typical: float = 0.0  # in log space, when lifetimes are near 1
    time_power: float = 0.0  # it scales as t^time_power, times `power_of` if that is given
    power_of: str | None = None
    sharpness: float = 0.0  # it scales as 1 / sd(log t)^sharpness
    per_time: bool = False  # it is held as itself, so a change of time unit multiplies it and does not add to it
    may_be_zero: bool = False  # a threshold may, and is then held as -inf
    tuning: PriorTuning = PriorTuning()  # of its default prior

    @property
    def logged(self) -> bool:
        return self.lower >= 0

    def tuned(self, **changes: Any) -> "Parameter":
        """With these fields of its `tuning` changed."""
        return replace(self, tuning=self.tuning._replace(**changes))

    def natural(self, u: Value) -> Value:
        return lm.exp(u) if self.logged else u

    def held(self, value: Value) -> Value:
        return lm.log(value) if self.logged else value

    def checked(self, value: Any) -> Value:
        """A user's value, as held."""
        array = checks.floats(value, self.name) if np.ndim(value) else np.float64(checks.finite(value, self.name))
        if self.may_be_zero and np.all((array >= 0) & (array < self.upper)):
            with np.errstate(divide="ignore"):
                return self.held(array)
        if not np.all((array > self.lower) & (array < self.upper)):
            raise DataError(BAD_VALUE(f"{self.name} must lie in ({self.lower:g}, {self.upper:g}), but is {value}."))
        return self.held(array)


SCALE = Parameter("scale", time_power=1, tuning=FOR_A_SCALE)


def log_time_shape(name: str) -> Parameter:
    """The exponent in (t / scale)^shape."""
    tuning = PriorTuning(lean=-FLATTER, limits=(LEAST_EXPONENT, math.inf), limits_between=True)
    return Parameter(name, typical=0.5, sharpness=1, tuning=tuning)


class Component(NamedTuple):
    """A family inside another. It has the default prior and the starting values that it would have alone."""

    label: str
    family: "Distribution"  # under the outer family's names for its parameters
    positions: tuple[int, ...]  # of those, among the outer family's
    anchored: bool = True  # whether the data pin down how far its own life has run, so that an anchor helps

    def parameters_in(self, u: Point | list[Value]) -> Point:
        return tuple([u[position] for position in self.positions])


class Scoring(NamedTuple):
    """A cheap measure of how far life has run, such as a normal score, in a family of a shape and a scale."""

    at_time: Callable[..., Value]  # from log t and the parameters
    log_time: Callable[..., tuple[Value, Value]]  # its inverse, and the log of the inverse's derivative


class Lives(NamedTuple):
    """The lifetimes of all of a family's units, of one group of them, or under some causes alone."""

    law: Formulas
    ends: FixedEnds
    parameters_in: Callable[[Point], Point] = tuple  # those that the law takes, from the family's

    def after(self, parameters_in: Callable[[Point], Point]) -> "Lives":
        """Given how the family's parameters follow from a model's."""
        return self._replace(parameters_in=lambda u: self.parameters_in(parameters_in(u)))


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """What `lb.Family` holds. This is a plain family; each kind that is built from others is a subclass."""

    has_groups: ClassVar[bool] = False  # each unit belongs to just one component, or to none and never fails
    # Any group may take another's failures, or its place. That makes peaks and plateaus that no search is sure to find.
    has_rival_groups: ClassVar[bool] = False
    failing_share: ClassVar[str | None] = None  # the parameter that is the share of units that ever fail

    name: str
    formula: str
    parameters: tuple[Parameter, ...]
    law: Formulas
    proportional: str | None = None  # the parameter that multiplies -log S, or -log F if `reversed`
    reversed: bool = False
    location_scale: bool = False  # log t is a location plus a scale times a fixed law
    scales: bool = True  # whether the time powers are exact, and not only a guide to size
    built_in: bool = True
    start: tuple[tuple[str, float], ...] = ()
    # Roughly the centre of log t, and the log of its width, for a family whose quantile cannot be differentiated.
    log_time_guide: Callable[..., tuple[Value, Value]] | None = None
    scoring: Scoring | None = None
    span: Span = Span()  # where the lifetimes of a user's family lie
    spelling: str | None = None  # text that `naming.named` makes it from, if it is not built in and holds no code
    recipe: tuple[Callable[..., "Distribution"], tuple[Any, ...]] | None = None  # the call that made it from others
    components: tuple[Component, ...] = ()
    masked: float = 0.0  # for simulation: the share of failures whose cause is not found

    def __post_init__(self) -> None:
        if self.built_in and self.law.may_have_spikes:  # no built-in family has any
            object.__setattr__(self, "law", replace(self.law, may_have_spikes=False))

    @property
    def text(self) -> str | None:
        """What stands for it inside another family's spelling."""
        return self.name if self.built_in else self.spelling

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def causes(self) -> tuple[str, ...]:
        return ()

    def causes_with(self, position: int) -> list[int]:
        """The indices of the causes that have a parameter."""
        return []

    @property
    def unshifted(self) -> "Distribution":
        return self

    @cached_property
    def fixed_ends(self) -> FixedEnds:
        return FixedEnds(self.span.lower, self.span.upper, self.span.upper)

    @property
    def comparable_lives(self) -> Lives:
        """Those whose quantiles are set side by side under two conditions."""
        return Lives(self.law, self.fixed_ends)

    def lives_of(self, label: str, without: bool, wanted: str) -> Lives:
        """Those of one component, or of all the others. `wanted` names what needs them."""
        raise self._lacks_causes(wanted)

    def incidence(self, label: str, time: float, wanted: str) -> Callable[[Point], tuple[Value, Value]]:
        """The logs of the share of units that have failed through a component by a time, and of 1 less that."""
        raise self._lacks_causes(wanted)

    def _lacks_causes(self, wanted: str) -> DataError:
        return DataError(
            NEEDS_CAUSES(
                f"{wanted} needs a model of competing causes, and {self.name} has none. Use ",
                Spelled("lb.Family.competing", "--cause", "a column of failure modes"),
                ", or 'competing(weibull)'.",
            )
        )

    def lives_in_words(self, label: str, without: bool) -> str:
        """What follows "B10 life"."""
        return f"{'without' if without else 'of'} {label}"

    def share_in_words(self, label: str) -> tuple[str, str]:
        """What a component's share is called, and what it means."""
        return f"Share of {label}", ""

    @cached_property
    def leaves(self) -> tuple[Component, ...]:
        """The plain families inside it, however deep, each under its outermost label. A plain family is its own."""
        if not self.components:
            return (Component("", self, tuple(range(len(self.parameters)))),)
        return tuple(
            Component(outer.label, leaf.family, leaf.parameters_in(outer.positions), outer.anchored and leaf.anchored)
            for outer in self.components
            for leaf in outer.family.leaves
        )

    @cached_property
    def ends(self) -> dict[int, int]:
        """The positions of the parameters that bound the lifetimes: 1 for a lower end, and -1 for an upper one."""
        spans = ((leaf.positions, leaf.family.span) for leaf in self.leaves)
        sides = ((own, at, sign) for own, span in spans for at, sign in ((span.lower_at, 1), (span.upper_at, -1)))
        return {own[at]: sign for own, at, sign in sides if at is not None}

    def holder(self, position: int) -> Component:
        """The first leaf that has a parameter; the whole family, for one such as a mixture's weight."""
        whole = Component("", self, tuple(range(len(self.parameters))))
        return next((leaf for leaf in self.leaves if position in leaf.positions), whole)

    @lm.quietly
    def time_at(self, cumulative_hazard: Value, u: Point) -> np.ndarray:
        return np.exp(self.law.log_time(np.log(cumulative_hazard), *u))

    def checked(self, name: str, value: Any) -> Value:
        """One parameter's value in log space."""
        if name not in self.names:
            raise unknown(f"parameter of {self.name}", name, self.names)
        return self.parameters[self.names.index(name)].checked(value)

    def point(self, params: Params) -> Point:
        if not isinstance(params, Mapping):
            raise DataError(
                WRONG_TYPE(f"Give the parameters of {self.name} as a dict with keys {', '.join(self.names)}.")
            )
        values = {name: self.checked(name, value) for name, value in params.items()}
        if missing := [name for name in self.names if name not in values]:
            raise DataError(MISSING_INPUT(f"{self.name} also needs a value for {', '.join(missing)}."))
        return tuple(values[name] for name in self.names)

    def one_point(self, params: Params) -> Point:
        u = self.point(params)
        if any(map(np.ndim, u)):
            raise DataError(WRONG_TYPE(f"Give one number for each parameter of {self.name}, not a list."))
        return u

    def time_power(self, index: int, u: Point) -> Value:
        parameter = self.parameters[index]
        if parameter.power_of is None:
            return parameter.time_power
        other = self.names.index(parameter.power_of)
        return parameter.time_power * self.parameters[other].natural(u[other])

    def stretched(self, index: int, u: Point, log_factor: Value) -> Value:
        """A parameter, as held, once every lifetime is multiplied by a factor."""
        change = self.time_power(index, u) * log_factor
        return u[index] * lm.exp(change) if self.parameters[index].per_time else u[index] + change

    @cached_property
    def scale_index(self) -> int | None:
        """The parameter that alone carries the time unit."""
        carriers = [index for index, parameter in enumerate(self.parameters) if parameter.time_power]
        return carriers[0] if len(carriers) == 1 and self.scales else None

    @cached_property
    def placeable(self) -> tuple[int, ...]:
        """The parameters that `place` can solve for, the best conditioned first."""
        proportional = None if self.proportional is None else self.names.index(self.proportional)
        both = (proportional, self.scale_index)
        return tuple(dict.fromkeys(index for index in both if index is not None and index not in self.ends))

    def place(self, index: int, log_t: Value, level: Value, u: Point) -> Value:
        """The value of one parameter at which the log cumulative hazard at t is `level`."""
        unit = (*u[:index], 0.0, *u[index + 1 :])
        if self.names[index] != self.proportional:
            return (log_t - self.law.log_time(level, *unit)) * self.time_power(index, u)
        if self.reversed:
            return lm.other_tail(level) - self.law.log_reversed(log_t, *unit)
        return level - self.law.log_cumulative_hazard(log_t, *unit)

    def log_place_slope(self, index: int, log_t: Value, u: Point) -> tuple[Value, Value]:
        """The log of how fast `place` moves with log t, and with its level."""
        level = self.law.log_cumulative_hazard(log_t, *u)
        steepness = log_t + self.law.log_hazard(log_t, *u) - level
        if not lm.is_tensor(level) and np.any(level > _ROUNDED_LEVEL):
            rise = self.law.log_cumulative_hazard(log_t + _LOG_TIME_STEP, *u) - level
            steepness = np.where(level > _ROUNDED_LEVEL, np.log(rise / _LOG_TIME_STEP), steepness)
        if self.names[index] != self.proportional:
            by_level = lm.log(lm.absolute(self.time_power(index, u))) - steepness
        elif self.reversed:
            by_level = level - lm.log_expm1_exp(level) - lm.other_tail(level)
        else:
            by_level = 0.0
        return by_level + steepness, by_level

    @cached_property
    def anchored_index(self) -> int | None:
        """The parameter that is better replaced by how far life has run at a reference time."""
        if -1 in self.ends.values():  # the reference time might lie beyond the end
            return None
        return self.placeable[0] if self.proportional or self.location_scale else None

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Formulas cannot be pickled, so a family that is part of lifebayes travels by its name or recipe."""
        if self.recipe:
            return self.recipe
        return (_known, (self.name,)) if KNOWN.get(self.name) is self else super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        if self.name == self.spelling:  # a formula without a name
            return self.formula
        return f"{self.name}({', '.join(self.names)}): {self.formula}"


KNOWN: dict[str, Distribution] = {}  # the families that are part of lifebayes; each adds itself when imported


def _known(name: str) -> Distribution:
    return KNOWN[name]

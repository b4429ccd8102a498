"""A family of lifetime distributions: its parameters, its formulas and its structure."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from .. import logmath as lm
from ..errors import DataError, unknown
from ..logmath import Value
from .formulas import Formulas, Point

Params = Mapping[str, Any]


@dataclass(frozen=True)
class Parameter:
    """A parameter, with what starting values and the default prior need to know of it."""

    name: str
    lower: float = 0.0
    upper: float = math.inf
    typical: float = 0.0  # in log space, when lifetimes are near 1
    lean: float = 0.0  # the default prior's centre, less `typical`
    spread: float = 3.0  # the default prior's standard deviation in log space
    time_power: float = 0.0  # it scales as t^time_power, times `power_of` if that is given
    power_of: str | None = None
    sharpness: float = 0.0  # it scales as 1 / sd(log t)^sharpness
    limits: tuple[float, float] | None = None  # of the default prior, unless log times spread widely
    limit_over: str | None = None  # the lower limit is divided by this parameter
    limits_between: bool = False  # whether `Between` keeps the limits too

    @property
    def logged(self) -> bool:
        return self.lower >= 0

    def natural(self, u: Value) -> Value:
        return lm.exp(u) if self.logged else u

    def held(self, value: Value) -> Value:
        return lm.log(value) if self.logged else value


SCALE = Parameter("scale", spread=4.0, time_power=1)
# Where the share failed grows at first as t^a, the default prior keeps a above this.
LEAST_EXPONENT = 0.25
# A test that stops at a failure calls for a prior that falls as 1/shape in the log, and one that stops at a set time
# for a flat one. A centre this far towards flat hazards gives a slope halfway between, which covers under both.
FLATTER = 4.5


def log_time_shape(name: str) -> Parameter:
    """The exponent in (t / scale)^shape."""
    return Parameter(
        name, typical=0.5, lean=-FLATTER, sharpness=1, limits=(LEAST_EXPONENT, math.inf), limits_between=True
    )


def _floats(values: Any, name: str) -> np.ndarray:
    return checks.numbers(np.ravel(values), name).reshape(np.shape(values))


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """A family of lifetime distributions. Get one from `Family.named` or a `from_...` method.

    The methods take times (or probabilities) and a dict of parameters; all broadcast.
    """

    name: str
    formula: str
    _parameters: tuple[Parameter, ...]
    _law: Formulas
    _proportional: str | None = None  # the parameter that multiplies -log S, or -log F if `_reversed`
    _reversed: bool = False
    _location_scale: bool = False  # log t is a location plus a scale times a fixed law
    _scales: bool = True  # whether the time powers are exact, and not only a guide to size
    _built_in: bool = True
    _start: tuple[tuple[str, float], ...] = ()
    # Roughly the centre of log t, and the log of its width, for a family whose quantile cannot be differentiated.
    _log_time_guide: Callable[..., tuple[Value, Value]] | None = None

    @staticmethod
    def named(family: "str | Family") -> "Family":
        """The built-in family of this name."""
        from .builtin import registry

        if isinstance(family, Family):
            return family
        if not isinstance(family, str) or (key := family.strip().lower().replace("-", "_")) not in registry():
            raise unknown("family", family, registry())
        return registry()[key]

    @staticmethod
    def from_survival(name: str, survival: Callable[..., Any], **options: Any) -> "Family":
        """A family from S(t, *parameters), written with `lb.math`.

        Options: `ranges={"mu": (-inf, inf)}` for parameters that are not simply positive, `start` (a
        dict of starting values), `pdf(t, *parameters)` and `quantile(p, *parameters)`.
        """
        from .custom import build

        return build(name, "survival", survival, **options)

    @staticmethod
    def from_cdf(name: str, cdf: Callable[..., Any], **options: Any) -> "Family":
        """A family from F(t, *parameters). See `from_survival`."""
        from .custom import build

        return build(name, "cdf", cdf, **options)

    @staticmethod
    def from_cumulative_hazard(name: str, cumulative_hazard: Callable[..., Any], **options: Any) -> "Family":
        """A family from H(t, *parameters) = -log S. See `from_survival`."""
        from .custom import build

        return build(name, "cumulative hazard", cumulative_hazard, **options)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._parameters)

    def log_pdf(self, t: Any, params: Params) -> Any:
        return self._at(self._law.log_pdf, t, params, before=-np.inf, after=-np.inf, limit_at_zero=True)

    def log_survival(self, t: Any, params: Params) -> Any:
        return self._at(self._law.log_survival, t, params, before=0.0, after=-np.inf)

    def log_cdf(self, t: Any, params: Params) -> Any:
        formula = self._law.log_cumulative_hazard
        return self._at(lambda *a: lm.log1mexp_exp(formula(*a)), t, params, before=-np.inf, after=0.0)

    def pdf(self, t: Any, params: Params) -> Any:
        return np.exp(self.log_pdf(t, params))

    def survival(self, t: Any, params: Params) -> Any:
        return np.exp(self.log_survival(t, params))

    def cdf(self, t: Any, params: Params) -> Any:
        return -np.expm1(self.log_survival(t, params)) + 0.0

    @lm.quietly
    def hazard(self, t: Any, params: Params) -> Any:
        return np.exp(self._at(self._law.log_hazard, t, params, before=-np.inf, after=np.nan, limit_at_zero=True))

    @lm.quietly
    def quantile(self, p: Any, params: Params) -> Any:
        p = _floats(p, "p")
        if not np.all((p >= 0) & (p <= 1)):
            raise DataError("A quantile needs probabilities from 0 to 1.")
        t = np.exp(self._law.log_time(np.log(-np.log1p(-p)), *self._point(params)))
        return np.where(p == 0, 0.0, np.where(p == 1, np.inf, t))[()]

    @lm.quietly
    def mean(self, params: Params) -> Any:
        return np.exp(self._law.log_mean(*self._point(params)))[()]

    def draw(self, size: int, params: Params, seed: Any = None) -> np.ndarray:
        hazard = np.random.default_rng(checks.seed_or_fresh(seed)).standard_exponential(checks.whole(size, "size"))
        return self._time_at(hazard, self._point(params))

    @lm.quietly
    def _time_at(self, cumulative_hazard: Value, u: Point) -> np.ndarray:
        return np.exp(self._law.log_time(np.log(cumulative_hazard), *u))

    @lm.quietly
    def _at(
        self, formula: Any, t: Any, params: Params, before: float, after: float, limit_at_zero: bool = False
    ) -> Any:
        t, u = _floats(t, "t"), self._point(params)
        value = np.where(t <= 0, before, np.where(t == np.inf, after, formula(np.log(t), *u)))
        if limit_at_zero and (t == 0).any():
            near, nearer = formula(np.float64(-300), *u), formula(np.float64(-600), *u)
            limit = np.where(np.abs(nearer - near) < 1e-9, near, np.where(nearer > near, np.inf, -np.inf))
            value = np.where(t == 0, limit, value)
        return value[()]

    def _checked(self, name: str, value: Any) -> Value:
        """One parameter's value in log space."""
        if name not in self.parameters:
            raise unknown(f"parameter of {self.name}", name, self.parameters)
        parameter = self._parameters[self.parameters.index(name)]
        array = _floats(value, name) if np.ndim(value) else np.float64(checks.finite(value, name))
        if not np.all((array > parameter.lower) & (array < parameter.upper)):
            raise DataError(f"{name} must lie in ({parameter.lower:g}, {parameter.upper:g}), but is {value}.")
        return np.log(array) if parameter.logged else array

    def _point(self, params: Params) -> Point:
        if not isinstance(params, Mapping):
            raise DataError(f"Give the parameters of {self.name} as a dict with keys {', '.join(self.parameters)}.")
        values = {name: self._checked(name, value) for name, value in params.items()}
        if missing := [name for name in self.parameters if name not in values]:
            raise DataError(f"{self.name} also needs a value for {', '.join(missing)}.")
        return tuple(values[name] for name in self.parameters)

    def _one_point(self, params: Params) -> Point:
        u = self._point(params)
        if any(map(np.ndim, u)):
            raise DataError(f"Give one number for each parameter of {self.name}, not a list.")
        return u

    def _time_power(self, index: int, u: Point) -> Value:
        parameter = self._parameters[index]
        if parameter.power_of is None:
            return parameter.time_power
        other = self.parameters.index(parameter.power_of)
        return parameter.time_power * self._parameters[other].natural(u[other])

    @cached_property
    def _scale_index(self) -> int | None:
        """The parameter that alone carries the time unit."""
        carriers = [index for index, parameter in enumerate(self._parameters) if parameter.time_power]
        return carriers[0] if len(carriers) == 1 and self._scales else None

    @cached_property
    def _placeable(self) -> tuple[int, ...]:
        """The parameters that `_place` can solve for, the best conditioned first."""
        proportional = None if self._proportional is None else self.parameters.index(self._proportional)
        return tuple(dict.fromkeys(index for index in (proportional, self._scale_index) if index is not None))

    def _place(self, index: int, log_t: Value, level: Value, u: Point) -> Value:
        """The value of one parameter at which the log cumulative hazard at t is `level`."""
        unit = (*u[:index], 0.0, *u[index + 1 :])
        if self.parameters[index] != self._proportional:
            return (log_t - self._law.log_time(level, *unit)) * self._time_power(index, u)
        if self._reversed:
            return lm.other_tail(level) - self._law.log_reversed(log_t, *unit)
        return level - self._law.log_cumulative_hazard(log_t, *unit)

    def _log_place_slope(self, index: int, log_t: Value, u: Point) -> tuple[Value, Value]:
        """The log of how fast `_place` moves with log t, and with its level."""
        level = self._law.log_cumulative_hazard(log_t, *u)
        steepness = log_t + self._law.log_hazard(log_t, *u) - level
        if self.parameters[index] != self._proportional:
            by_level = lm.log(lm.absolute(self._time_power(index, u))) - steepness
        elif self._reversed:
            by_level = level - lm.log_expm1_exp(level) - lm.other_tail(level)
        else:
            by_level = 0.0
        return by_level + steepness, by_level

    @cached_property
    def _anchored_index(self) -> int | None:
        """The parameter that is better replaced by how far life has run at a reference time."""
        return self._placeable[0] if self._proportional or self._location_scale else None

    def __reduce_ex__(self, protocol: Any) -> Any:
        return (Family.named, (self.name,)) if self._built_in else super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)}): {self.formula}"

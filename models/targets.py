"""What to estimate: a parameter, a feature of the lifetime distribution, or any function."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.conditions import Level
from ..likelihoods.errors import DataError, quoted, unknown
from ..likelihoods.families.distribution import Parameter
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from .parts import Part
from .priors import argument_names
from .regression.populations import Condition, as_condition, described
from .spelling import MAX_LENGTH, NUMBER, number, numbers, same_name, spell, split_call
from .support import Support

OfPoint = Callable[[Point], Value]
_SPELLINGS = ("reliability(t)", "hazard(t)", "quantile(p)", "mean")


@dataclass(frozen=True)
class Target:
    """What to estimate. Make one with `lb.reliability`, `lb.hazard` or `lb.quantile`, or give its text.

    Examples
    --------
    >>> isinstance(lb.quantile(0.1), lb.Target)
    True
    """

    kind: str  # "parameter", "reliability", "hazard", "quantile", "mean", "acceleration" or "function"
    name: str
    argument: Any = None
    at: Condition | None = None

    def __repr__(self) -> str:
        return self.name


TargetLike = str | Target | Callable[..., Any]
Targets = TargetLike | Iterable[TargetLike] | Mapping[str, TargetLike]


def reliability(t: float, *, at: Mapping[str, Level] | None = None) -> Target:
    """The probability of surviving past a time.

    Parameters
    ----------
    t
        The time.
    at
        For a model with covariates, the condition, such as `{"celsius": 40}`. `fit.at` supplies it too.

    Returns
    -------
    Target

    Examples
    --------
    >>> lb.reliability(500)
    reliability(500)
    """
    if checks.finite(t, "The time in reliability(t)") < 0:
        raise DataError(f"The time in reliability(t) must be 0 or more, not {quoted(t)}.")
    return _named_at(Target("reliability", f"reliability({spell(t)})", float(t)), at)


def hazard(t: float, *, at: Mapping[str, Level] | None = None) -> Target:
    """The failure rate at a time, among units that have survived to it.

    Parameters
    ----------
    t
        The time.
    at
        For a model with covariates, the condition, such as `{"celsius": 40}`. `fit.at` supplies it too.

    Returns
    -------
    Target

    Examples
    --------
    >>> lb.hazard(500)
    hazard(500)
    """
    return _named_at(Target("hazard", f"hazard({spell(checks.positive(t, 'The time in hazard(t)'))})", float(t)), at)


def quantile(p: float, *, at: Mapping[str, Level] | None = None) -> Target:
    """The time by which a share of the units has failed.

    Parameters
    ----------
    p
        The share: 0.1 gives the B10 life.
    at
        For a model with covariates, the condition, such as `{"celsius": 40}`. `fit.at` supplies it too.

    Returns
    -------
    Target

    Examples
    --------
    >>> lb.quantile(0.1)
    quantile(0.1)
    """
    return _named_at(
        Target("quantile", f"quantile({spell(checks.probability(p, 'The p in quantile(p)'))})", float(p)), at
    )


def acceleration(test: Mapping[str, Level], use: Mapping[str, Level], p: float = 0.5) -> Target:
    """How many times as long units live at the use condition as at a test condition.

    Parameters
    ----------
    test, use
        The two conditions, such as `{"celsius": 110}` and `{"celsius": 40}`.
    p
        The quantile that is compared. It matters only if a formula explains a parameter other than life.

    Returns
    -------
    Target

    Examples
    --------
    >>> lb.acceleration({"celsius": 110}, use={"celsius": 40})
    acceleration from celsius = 40 to celsius = 110
    """
    hot, cold = as_condition(test), as_condition(use)
    name = f"acceleration from {described(cold)} to {described(hot)}"
    if checks.probability(p, "p") != 0.5:
        name += f" of quantile({spell(p)})"
    return Target("acceleration", name, (hot, cold, float(p)))


def _named_at(target: Target, at: Mapping[str, Level] | None) -> Target:
    if at is None:
        return target
    return replace(target, name=f"{target.name} at {described(as_condition(at))}", at=as_condition(at))


def parse_condition(text: str) -> dict[str, Level]:
    """Read `celsius=40, method=Old`."""
    values: dict[str, Level] = {}
    for piece in text.split(","):
        name, equals, value = (part.strip().strip("`") for part in piece.rpartition("="))
        if not (equals and name and value) or name in values:
            raise DataError(f"Write a condition like celsius=40, volts=35, with each name once; not {quoted(text)}.")
        values[name] = number(value, text) if re.fullmatch(NUMBER, value) else value
    return values


def as_target(target: Any, parameters: tuple[str, ...]) -> Target:
    if isinstance(target, Target):
        return target
    if callable(target):
        name = getattr(target, "__name__", "function")
        return Target("function", "function" if name == "<lambda>" else name, target)
    if not isinstance(target, str):
        raise DataError(f"A target is a name such as 'reliability(100)', or a function, not {quoted(target)}.")
    if target.strip() in parameters:
        return Target("parameter", target.strip())
    if "[" in target[:MAX_LENGTH].partition(" at ")[0]:
        if not (same := [name for name in parameters if same_name(name) == same_name(target)]):
            raise unknown("coefficient", target, parameters)
        return Target("parameter", same[0])
    if " at " in target and len(target) <= MAX_LENGTH:
        plain, _, condition = target.partition(" at ")
        return _named_at(as_target(plain, parameters), parse_condition(condition))
    if percent := re.fullmatch(r"[Bb]([0-9]{1,2}(?:\.[0-9]{1,6})?)", target.strip()):
        return quantile(round(float(percent[1]) / 100, 10))
    name, arguments = split_call(target, "target", "shape, reliability(100), hazard(100), quantile(0.1) or mean")
    makers = {"reliability": reliability, "hazard": hazard, "quantile": quantile}
    if name.lower() in makers:
        return makers[name.lower()](*numbers(arguments, 1, target, f"{name}(0.5)"))
    if name.lower() == "mean" and not arguments:
        return Target("mean", "mean")
    raise unknown("target", target, (*parameters, *_SPELLINGS))


def as_targets(targets: Any, parameters: tuple[str, ...]) -> list[Target]:
    """One target or many, each with a name of its own. A dict names them."""
    if isinstance(targets, dict):
        parsed = {str(name): as_target(target, parameters) for name, target in targets.items()}
        return [replace(t, name=name) if t.kind == "function" else t for name, t in parsed.items()]
    named: dict[str, Target] = {}
    for target in (as_target(t, parameters) for t in one_or_many(targets)):
        if named.get(target.name, target) != target:
            target = replace(target, name=f"{target.name}_{len(named) + 1}")
        named[target.name] = target
    return list(named.values())


def one_or_many(values: Any) -> list[Any]:
    return [values] if isinstance(values, str) or not np.iterable(values) else list(values)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A target as a function of a model's parameters.

    `link` maps it, rising, onto the whole real line: the scale for Wald intervals and interpolation.
    """

    target: Target
    lower: float
    upper: float
    value: OfPoint
    log_size: OfPoint  # log |value|, exact where the value overflows
    link: OfPoint
    from_link: Callable[[Value], Value]
    constant: float | None = None

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def positive(self) -> bool:
        return self.lower >= 0


def _in_support(target: Target, held: OfPoint, support: Support) -> Quantity:
    def natural(x: Value) -> Value:
        return np.exp(x) if support.logged else x

    return Quantity(
        target,
        support.lower,
        support.upper,
        lambda u: natural(held(u)),
        held if support.logged else lambda u: np.log(np.abs(held(u))),
        lambda u: support.encode(held(u)),
        lambda y: natural(support.decode(y)[0]),
    )


def _from_minus_log_hazard(y: Value) -> Value:
    return np.exp(-np.exp(-y))


Reader = Callable[[int, Point], Value]


def _reader(lifetimes: Part, condition: Condition | None) -> Reader:
    """Reads the parameter at a position: the family's own at the condition, if there is one."""
    if condition is None:
        return lifetimes.literal_at
    own = lifetimes.population(condition).parameters_in
    return lambda index, u: own(u)[index] if index in lifetimes.positions else lifetimes.literal_at(index, u)


def parameter_index(target: Target, parameters: tuple[Parameter, ...]) -> int:
    names = [parameter.name for parameter in parameters]
    return names.index(target.name if target.name in names else target.name.partition(" at ")[0])


def bind(
    target: Target, parameters: tuple[Parameter, ...], lifetimes: Part, supports: dict[str, Support], nearby: Point
) -> Quantity:
    """`supports` gives the range of each parameter, and `nearby` a value of it that suits the data."""
    if target.kind == "acceleration":
        hot, cold = (lifetimes.population(condition) for condition in target.argument[:2])
        level = np.log(-np.log1p(-target.argument[2]))

        def log_ratio(u: Point) -> Value:
            at_use, at_test = (each.family.law.log_time(level, *each.parameters_in(u)) for each in (cold, hot))
            return at_use - at_test

        ratio = _in_support(target, log_ratio, Support(0.0, math.inf, True))
        return replace(ratio, constant=1.0) if target.argument[0] == target.argument[1] else ratio
    if target.kind == "function":
        return _bind_function(target, parameters, supports, nearby, _reader(lifetimes, target.at))
    if target.kind == "parameter":
        index, read = parameter_index(target, parameters), _reader(lifetimes, target.at)
        return _in_support(target, lambda u: read(index, u), supports[parameters[index].name])
    population, argument = lifetimes.population(target.at, target.name), target.argument
    law, own = population.family.law, population.parameters_in
    if target.kind == "reliability":
        log_t = np.float64(math.log(argument) if argument else -700.0)
        return Quantity(
            target,
            0.0,
            1.0,
            lambda u: np.exp(law.log_survival(log_t, *own(u))),
            lambda u: law.log_survival(log_t, *own(u)),
            lambda u: -law.log_cumulative_hazard(log_t, *own(u)),
            _from_minus_log_hazard,
            None if argument else 1.0,
        )
    log_value: dict[str, OfPoint] = {
        "hazard": lambda u: law.log_hazard(np.log(argument), *own(u)),
        "quantile": lambda u: law.log_time(np.log(-np.log1p(-argument)), *own(u)),
        "mean": lambda u: law.log_mean(*own(u)),
    }
    return _in_support(target, log_value[target.kind], Support(0.0, math.inf, True))


def _caller(function: Callable[..., Any], parameters: tuple[Parameter, ...], read: Reader) -> OfPoint:
    """Call the user's function with parameters by name, or with all of them in one dict."""
    names, known = argument_names(function), [parameter.name for parameter in parameters]
    wants_dict = len(names) == 1 and names[0] not in known
    if not wants_dict and (strangers := [name for name in names if name not in known]):
        raise unknown("argument of the target function", strangers[0], known)
    signature = inspect.signature(function).parameters
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in signature.values())
    wanted = [name for name in known if wants_dict or takes_all or name in signature]

    def call(*values: Value) -> Value:
        named = dict(zip(known, values, strict=True))
        return function(named) if wants_dict else function(**{name: named[name] for name in wanted})

    def call_once(*values: float) -> float:
        try:
            return float(call(*values))
        except (ArithmeticError, ValueError):
            return math.nan

    def value(u: Point) -> np.ndarray:
        values = np.broadcast_arrays(*(p.natural(read(index, u)) for index, p in enumerate(parameters)))
        try:
            return np.broadcast_to(np.asarray(call(*values), dtype=float), values[0].shape)
        except (TypeError, ValueError):  # written for plain numbers, with `math` or `if`
            return np.vectorize(call_once, otypes=[float])(*values)

    return value


@lm.quietly
def _bind_function(
    target: Target, parameters: tuple[Parameter, ...], supports: dict[str, Support], nearby: Point, read: Reader
) -> Quantity:
    """A function's range is not declared, so it is inferred from its values near and far."""
    value = _caller(target.argument, parameters, read)
    known = [parameter.name for parameter in parameters]
    scatter = np.random.default_rng(0).standard_normal((len(nearby), 900)) * np.repeat([0.1, 3.0, 30.0], 300)
    probes = []
    for name, centre, offsets in zip(known, nearby, scatter, strict=True):
        support = supports[name]
        fixed = support.lower == support.upper
        probes.append(centre if fixed else support.decode(support.encode(centre, 0.1) + offsets)[0])
    try:
        seen = value(tuple(probes))
    except (TypeError, LookupError, AttributeError) as error:
        raise DataError(
            f"The target function failed ({error!r}). It must return one number, and take parameters by name "
            f"({', '.join(known)}) or all of them as one dict."
        ) from error
    lower = -math.inf if (seen < 0).any() else 0.0
    upper = 1.0 if lower == 0 and not (seen > 1).any() else math.inf
    interior = bool(((seen[:300] > lower) & (seen[:300] < upper)).all())
    link = Support(lower, upper, False) if interior else Support(-math.inf, math.inf, False)
    return Quantity(
        target,
        lower,
        upper,
        value,
        lambda u: np.minimum(np.log(np.abs(value(u))), 709.0),  # an overflow is no proof of infinity
        lambda u: link.encode(value(u)),
        lambda y: link.decode(y)[0],
    )

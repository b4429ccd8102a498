"""Build a family from a user's one-line formula."""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import logmath as lm
from ..errors import DataError, quoted, unknown
from ..logmath import Value
from . import functions
from .distribution import Distribution, Parameter
from .evaluation import Evaluation
from .formulas import Formula, derive
from .structure import with_structure
from .terms import Term, apply, term

MAX_PARAMETERS = 5


def build(
    name: str,
    kind: str,
    function: Callable[..., Any],
    *,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    start: Mapping[str, float] | None = None,
    pdf: Callable[..., Any] | None = None,
    quantile: Callable[..., Any] | None = None,
    **others: Any,
) -> Distribution:
    for option in others:
        raise unknown("option", option, ("ranges", "start", "pdf", "quantile"))
    if not isinstance(name, str) or not callable(function):
        raise DataError("Give the family's name first, then a function of t and the parameters.")
    parameters = _parameters(function, ranges or {})
    stated = _trace(function, parameters)
    probability = stated if kind == "cumulative hazard" else _as_probability(stated)
    hazard = {
        "survival": lambda: -apply("log", probability),
        "cdf": lambda: -apply("log", _as_probability(1 - probability)),
        "cumulative hazard": lambda: stated,
    }[kind]()
    log_pdf = None
    if pdf:
        log_pdf = _log_formula(_trace(pdf, parameters))
    elif kind != "cumulative hazard":
        # The hazard times the survival would divide by the survival, which may be slow, only to multiply by it.
        log_pdf = _log_formula(probability.slope)
    law = derive(
        _log_formula(hazard),
        log_hazard=_log_formula(hazard.slope),
        log_pdf=log_pdf,
        log_time=_from_quantile(quantile, parameters) if quantile else None,
        reach=3.4,
    )
    family = Distribution(name, f"given by its {kind}", parameters, law, built_in=False)
    begin = tuple((key, float(family.checked(key, value))) for key, value in (start or {}).items())
    family = replace(family, start=begin)
    for params in _trial_parameters(family):
        _require_distribution(family, kind, stated, params)
        _require_consistent(family, params, pdf is not None, quantile is not None)
    return with_structure(family)


def _parameters(function: Callable[..., Any], ranges: Mapping[str, tuple[float, float]]) -> tuple[Parameter, ...]:
    arguments = list(inspect.signature(function).parameters.values())[1:]
    names = [argument.name for argument in arguments if argument.kind is argument.POSITIONAL_OR_KEYWORD]
    if len(names) != len(arguments) or not 1 <= len(names) <= MAX_PARAMETERS:
        raise DataError(f"The function must take t and then 1 to {MAX_PARAMETERS} named parameters.")
    if "mean" in names:
        raise DataError("`mean` names the mean life. Call the parameter something else.")
    for name, ends in ranges.items():
        if name not in names:
            raise unknown("parameter", name, names)
        if np.shape(ends) != (2,) or not ends[0] < ends[1]:
            raise DataError(f"The range of {name} must be (lower, upper) with lower < upper, not {quoted(ends)}.")
    parameters = []
    for name in names:
        lower, upper = map(float, ranges.get(name, (0, math.inf)))
        inside = (lower + upper) / 2 if upper - lower < math.inf else lower + 1 if lower > -math.inf else upper - 1
        inside = 0.0 if lower < 0 < upper else inside
        parameters.append(Parameter(name, lower, upper, math.log(inside) if lower >= 0 else inside))
    return tuple(parameters)


def _trace(function: Callable[..., Any], parameters: tuple[Parameter, ...]) -> Term:
    symbols = [Term("parameter", (), p.lower, p.upper, position) for position, p in enumerate(parameters)]
    try:
        traced = term(function(Term("time", (), 0.0, math.inf), *symbols))
    except (TypeError, AttributeError, ZeroDivisionError) as error:
        raise DataError(f"The formula could not be read ({error}). Write it with operators and lb.math.") from error
    if not traced.varies:
        raise DataError("The formula does not depend on t, its first argument.")
    return traced


def _as_probability(value: Term) -> Term:
    """Tell the algebra what `_require_distribution` goes on to check."""
    return replace(value, low=max(value.low, 0.0), high=min(value.high, 1.0))


def _log_formula(value: Term) -> Formula:
    return lambda log_t, *u: Evaluation(log_t, u).log(value) + 0 * log_t


def _from_quantile(quantile: Callable[..., Any], parameters: tuple[Parameter, ...]) -> Formula:
    def log_time(level: Value, *u: Value) -> Value:
        values = (parameter.natural(value) for parameter, value in zip(parameters, u, strict=True))
        return lm.log(quantile(-np.expm1(-np.exp(level)), *values))

    return log_time


def _trial_parameters(family: Distribution) -> list[dict[str, float]]:
    start = dict(family.start)
    choices = []
    for parameter in family.parameters:
        values = [float(parameter.natural(start.get(parameter.name, parameter.typical) + s)) for s in (0.1, -0.6, 0.9)]
        inside = [value for value in values if parameter.lower < value < parameter.upper]
        choices.append(inside or [float(parameter.natural(parameter.typical))])
    return [dict(zip(family.names, values, strict=True)) for values in itertools.product(*choices)]


def _describe(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in params.items())


@lm.quietly
def _require_distribution(family: Distribution, kind: str, stated: Term, params: dict[str, float]) -> None:
    far = np.geomspace(20, 690, 30)
    log_t = np.concatenate([-far[::-1], np.linspace(-19.9, 19.9, 1593), far])
    value = Evaluation(log_t, family.point(params)).value(stated)
    survival = value if kind == "survival" else 1 - value if kind == "cdf" else np.exp(-value)

    def refuse(index: int, fault: str) -> None:
        raise DataError(
            f"This is no distribution: with {_describe(params)}, the {kind} is {value[index]:.4g} at "
            f"t = {math.exp(log_t[index]):.4g}, {fault}. Check the formula, or restrict the parameters with ranges=."
        )

    # Overflow may leave NaN at either extreme, but not between two numbers.
    known = np.flatnonzero(~np.isnan(survival))
    if not len(known) or len(known) != known[-1] - known[0] + 1:
        refuse(known[np.argmax(np.diff(known) > 1)] + 1 if len(known) else len(log_t) // 2, "which is not a number")
    first, last = known[0], known[-1]
    if (outside := (survival < -1e-9) | (survival > 1 + 1e-9)).any():
        refuse(int(np.argmin(np.where(outside, np.abs(log_t), np.inf))), "which is outside its range")
    if (rises := np.diff(survival) > 1e-9).any():
        index = int(np.argmin(np.where(rises, np.abs(log_t[1:]), np.inf))) + 1
        refuse(index, f"where it {'rises' if kind == 'survival' else 'falls'}")
    if survival[first] < 1 - 1e-3:
        refuse(first, f"but must start from {int(kind == 'survival')}")
    if survival[last] > 0.05 or (survival[last] > 1e-9 and survival[last - 5] - survival[last] < 1e-9):
        refuse(last, f"but must end at {dict(survival=0, cdf=1).get(kind, 'infinity')}")


@lm.quietly
def _require_consistent(family: Distribution, params: dict[str, float], pdf: bool, quantile: bool) -> None:
    if not (pdf or quantile):
        return
    p = np.array([0.05, 0.3, 0.6, 0.95])
    t = functions.quantile(family, p, params)
    pairs = {
        "quantile": (functions.cdf(family, t, params), p),
        "pdf": (functions.pdf(family, t, params), functions.hazard(family, t, params) * (1 - p)),
    }
    for option, (given, implied) in pairs.items():
        if not (agree := np.isclose(given, implied, rtol=1e-6, atol=0)).all():
            at = int(np.argmin(agree))
            raise DataError(
                f"The {option} disagrees with the distribution at t = {t[at]:.4g} with {_describe(params)}: "
                f"{given[at]:.6g} against {implied[at]:.6g}. Correct it, or leave it out to have it derived."
            )

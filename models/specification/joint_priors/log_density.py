"""A joint prior given by its log density, as typed text or as a function. It need not be proper."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ....likelihoods import logmath as lm
from ....likelihoods.codes import BAD_FUNCTION, NOT_SUPPORTED
from ....likelihoods.errors import DataError, EstimateError, quoted, unknown
from ....likelihoods.families.distribution import Parameter
from ....likelihoods.families.evaluation import Evaluation
from ....likelihoods.families.expression import computed
from ....likelihoods.families.expression_reader import Reader
from ....likelihoods.families.formulas import Point
from ....likelihoods.logmath import Value
from ....likelihoods.terms import Term, apply, term
from ...arguments import argument_names
from ...codes import BAD_PRIOR
from ...coordinates.support import Support
from ...priors.distributions import Prior
from ...priors.joint import Joint
from ...regression.rule import LinearModel
from ..specification import Specification, as_name
from .whole import Source, WholePrior, covered_slots, key_of

HEADING = re.compile(r"\s*(log[ _]?)?density\s*=", re.IGNORECASE)
_OUT_OF_RANGE = 700.0  # a log density about this large is where floating-point numbers end
_SIGNS = {"add": " + ", "multiply": " * ", "power": "^"}


@dataclass(frozen=True, repr=False, eq=False)
class LogDensity(WholePrior):
    """Of the free parameters in their own units. It is flat in any that it does not name."""

    typed: str | Callable[..., Value]

    def imposed_on(self, specification: Specification, source: Source) -> Specification:
        lifetimes, slots = specification.independent[0], covered_slots(specification)
        parameters = lifetimes.parameters
        text = self.typed if isinstance(self.typed, str) else _as_text(self.typed, parameters)
        formula = None if text is None else _read(text, parameters)
        if text is not None and not HEADING.match(text):
            text = f"log density = {text.strip()}"
        positions = tuple(slot.position for slot in slots)
        factor = _Density(text or self.typed, key_of(specification), positions, parameters, lifetimes.linear, formula)
        tried = np.random.default_rng(0).standard_normal((len(positions), 600)) * np.tile([1.0, 4.0, 12.0], 200)
        log_density = partial(_at_unconstrained, factor, lifetimes)
        self._require_a_density(log_density(tried))
        return specification.with_joint(replace(factor, is_cut_off=_is_cut_off(log_density, tried)), slots)

    def _require_a_density(self, values: np.ndarray) -> None:
        if not np.isfinite(values).any():
            raise DataError(BAD_PRIOR(f"The prior ({self}) is not a number at any value that was tried. Correct it."))
        if (values < 0).any() or np.nanmax(values) == np.nanmin(values):
            return
        if not isinstance(self.typed, str):
            raise DataError(
                BAD_PRIOR(
                    "The prior's function must return the log density, but is never negative, as a density is. Return "
                    "its lb.math.log; or, if it is the logarithm already, give it as text that begins 'log density ='."
                )
            )
        if not HEADING.match(self.typed):
            raise DataError(
                BAD_PRIOR(
                    f"The prior {quoted(self.typed)} could be a density or its logarithm. Write "
                    f"{quoted(f'density = {self.typed}')}, or begin with 'log density ='."
                )
            )

    def __repr__(self) -> str:
        if isinstance(self.typed, str):
            return self.typed.strip()
        return f"log density = f({', '.join(argument_names(self.typed))})"


@dataclass(frozen=True)
class _Density(Joint):
    typed: str | Callable[..., Value]
    key: str
    covered: tuple[int, ...]
    parameters: tuple[Parameter, ...]
    linear: LinearModel
    formula: Term | None = field(compare=False)  # None for a function that is more than arithmetic
    is_cut_off: bool = False

    @property
    def positions(self) -> tuple[int, ...]:
        return self.covered

    @property
    def stated(self) -> dict[str, Prior]:
        return {self.key: LogDensity(self.typed)}

    @property
    def has_hard_edges(self) -> bool:
        return self.is_cut_off

    def log_formula(self, u: Point) -> Value:
        literal = tuple(self.linear.literal_at(position, u) for position in range(len(self.parameters)))
        if self.formula is not None:
            return Evaluation(0.0, literal).value(self.formula)
        assert callable(self.typed)
        values = [parameter.natural(held) for parameter, held in zip(self.parameters, literal, strict=True)]
        on_tensors = any(map(lm.is_tensor, values))
        try:
            found = _called(self.typed, self.parameters, values if on_tensors else np.broadcast_arrays(*values))
            return found if on_tensors else np.broadcast_to(np.asarray(found, float), np.broadcast(*values).shape)
        except DataError:
            raise
        except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError, NotImplementedError) as error:
            remedy = "Write it with operators and lb.math"
            if on_tensors:
                words = f"PyMC cannot follow the prior's function. {remedy}, or use quadrature or importance."
                raise EstimateError(NOT_SUPPORTED(words)) from error
            words = f"The prior's function failed on arrays of parameter values ({error!r}). {remedy}."
            raise DataError(BAD_FUNCTION(words)) from error


@lm.quietly
def _at_unconstrained(factor: _Density, lifetimes: Specification, z: np.ndarray) -> np.ndarray:
    """The log density at each column of `z`."""
    u = list(lifetimes.blank)
    for position, row in zip(factor.positions, z, strict=True):
        parameter = lifetimes.parameters[position]
        u[position] = Support(parameter.lower, parameter.upper, parameter.logged).decode(row[None])[0]
    return np.broadcast_to(factor.log_formula(tuple(u)), (1, z.shape[1]))[0]


def _is_cut_off(log_density: Callable[[np.ndarray], np.ndarray], tried: np.ndarray) -> bool:
    """Whether the density stops short somewhere. Bisection tells that from fading away until it underflows."""
    values = log_density(tried)
    inside, outside = tried[:, [np.nanargmin(np.abs(values))]], tried[:, ~np.isfinite(values)]
    if not outside.size:
        return False
    for _ in range(30):
        middle = (inside + outside) / 2
        is_inside = np.isfinite(log_density(middle))
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return bool((np.abs(log_density(inside)) < _OUT_OF_RANGE).any())


def _called(function: Callable[..., Value], parameters: tuple[Parameter, ...], values: Sequence[Value]) -> Value:
    """As a target's function is: with parameters by name, or with all of them in one dict."""
    named = {parameter.name: value for parameter, value in zip(parameters, values, strict=True)}
    required, arguments = argument_names(function), inspect.signature(function).parameters
    if len(required) == 1 and required[0] not in named:
        return function(named)
    if strangers := [name for name in required if name not in named]:
        raise unknown("argument of the prior's function", strangers[0], named)
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values())
    return function(**{name: value for name, value in named.items() if takes_all or name in arguments})


def _symbols(parameters: tuple[Parameter, ...]) -> list[Term]:
    return [Term("parameter", (), each.lower, each.upper, position) for position, each in enumerate(parameters)]


def _read(text: str, parameters: tuple[Parameter, ...]) -> Term:
    names, heading = [parameter.name for parameter in parameters], HEADING.match(text)
    plain = "|".join(sorted((re.escape(name) for name in names if "[" not in name), key=len, reverse=True))
    reader = Reader(text[heading.end() if heading else 0 :], rf"`[^`]+`|(?:{plain})(?![\w.])")
    expression = reader.expression()
    reader.require_end()
    symbols, known = {}, _symbols(parameters)
    for typed in expression.names:
        if (name := as_name(typed.strip("`"), names)) not in names:
            raise unknown("parameter in the prior:", name, names)
        symbols[typed] = known[names.index(name)]
    formula = term(computed(expression, symbols))
    if heading and not heading[1]:
        if formula.high <= 0:
            raise DataError(BAD_PRIOR(f"In {quoted(text)}, the density is never positive. Is it the log density?"))
        return apply("log", formula)
    return formula


def _as_text(function: Callable[..., Value], parameters: tuple[Parameter, ...]) -> str | None:
    """None unless the function is arithmetic that can be read back."""
    try:
        text = f"log density = {_spelled(term(_called(function, parameters, _symbols(parameters))), parameters)}"
        _read(text, parameters)
    except Exception:  # whatever is wrong with it shows when it is called on arrays
        return None
    return text


def _spelled(formula: Term, parameters: tuple[Parameter, ...]) -> str:
    def operand(part: Term, bare: tuple[str, ...] = ()) -> str:
        text = _spelled(part, parameters)
        is_compound = part.operation in _SIGNS or text.startswith("-")
        return f"({text})" if is_compound and part.operation not in bare else text

    match formula.operation, formula.arguments:
        case "constant", _:
            return repr(formula.low).removesuffix(".0")
        case "parameter", _:
            name = parameters[formula.position].name
            return name if name.isidentifier() else f"`{name}`"
        case "add", (first, second):
            return f"{_spelled(first, parameters)} + {_spelled(second, parameters)}".replace(" + -", " - ")
        case "multiply", (first, second) if second.equals(-1):
            return f"-{operand(first)}"
        case "multiply", (first, second) if second.operation == "constant":
            return f"{_spelled(second, parameters)} * {operand(first)}"
        case "multiply" | "power", (first, second):
            return operand(first) + _SIGNS[formula.operation] + operand(second)
    return f"{formula.operation}({', '.join(_spelled(part, parameters) for part in formula.arguments)})"

"""A joint prior given by its log density, as typed text or as a function. It need not be proper."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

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
        self._require_a_density(factor, lifetimes)
        return specification.with_joint(factor, slots)

    @lm.quietly
    def _require_a_density(self, factor: "_Density", lifetimes: Specification) -> None:
        rng, u = np.random.default_rng(0), list(lifetimes.blank)
        for position in factor.positions:
            parameter = lifetimes.parameters[position]
            z = rng.standard_normal((1, 600)) * np.tile([1.0, 4.0, 12.0], 200)
            u[position] = Support(parameter.lower, parameter.upper, parameter.logged).decode(z)[0]
        values = np.broadcast_to(factor.log_formula(tuple(u)), (1, 600))
        if not np.isfinite(values).any():
            raise DataError(BAD_PRIOR(f"The prior ({self}) is not a number at any value that was tried. Correct it."))
        is_bare = isinstance(self.typed, str) and not HEADING.match(self.typed)
        if is_bare and not (values < 0).any() and np.nanmax(values) > np.nanmin(values):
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

    @property
    def positions(self) -> tuple[int, ...]:
        return self.covered

    @property
    def stated(self) -> dict[str, Prior]:
        return {self.key: LogDensity(self.typed)}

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

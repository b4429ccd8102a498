"""A user's Python function of the parameters, as a target."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import BAD_FUNCTION
from ...likelihoods.errors import DataError, unknown
from ...likelihoods.families.distribution import Parameter
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ..arguments import argument_names
from ..coordinates.support import Support
from .base import Scope, Target
from .quantities import OfPoint, Quantity


@dataclass(frozen=True, repr=False)
class FunctionTarget(Target):
    function: Callable[..., Any]

    is_of_lifetimes, is_custom = False, True
    is_bound_once = False  # what it closes over may have changed

    def bind(self, scope: Scope) -> Quantity:
        return with_inferred_range(self, _caller(self.function, scope.parameters, scope.reader(self.at)), scope)


def _caller(
    function: Callable[..., Any], parameters: tuple[Parameter, ...], read: Callable[[int, Point], Value]
) -> OfPoint:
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
def with_inferred_range(target: Target, value: OfPoint, scope: Scope) -> Quantity:
    """A function's range is not declared, so it is inferred from its values near and far."""
    known, nearby = [parameter.name for parameter in scope.parameters], scope.nearby()
    scatter = np.random.default_rng(0).standard_normal((len(nearby), 900)) * np.repeat([0.1, 3.0, 30.0], 300)
    probes = []
    for name, centre, offsets in zip(known, nearby, scatter, strict=True):
        support = scope.supports[name]
        fixed = support.lower == support.upper
        probes.append(centre if fixed else support.decode(support.encode(centre, 0.1) + offsets)[0])
    try:
        seen = value(tuple(probes))
    except (TypeError, LookupError, AttributeError) as error:
        raise DataError(
            BAD_FUNCTION(
                f"The target function failed ({error!r}). It must return one number, and take parameters by name "
                f"({', '.join(known)}) or all of them as one dict."
            )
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

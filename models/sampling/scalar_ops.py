"""PyTensor's scalar operations, in terms of the few that are compiled.

Operations go by PyTensor's names. Everything is a float: true is 1.0 and false is 0.0.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise

from scipy.interpolate import UnivariateSpline

from .scalar_code import Code, Term

ARITHMETIC = ("Add", "Sub", "Mul", "TrueDiv")
COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "NEQ": "!="}
# With LLVM's own name for each, or else the C library's.
ELEMENTARY = {
    "Exp": "llvm.exp.f64", "Log": "llvm.log.f64", "Log10": "llvm.log10.f64", "Sqrt": "llvm.sqrt.f64",
    "Pow": "llvm.pow.f64", "Abs": "llvm.fabs.f64", "Trunc": "llvm.trunc.f64", "Log1p": "log1p", "Expm1": "expm1",
    "Sin": "sin", "Cos": "cos", "Tan": "tan", "ArcSin": "asin", "ArcCos": "acos", "ArcTan": "atan", "Sinh": "sinh",
    "Cosh": "cosh", "Tanh": "tanh", "ArcSinh": "asinh", "ArcCosh": "acosh", "ArcTanh": "atanh",
}  # fmt: skip
# With SciPy's name for each. `_Lower` and `_Upper` are those of likelihoods/incomplete_gamma.py.
SPECIAL = {
    "GammaLn": "gammaln", "Gamma": "gamma", "Psi": "psi", "Erf": "erf", "Erfc": "erfc", "Erfcx": "erfcx",
    "Erfinv": "erfinv", "Erfcinv": "erfcinv", "I0": "i0", "I1": "i1", "Owens_t": "owens_t", "BetaInc": "betainc",
    "GammaInc": "gammainc", "GammaIncC": "gammaincc", "_Lower": "gammainc", "_Upper": "gammaincc",
}  # fmt: skip
_COMPILED = {*ARITHMETIC, *COMPARISONS, *ELEMENTARY, *SPECIAL, "Neg", "Switch"}
_ANY_NUMBER_OF_OPERANDS = ("Add", "Mul", "Maximum", "Minimum", "AND", "OR")
_ZERO_OUTSIDE = 1  # SciPy's code for ext="zeros"

Apply = Callable[..., Term]


def _log1mexp(f: Apply, x: Term) -> Term:
    near_zero, far = f("Log", f("Neg", f("Expm1", x))), f("Log1p", f("Neg", f("Exp", x)))
    return f("Switch", f("GT", x, -math.log(2)), near_zero, far)


def _extreme(comparison: str, f: Apply, a: Term, b: Term) -> Term:
    """The larger or the smaller, or NaN if either is."""
    return f("Switch", f("OR", f(comparison, a, b), f("IsNan", a)), a, b)


_COMPOSED: dict[str, Apply] = {
    "Sqr": lambda f, x: f("Mul", x, x),
    "Reciprocal": lambda f, x: f("TrueDiv", 1.0, x),
    "Maximum": partial(_extreme, "GT"),
    "Minimum": partial(_extreme, "LT"),
    "Clip": lambda f, x, low, high: f("Switch", f("LT", x, low), low, f("Switch", f("GT", x, high), high, x)),
    "Sign": lambda f, x: f("Sub", f("GT", x, 0.0), f("LT", x, 0.0)),
    "IsInf": lambda f, x: f("EQ", f("Abs", x), math.inf),
    "IsNan": lambda f, x: f("NEQ", x, x),
    "AND": lambda f, a, b: f("Switch", a, b, 0.0),
    "OR": lambda f, a, b: f("Switch", a, 1.0, b),
    "Invert": lambda f, x: f("EQ", x, 0.0),
    "Sigmoid": lambda f, x: f("Reciprocal", f("Add", 1.0, f("Exp", f("Neg", x)))),
    "Softplus": lambda f, x: f("Add", f("Maximum", x, 0.0), f("Log1p", f("Exp", f("Neg", f("Abs", x))))),
    "Log1mexp": _log1mexp,
}


class Unprintable(Exception):
    """The graph holds something that scalar code has no step for."""


def operation(code: Code, name: str, *given: Term | float) -> Term:
    """The term for PyTensor's operation of this name."""
    f = partial(operation, code)
    operands = tuple(x if isinstance(x, Term) else code.number(x) for x in given)
    if name in _ANY_NUMBER_OF_OPERANDS and len(operands) != 2:
        return reduce(partial(f, name), operands)
    if shortcut := _shortcut(code, name, operands):
        return shortcut
    if name in _COMPOSED:
        return _COMPOSED[name](f, *operands)
    if name not in _COMPILED:
        raise Unprintable(name)
    term = code.apply(name, *operands)
    for factor in {"Mul": operands, "TrueDiv": operands[:1]}.get(name, ()):
        if _is_masked(factor):
            term = code.apply("Switch", factor, term, code.number(0))
    return term


def broken_line(code: Code, spline: UnivariateSpline, x: Term) -> Term:
    """The density of `pm.Interpolated`, or its slope: straight between the knots, and zero outside them."""
    f, knots = partial(operation, code), spline.get_knots()
    if len(spline.get_coeffs()) > len(knots) or spline.ext != _ZERO_OUTSIDE:
        raise Unprintable("a curved spline")
    line = code.number(0)
    for start, end in pairwise(knots):
        middle = (start + end) / 2
        slope = (spline(middle) - spline(start)) / (middle - start)
        line = f("Switch", f("GE", x, start), f("Add", spline(start), f("Mul", slope, f("Sub", x, start))), line)
    return f("Switch", f("GT", x, knots[-1]), 0.0, line)


def _is_masked(term: Term) -> bool:
    """Whether this is like the gradient that flows into one branch of a switch.

    That is zero where the other branch is taken, and must stay zero though the unused branch overflows.
    """
    if term.operation == "Neg":
        return _is_masked(term.operands[0])
    if term.operation == "Add":
        return all(map(_is_masked, term.operands))
    return term.operation == "Switch" and any(branch.constant == 0 for branch in term.operands[1:])


def _shortcut(code: Code, name: str, operands: tuple[Term, ...]) -> Term | None:
    """A gradient's graph is full of zeros and ones."""
    match (name, *(operand.constant for operand in operands)):
        case ("Identity", _) | ("Add" | "Sub", _, 0) | ("Mul" | "TrueDiv" | "Pow", _, 1):
            return operands[0]
        case ("Second", _, _) | ("Add", 0, _) | ("Mul", 1, _):
            return operands[1]
        case ("Mul", 0, _) | ("Mul", _, 0) | ("TrueDiv", 0, _):
            return code.number(0)
        case ("Sub", float(first), float(second)):
            return code.number(first - second)
        case ("Pow", _, 2):
            return operation(code, "Sqr", operands[0])
        case ("Switch", float(condition), _, _):
            return operands[1] if condition else operands[2]
    return None

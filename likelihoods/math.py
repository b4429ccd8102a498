"""Functions for writing your own family, prior or target (`lb.math`).

Each works on numbers, NumPy arrays and PyTensor tensors, and inside `Family.from_survival`.
"""

import math as _math
from collections.abc import Callable as _Callable
from typing import Any as _Any

from . import logmath as _lm
from .families.terms import FUNCTIONS as _FUNCTIONS
from .families.terms import Term as _Term
from .families.terms import apply as _apply

__all__ = [
    "arctan", "cos", "erf", "erfc", "exp", "expm1", "gamma", "gammainc", "gammaincc", "gammaln",
    "log", "log1p", "normal_cdf", "pi", "sin", "sqrt", "tanh",
]  # fmt: skip

pi = _math.pi


def _function(name: str, on_numbers: _Callable[..., _Any]) -> _Callable[..., _Any]:
    def function(*x: _Any) -> _Any:
        return _apply(name, *x) if any(isinstance(value, _Term) for value in x) else on_numbers(*x)

    function.__name__ = function.__qualname__ = name
    return function


exp = _function("exp", _lm.exp)
log = _function("log", _lm.log)
sin = _function("sin", _lm.sin)
cos = _function("cos", _lm.cos)
arctan = _function("arctan", _lm.arctan)
erf = _function("erf", _lm.erf)
gammaln = _function("gammaln", _lm.gammaln)
normal_cdf = _function("normal_cdf", lambda x: _lm.exp(_lm.log_normal_cdf(x)))
gammainc = _function("gammainc", lambda shape, x: _lm.exp(_lm.log_gamma_cdf(shape, _lm.log(x))))
gammaincc = _function("gammaincc", lambda shape, x: _lm.exp(_lm.log_gamma_survival(shape, _lm.log(x))))


def log1p(x: _Any) -> _Any:
    return log(1 + x) if isinstance(x, _Term) else _lm.log1p(x)


def expm1(x: _Any) -> _Any:
    return exp(x) - 1 if isinstance(x, _Term) else _lm.expm1(x)


def sqrt(x: _Any) -> _Any:
    return x**0.5


def tanh(x: _Any) -> _Any:
    return 2 / (1 + exp(-2 * x)) - 1


def erfc(x: _Any) -> _Any:
    return 2 * normal_cdf(-_math.sqrt(2) * x)


def gamma(x: _Any) -> _Any:
    """The gamma function of a positive argument."""
    return exp(gammaln(x))


_FUNCTIONS.update({name: globals()[name] for name in __all__ if name != "pi"})

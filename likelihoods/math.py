"""Functions for writing your own family, prior or target (`lb.math`).

Each works on numbers, NumPy arrays and PyTensor tensors, and inside `Family.from_survival`.
"""

import math as _math
import typing as _typing
from collections.abc import Callable as _Callable

import numpy as _np
from numpy.typing import NDArray as _NDArray

from . import logmath as _lm
from .terms import FUNCTIONS as _FUNCTIONS
from .terms import Term as _Term
from .terms import apply as _apply

if _typing.TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

__all__ = [
    "arctan", "cos", "erf", "erfc", "exp", "expm1", "gamma", "gammainc", "gammaincc", "gammaln",
    "log", "log1p", "normal_cdf", "pi", "sin", "sqrt", "tanh",
]  # fmt: skip

pi = _math.pi
"""3.14159..."""

# A function gives back the kind of thing that it was given.
Operand = _typing.TypeVar("Operand", float, _NDArray[_np.float64], "TensorVariable")
_Function = _typing.TypeVar("_Function", bound=_Callable[..., object])


def _elementary(on_numbers: _Function) -> _Function:
    """Given part of a family's formula, the function becomes one more step of that formula."""
    name = on_numbers.__name__

    def function(*x: object) -> object:
        return _apply(name, *x) if any(isinstance(value, _Term) for value in x) else on_numbers(*x)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = on_numbers.__doc__
    return _typing.cast(_Function, function)


@_elementary
def exp(x: Operand, /) -> Operand:
    """The exponential function, `e^x`.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.exp(1), 4))
    2.7183
    """
    return _lm.exp(x)


@_elementary
def log(x: Operand, /) -> Operand:
    """The natural logarithm.

    Parameters
    ----------
    x
        Positive.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.log(2), 4))
    0.6931
    """
    return _lm.log(x)


def log1p(x: Operand) -> Operand:
    """`log(1 + x)`, exact for small x.

    Parameters
    ----------
    x
        Above -1.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(lb.math.log1p(1e-20))
    1e-20
    """
    return log(1 + x) if isinstance(x, _Term) else _lm.log1p(x)


def expm1(x: Operand) -> Operand:
    """`exp(x) - 1`, exact for small x.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(lb.math.expm1(1e-20))
    1e-20
    """
    return exp(x) - 1 if isinstance(x, _Term) else _lm.expm1(x)


def sqrt(x: Operand) -> Operand:
    """The square root.

    Parameters
    ----------
    x
        0 or more.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.sqrt(2), 4))
    1.4142
    """
    return x**0.5


@_elementary
def sin(x: Operand, /) -> Operand:
    """The sine.

    Parameters
    ----------
    x
        In radians.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.sin(lb.math.pi / 6), 4))
    0.5
    """
    return _lm.sin(x)


@_elementary
def cos(x: Operand, /) -> Operand:
    """The cosine.

    Parameters
    ----------
    x
        In radians.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.cos(lb.math.pi / 3), 4))
    0.5
    """
    return _lm.cos(x)


@_elementary
def arctan(x: Operand, /) -> Operand:
    """The inverse tangent, in radians from -pi/2 to pi/2.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.arctan(1), 4))
    0.7854
    """
    return _lm.arctan(x)


def tanh(x: Operand) -> Operand:
    """The hyperbolic tangent, `2 / (1 + exp(-2 x)) - 1`.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.tanh(1), 4))
    0.7616
    """
    return 2 / (1 + exp(-2 * x)) - 1


@_elementary
def erf(x: Operand, /) -> Operand:
    """The error function: `2 / sqrt(pi)` times the integral of `exp(-s^2)` from 0 to x.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.erf(1), 4))
    0.8427
    """
    return _lm.erf(x)


def erfc(x: Operand) -> Operand:
    """`1 - erf(x)`, exact for large x.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.erfc(1), 4))
    0.1573
    """
    return 2 * normal_cdf(-_math.sqrt(2) * x)


@_elementary
def normal_cdf(x: Operand, /) -> Operand:
    """The standard normal distribution function, `erfc(-x / sqrt(2)) / 2`.

    Parameters
    ----------
    x
        A number, an array or a tensor.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.normal_cdf(1.96), 4))
    0.975
    """
    return _lm.exp(_lm.log_normal_cdf(x))


def gamma(x: Operand) -> Operand:
    """The gamma function: the integral of `s^(x - 1) exp(-s)` from 0 to infinity.

    Parameters
    ----------
    x
        Positive.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.gamma(5), 4))
    24.0
    """
    return exp(gammaln(x))


@_elementary
def gammaln(x: Operand, /) -> Operand:
    """`log(gamma(x))`, exact where the gamma function overflows.

    Parameters
    ----------
    x
        Positive.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.gammaln(1000), 4))
    5905.2204
    """
    return _lm.gammaln(x)


@_elementary
def gammainc(shape: Operand | float, x: Operand | float, /) -> Operand:
    """The gamma distribution function: the integral of `s^(shape - 1) exp(-s) / gamma(shape)` from 0 to x.

    Parameters
    ----------
    shape
        Positive.
    x
        The end of the integral: 0 or more.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.gammainc(2, 1), 4))
    0.2642
    """
    return _lm.exp(_lm.log_gamma_cdf(shape, _lm.log(x)))


@_elementary
def gammaincc(shape: Operand | float, x: Operand | float, /) -> Operand:
    """`1 - gammainc(shape, x)`, exact for large x.

    Parameters
    ----------
    shape
        Positive.
    x
        The end of the integral: 0 or more.

    Returns
    -------
    float or array or tensor

    Examples
    --------
    >>> print(round(lb.math.gammaincc(2, 1), 4))
    0.7358
    """
    return _lm.exp(_lm.log_gamma_survival(shape, _lm.log(x)))


_FUNCTIONS.update({name: globals()[name] for name in __all__ if name != "pi"})

"""A user's own loss, made into a function of arrays of estimates and truths."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import BAD_FUNCTION, BAD_SYNTAX
from ...likelihoods.errors import DataError, quoted
from ...likelihoods.families.expression import FUNCTIONS, Expression
from ...likelihoods.families.expression_reader import Reader
from ..arguments import argument_names

_ESTIMATES = {"d", "estimate", "est", "estimator", "delta", "decision", "action"}
_TRUTHS = {"truth", "true", "true_value", "actual", "theta"}
_HOW = "A loss takes the estimate and the truth and returns one number, as in lambda d, x: (d - x) ** 2 / x."
_HEAD = re.compile(r"\s*(?:L|loss)\s*(?:\(\s*[dx]\s*,\s*[dx]\s*\)\s*)?=")
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "negate": np.negative}
_OPERATORS["abs"] = np.absolute
_MULTIPLIED_OUT = (3, 4, 5, 6)  # NumPy has a quick square, but its other powers take many times as long
_BARS = re.compile(r"\|([^|]+)\|")


class Cost(NamedTuple):
    function: Callable[..., Any]
    truth_first: bool
    takes_arrays: bool  # or it was written for plain numbers, with `math` or `if`

    @classmethod
    @lm.quietly
    def checked(cls, function: Callable[..., Any]) -> "Cost":
        """The estimate comes first, unless the arguments' names say otherwise."""
        try:
            names = [name.lower() for name in argument_names(function)]
        except ValueError:  # compiled code has no signature
            names = ["d", "x"]
        if len(names) != 2:
            raise DataError(BAD_FUNCTION(f"The loss function has {len(names)} arguments. {_HOW}"))
        truth_first = names[0] not in _ESTIMATES and (names[1] in _ESTIMATES or names[0] in _TRUTHS)
        estimates, truths = np.meshgrid([0.3, 0.6, 0.8], [0.2, 0.5, 0.7, 0.9])
        one_by_one = cls(function, truth_first, False)
        try:
            expected = one_by_one(estimates, truths)
        except (TypeError, LookupError, AttributeError) as error:
            raise DataError(BAD_FUNCTION(f"The loss function failed ({error!r}). {_HOW}")) from error
        at_once = cls(function, truth_first, True)
        try:
            same = np.allclose(at_once(estimates, truths), expected, rtol=1e-9, atol=0, equal_nan=True)
        except (TypeError, ValueError, ArithmeticError):
            same = False
        return at_once if same else one_by_one

    @lm.quietly
    def __call__(self, estimate: Any, truth: Any) -> np.ndarray:
        pair = np.broadcast_arrays(*((truth, estimate) if self.truth_first else (estimate, truth)))
        if self.takes_arrays:
            return np.broadcast_to(np.asarray(self.function(*pair), dtype=float), pair[0].shape)
        return np.vectorize(self._once, otypes=[float])(*pair)

    def _once(self, first: float, second: float) -> float:
        try:
            value = self.function(first, second)
            return math.nan if isinstance(value, complex) else float(value)
        except OverflowError:
            return math.inf
        except (ArithmeticError, ValueError):
            return math.nan


def is_formula(text: str) -> bool:
    """Whether it names the estimate d or the truth x, as no loss's name does."""
    return bool(re.search(r"(?<![A-Za-z_])[dx](?![A-Za-z_]|\s*=)", text)) and ":" not in text


def read_formula(text: str) -> tuple[Cost, str]:
    """A loss such as `(d - x)^2 / x`, and the text as it was understood."""
    reader = Reader(_BARS.sub(r" abs(\1)", _HEAD.sub("", text, count=1)), takes_abs=True)
    expression = reader.expression()
    reader.require_end()
    if set(expression.names) != {"d", "x"}:
        raise DataError(
            BAD_SYNTAX(f"The loss {quoted(text)} must use d, the estimate, and x, the truth, and no other name.")
        )
    return Cost(partial(_value, expression), truth_first=False, takes_arrays=True), str(expression)


def _value(part: Expression, d: np.ndarray, x: np.ndarray) -> Any:
    if part.operation == "name":
        return d if part.text == "d" else x
    if part.operation == "number":
        return np.float64(math.pi if part.text == "pi" else part.text)
    function: Any = _OPERATORS.get(part.operation) or FUNCTIONS[part.operation]
    arguments = [_value(argument, d, x) for argument in part.arguments]
    if function is np.power and np.ndim(arguments[1]) == 0 and arguments[1] in _MULTIPLIED_OUT:
        return math.prod([arguments[0]] * int(arguments[1]))
    return function(*arguments)

"""A user's own loss, made into a function of arrays of estimates and truths."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.errors import DataError
from .priors import argument_names

_ESTIMATES = {"d", "estimate", "est", "estimator", "delta", "decision", "action"}
_TRUTHS = {"truth", "true", "true_value", "actual", "theta"}
_HOW = "A loss takes the estimate and the truth and returns one number, as in lambda d, x: (d - x) ** 2 / x."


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
            raise DataError(f"The loss function has {len(names)} arguments. {_HOW}")
        truth_first = names[0] not in _ESTIMATES and (names[1] in _ESTIMATES or names[0] in _TRUTHS)
        estimates, truths = np.meshgrid([0.3, 0.6, 0.8], [0.2, 0.5, 0.7, 0.9])
        one_by_one = cls(function, truth_first, False)
        try:
            expected = one_by_one(estimates, truths)
        except (TypeError, LookupError, AttributeError) as error:
            raise DataError(f"The loss function failed ({error!r}). {_HOW}") from error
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

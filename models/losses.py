"""Loss functions. Each turns a method's expectations into an estimate, and knows no method."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.errors import DataError, quoted, unknown
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from .answers import Answer
from .quantities import Quantity
from .spelling import numbers, spell, split_call


class Tilt(NamedTuple):
    """A positive function of a quantity x: |x|^coefficient if `power`, else exp(coefficient x)."""

    quantity: Quantity
    coefficient: float
    power: bool

    def log(self, u: Point) -> Value:
        return self.coefficient * (self.quantity.log_size(u) if self.power else self.quantity.value(u))

    @property
    def bounded(self) -> bool:
        lower, upper = self.quantity.lower, self.quantity.upper
        if self.power:
            return max(-lower, upper) < np.inf if self.coefficient > 0 else lower > 0
        return upper < np.inf if self.coefficient > 0 else lower > -np.inf

    @property
    def label(self) -> str:
        if not self.power:
            return f"exp({spell(self.coefficient)} * {self.quantity.name})"
        return self.quantity.name + (f"^{spell(self.coefficient)}" if self.coefficient != 1 else "")


class Expectations(Protocol):
    def mean(self, quantity: Quantity) -> Answer: ...
    def median(self, quantity: Quantity) -> Answer: ...
    def log_expectation(self, tilt: Tilt) -> Answer: ...


class _Recorder:
    """Stands in for a posterior, to learn what a loss asks of it."""

    def __init__(self) -> None:
        self.tilts: list[Tilt] = []

    def mean(self, quantity: Quantity) -> Answer:
        return self.log_expectation(Tilt(quantity, 1.0, power=True))

    def median(self, quantity: Quantity) -> Answer:
        return Answer.of(np.ones(1))

    def log_expectation(self, tilt: Tilt) -> Answer:
        self.tilts.append(tilt)
        return Answer.of(np.ones(1))


class Loss(ABC):
    """The type of every loss, for annotations and `isinstance`. Its members are private.

    Wherever a loss is taken, its text serves too.

    Examples
    --------
    >>> isinstance(lb.Linex(2), lb.Loss), str(lb.Linex(2))
    (True, 'linex:2')
    """

    @abstractmethod
    def estimate(self, posterior: Expectations, quantity: Quantity) -> Answer:
        """The value that minimises the posterior expected loss."""

    @abstractmethod
    def cost(self, estimate: np.ndarray, truth: np.ndarray) -> np.ndarray: ...

    def tilts(self, quantity: Quantity) -> list[Tilt]:
        """The functions whose expectations the estimate takes."""
        recorder = _Recorder()
        self.estimate(recorder, quantity)
        return recorder.tilts


@dataclass(frozen=True)
class Squared(Loss):
    """The loss `(estimate - truth)^2`, whose estimate is the posterior mean. As text, "squared".

    Examples
    --------
    >>> model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)})
    >>> fit = model.fit("quadrature")  # the posterior is Gamma(4, 8)
    >>> round(fit.estimate("rate", lb.Squared()), 4)
    0.5
    """

    def estimate(self, posterior: Expectations, quantity: Quantity) -> Answer:
        return posterior.mean(quantity)

    def cost(self, estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return (estimate - truth) ** 2

    def __str__(self) -> str:
        return "squared"


@dataclass(frozen=True)
class Absolute(Loss):
    """The loss `|estimate - truth|`, whose estimate is the posterior median. As text, "absolute".

    Examples
    --------
    >>> model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)})
    >>> fit = model.fit("quadrature")  # the posterior is Gamma(4, 8)
    >>> round(fit.estimate("rate", lb.Absolute()), 3)
    0.459
    """

    def estimate(self, posterior: Expectations, quantity: Quantity) -> Answer:
        return posterior.median(quantity)

    def cost(self, estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return np.abs(estimate - truth)

    def __str__(self) -> str:
        return "absolute"


def _nonzero(value: float, name: str, remedy: str) -> None:
    if checks.finite(value, name) == 0:
        raise DataError(f"{name} cannot be 0. {remedy}")


@dataclass(frozen=True)
class Linex(Loss):
    """The loss `exp(a e) - a e - 1`, for the error e = estimate - truth. As text, "linex:a".

    Its estimate of x is `-log E[exp(-a x)] / a`.

    Parameters
    ----------
    a
        Not 0. With a > 0, overestimates cost more. Its unit is the inverse of the target's.

    Examples
    --------
    >>> model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)})
    >>> fit = model.fit("quadrature")  # the posterior is Gamma(4, 8)
    >>> round(fit.estimate("rate", lb.Linex(2)), 4)  # 4 log(1 + 2/8) / 2
    0.4463
    """

    a: float

    def __post_init__(self) -> None:
        _nonzero(self.a, "The a of a LINEX loss", "Its limit there is the squared loss.")

    def estimate(self, posterior: Expectations, quantity: Quantity) -> Answer:
        return posterior.log_expectation(Tilt(quantity, -self.a, power=False)).map(lambda value: -value / self.a)

    def cost(self, estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
        error = self.a * (estimate - truth)
        return np.expm1(error) - error

    def __str__(self) -> str:
        return f"linex:{spell(self.a)}"


@dataclass(frozen=True)
class Squarex(Loss):
    """The loss `exp(a e) - a e - 1 + d e^2`, for the error e = estimate - truth. As text, "squarex:a,d".

    Its estimate lies between the LINEX estimate and the posterior mean.

    Parameters
    ----------
    a
        As for `Linex`.
    d
        The weight of the squared error: 0 or more.
    weighted
        Take Kim (2007)'s weighted average of those two, and not the exact minimum. As text, "squarex_weighted:a,d".

    Examples
    --------
    >>> model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)})
    >>> fit = model.fit("quadrature")  # the posterior is Gamma(4, 8)
    >>> round(fit.estimate("rate", lb.Squarex(2, 2, weighted=True)), 4)  # halfway from 0.4463 to 0.5
    0.4731
    """

    a: float
    d: float
    weighted: bool = False

    def __post_init__(self) -> None:
        _nonzero(self.a, "The a of a SQUAREX loss", "Its limit there is the squared loss.")
        if checks.finite(self.d, "The d of a SQUAREX loss") < 0:
            raise DataError(f"The d of a SQUAREX loss must be 0 or more, not {quoted(self.d)}.")

    @lm.quietly
    def estimate(self, posterior: Expectations, quantity: Quantity) -> Answer:
        linex = Linex(self.a).estimate(posterior, quantity)
        if not self.d:
            return linex
        mean = posterior.mean(quantity)
        ratio, gap = 2 * self.d / np.float64(self.a) ** 2, self.a * (mean.value - linex.value)
        if self.weighted:
            shift = gap * ratio / (1 + ratio)
        else:
            # Solve expm1(y) = ratio (gap - y). It is convex, so Newton's steps fall to the root from above.
            shift = np.log1p(ratio * np.maximum(gap, 0))
            for _ in range(40):
                shift = shift - (np.expm1(shift) - ratio * (gap - shift)) / (np.exp(shift) + ratio)
        return Answer(linex.value + shift / self.a, linex.reason).after(mean.reason)

    def cost(self, estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
        return Linex(self.a).cost(estimate, truth) + self.d * (estimate - truth) ** 2

    def __str__(self) -> str:
        name = "squarex_weighted" if self.weighted else "squarex"
        return f"{name}:{spell(self.a)},{spell(self.d)}"


@dataclass(frozen=True)
class Entropy(Loss):
    """The general entropy loss `r^b - b log r - 1`, for the ratio r = estimate / truth. As text, "entropy:b".

    Its estimate of a positive x is `E[x^-b]^(-1/b)`.

    Parameters
    ----------
    b
        Not 0. With b > 0, overestimates cost more; -1 gives the posterior mean.

    Examples
    --------
    >>> model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)})
    >>> fit = model.fit("quadrature")  # the posterior is Gamma(4, 8)
    >>> round(fit.estimate("rate", lb.Entropy(1)), 4)  # (4 - 1) / 8
    0.375
    """

    b: float

    def __post_init__(self) -> None:
        _nonzero(self.b, "The b of an entropy loss", "With b = -1 it gives the posterior mean.")

    def estimate(self, posterior: Expectations, quantity: Quantity) -> Answer:
        return posterior.log_expectation(Tilt(quantity, -self.b, power=True)).map(lambda value: np.exp(-value / self.b))

    def cost(self, estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
        error = self.b * np.log(estimate / truth)
        return np.expm1(error) - error

    def __str__(self) -> str:
        return f"entropy:{spell(self.b)}"


LossLike = str | Loss
Losses = LossLike | Iterable[LossLike]

_KINDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "squared": (Squared, ()),
    "absolute": (Absolute, ()),
    "linex": (Linex, ("1",)),
    "squarex": (Squarex, ("5", "2")),
    "squarex_weighted": (lambda a, d: Squarex(a, d, weighted=True), ("5", "2")),
    "entropy": (Entropy, ("1",)),
}


def _spelled(name: str) -> str:
    return f"{name}:{','.join(_KINDS[name][1])}".rstrip(":")


SPELLINGS = ", ".join(map(_spelled, _KINDS))


def as_loss(loss: Any) -> Loss:
    if isinstance(loss, Loss):
        return loss
    if not isinstance(loss, str):
        raise DataError(f"A loss is a name such as 'linex:2', or lb.Linex(2), not {quoted(loss)}.")
    return _parsed(loss)


@lru_cache(maxsize=64)
def _parsed(loss: str) -> Loss:
    name, arguments = split_call(loss, "loss", SPELLINGS)
    if name.lower() not in _KINDS:
        raise unknown("loss", name, _KINDS)
    maker, example = _KINDS[name.lower()]
    return maker(*numbers(arguments, len(example), loss, _spelled(name.lower())))

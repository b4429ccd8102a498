"""A target bound to one model: a function of its parameters, with a range and a link."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.special import expit

from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ..coordinates.support import Support
from .base import Target

T = TypeVar("T")
OfPoint = Callable[[Point], Value]
POSITIVE = Support(0.0, math.inf, True)


@dataclass(frozen=True, repr=False)
class Derived(Target):
    """Names a quantity that a method makes from another, such as its logarithm. It is never bound."""

    source: Hashable = None  # tells apart those of one name

    is_of_lifetimes, is_custom = False, True


@dataclass(frozen=True, eq=False)
class Quantity:
    """A target as a function of a model's parameters.

    `link` maps it, rising, onto the whole real line: the scale for Wald intervals and interpolation.
    """

    target: Target
    lower: float
    upper: float
    value: OfPoint
    log_size: OfPoint  # log |value|, exact where the value overflows
    link: OfPoint
    from_link: Callable[[Value], Value]
    constant: float | None = None
    divisors: tuple[OfPoint, ...] = ()  # what a typed target divides by, if that may change sign
    ever_failing: "Quantity | None" = None  # the share of such units, where too small a one leaves this no value

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def needed_share(self) -> float:
        return self.target.needed_share

    @property
    def may_not_exist(self) -> bool:
        return self.ever_failing is not None and self.ever_failing.lower <= self.needed_share

    @property
    def positive(self) -> bool:
        return self.lower >= 0

    @property
    def surely_positive(self) -> bool:
        """By its nature, and not only wherever it was tried: so it may be worked with in logarithms."""
        return self.positive and not self.target.is_custom

    @cached_property
    def logarithm(self) -> "Quantity":
        """Of a positive target. Only its expectations are meant to be taken."""
        target, log_size, link = self.target, self.log_size, self.link

        def value(u: Point) -> Value:
            # An underflow in a user's function is no proof of an infinite logarithm.
            return np.maximum(log_size(u), -745.0) if target.is_custom else log_size(u)

        def log_of_size(u: Point) -> Value:
            return -link(u) if target.has_log_log_link else np.minimum(np.log(np.abs(value(u))), 709.0)

        derived = Derived(f"log({self.name})", target)
        return Quantity(derived, -math.inf, math.inf, value, log_of_size, value, lambda y: y)


def remembering(function: Callable[[Point], T]) -> Callable[[Point], T]:
    """For a slow integral, since a method asks for the value, the size and the link at the same points."""
    latest: list[tuple[Point, T]] = []

    def remembered(u: Point) -> T:
        for point, known in latest:
            if point is u:
                return known
        found = function(u)
        latest[:] = [(u, found)]
        return found

    return remembered


def in_support(target: Target, held: OfPoint, support: Support, constant: float | None = None) -> Quantity:
    """From its value as held: its logarithm, if the support is logged."""

    def natural(x: Value) -> Value:
        return np.exp(x) if support.logged else x

    return Quantity(
        target,
        support.lower,
        support.upper,
        lambda u: natural(held(u)),
        held if support.logged else lambda u: np.log(np.abs(held(u))),
        lambda u: support.encode(held(u)),
        lambda y: natural(support.decode(y)[0]),
        constant,
    )


def probability(target: Target, logs: Callable[[Point], tuple[Value, Value]]) -> Quantity:
    """From its logarithm and that of 1 less it. The link is the logit."""
    return Quantity(
        target, 0.0, 1.0, lambda u: np.exp(logs(u)[0]), lambda u: logs(u)[0], lambda u: np.subtract(*logs(u)), expit
    )

"""The features that are themselves times: a quantile and the mean life. Where units never fail, they may not exist."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...likelihoods import checks
from ...likelihoods import logmath as lm
from ...likelihoods.conditions import Level
from ...likelihoods.families.distribution import Lives
from ...likelihoods.families.formulas import Formulas, Point
from ...likelihoods.logmath import Value
from ..coordinates.support import Support
from ..spelling import spell
from .base import Measure, Scope, Target, TimeInWords, Words
from .features import Feature
from .quantities import Derived, OfPoint, Quantity, in_support

_EVER_FAILING = Derived("the share that ever fails")


class Life(Feature):
    measure, is_magnitude = Measure.TIME, True

    def log_life(self, law: Formulas, u: Point) -> Value:
        raise NotImplementedError

    def bind(self, scope: Scope) -> Quantity:
        law, ends, own = lives = self.lives_in(scope)
        quantity = in_support(self, lambda u: self.log_life(law, own(u)), Support(ends.first, ends.last, True))
        share = ever_failing(lives, scope)
        return replace(quantity, ever_failing=share) if share else quantity

    def within_held_ends(self, quantity: Quantity, first: float, last: float) -> Quantity:
        """The link then measures from the end."""
        lives = Support(max(first, quantity.lower), min(last, quantity.upper), True)
        return replace(
            quantity,
            lower=lives.lower,
            upper=lives.upper,
            link=lambda u: lives.encode(quantity.log_size(u)),
            from_link=lambda y: np.exp(lives.decode(y)[0]),
        )


@dataclass(frozen=True, repr=False)
class Quantile(Life):
    share: float

    @property
    def needed_share(self) -> float:
        return self.share

    def log_life(self, law: Formulas, u: Point) -> Value:
        return law.log_time(np.log(-np.log1p(-self.share)), *u)

    def place(self, held: Value) -> tuple[Value, Value]:
        """The log time and the log cumulative hazard that its logarithm pins down."""
        return held, np.log(-np.log1p(-self.share))

    def log_place_slope(self, held: Value, by_time: Value, by_level: Value) -> Value:
        """Of a placed parameter in its logarithm, from `Distribution.log_place_slope`."""
        return by_time

    def of_all_units(self, time: TimeInWords) -> Words:
        return Words(f"B{100 * self.share:g} life", f"{100 * self.share:g}% of units fail by this time")


class MeanLife(Life):
    def log_life(self, law: Formulas, u: Point) -> Value:
        return law.log_mean(*u)

    def of_all_units(self, time: TimeInWords) -> Words:
        return Words("Mean life", "the average time to failure")


def ever_failing(lives: Lives, scope: Scope) -> Quantity | None:
    """The share of these units that fail in the end; None if all are sure to."""
    (law, _, own), family = lives, scope.lifetimes.family
    if not (final_level := law.final_level):
        return None
    if margin := law.final_margin:
        is_sure = not family.components and all(scope.supports[name].lower >= 0 for name in family.names)
        return None if is_sure else _with_margin(lambda u: margin(*own(u)))
    share, explained = Support(0.0, 1.0, True), [each.formula.response for each in scope.lifetimes.linear.predictors]
    if family.failing_share and family.failing_share not in explained:
        share = scope.supports[family.failing_share]
    constant = share.lower if share.lower == share.upper else None
    return in_support(_EVER_FAILING, lambda u: lm.log1mexp_exp(final_level(*own(u))), share, constant)


def _with_margin(margin: OfPoint) -> Quantity:
    """The share that ever fails, running on smoothly above 1 where every unit does, as a measure of how surely."""

    def share(link: Value) -> Value:
        y = np.sinh(link)
        return np.where(y < 0, -np.expm1(1 / np.minimum(y, -1e-300)), 1 + np.maximum(y, 1e-15))

    def link(u: Point) -> Value:
        return np.arcsinh(margin(u))

    def value(u: Point) -> Value:
        return share(link(u))

    return Quantity(_EVER_FAILING, 0.0, math.inf, value, lambda u: np.log(value(u)), link, share)


def mean_life() -> Target:
    return MeanLife("mean")


def quantile(p: float, *, at: Mapping[str, Level] | None = None) -> Target:
    """The time by which a share of the units has failed.

    Parameters
    ----------
    p
        The share: 0.1 gives the B10 life.
    at
        For a model with covariates, the condition, such as `{"celsius": 40}`. `fit.at` supplies it too.

    Returns
    -------
    Target

    Examples
    --------
    >>> lb.quantile(0.1)
    quantile(0.1)
    """
    return Quantile(f"quantile({spell(checks.probability(p, 'The p in quantile(p)'))})", float(p)).taken_at(at)

"""A family moved later in time, so that no unit fails before a threshold."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from .. import logmath as lm
from ..codes import BAD_FAMILY
from ..errors import DataError
from ..logmath import Value
from .components import Compound
from .distribution import Distribution, Parameter
from .formulas import Formula, Formulas, Point
from .onset import from_onset, since
from .span import Span
from .summaries import log_distance

THRESHOLD = Parameter("threshold", time_power=1, may_be_zero=True)


def log_age(log_t: Value, log_threshold: Value) -> Value:
    """log(t - threshold), with a harmless stand-in before the threshold."""
    return log_t + lm.log(-lm.expm1(-since(log_t, log_threshold)))


@dataclass(frozen=True, eq=False, repr=False)
class Shifted(Compound):
    """Its parameters are those of `base`, then the threshold. A scale is placed as the base would place it."""

    base: Distribution = field(kw_only=True)

    @property
    def unshifted(self) -> Distribution:
        return self.base

    def for_base(self, log_t: Value, u: Point) -> tuple[Value, Point]:
        """The log time and the parameters, as the base sees them."""
        count = len(self.base.parameters)
        return log_age(log_t, u[count]), tuple(u[:count])

    @cached_property
    def placeable(self) -> tuple[int, ...]:
        return tuple(sorted(self.base.placeable, key=lambda index: index != self.base.scale_index))

    @cached_property
    def anchored_index(self) -> int | None:
        return self.base.anchored_index

    def place(self, index: int, log_t: Value, level: Value, u: Point) -> Value:
        aged, own = self.for_base(log_t, u)
        return self.base.place(index, aged, level, own)

    def log_place_slope(self, index: int, log_t: Value, u: Point) -> tuple[Value, Value]:
        aged, own = self.for_base(log_t, u)
        by_age, by_level = self.base.log_place_slope(index, aged, own)
        return by_age + log_t - aged, by_level


@lru_cache(maxsize=64)
def shifted(base: Distribution) -> Distribution:
    if base.components or base.law.final_level:
        raise DataError(
            BAD_FAMILY(
                f"shifted takes a plain family in which every unit fails, not {base.name}. For competing causes, write "
                "competing(shifted(weibull), shared=threshold)."
            )
        )
    if base.span.is_bounded or THRESHOLD.name in base.names:
        raise DataError(BAD_FAMILY(f"{base.name} already has a threshold, or another bound on its lifetimes."))
    return Shifted(
        f"shifted({base.name})",
        f"no failure before the threshold; with t counted from there, {base.formula}",
        (*base.parameters, THRESHOLD),
        _formulas(base.law),
        proportional=base.proportional,
        reversed=base.reversed,
        scales=base.scales and any(parameter.time_power for parameter in base.parameters),
        built_in=False,
        start=base.start,
        span=Span(lower_at=len(base.parameters)),
        spelling=base.text and f"shifted({base.text})",
        recipe=(shifted, (base,)),
        base=base,
    )


def _formulas(law: Formulas) -> Formulas:
    def later(formula: Formula, before: float, is_a_rate: bool = False) -> Formula:
        def moved(log_t: Value, *u: Value) -> Value:
            return from_onset(log_t, u[-1], formula(log_age(log_t, u[-1]), *u[:-1]), before, is_a_rate)

        return moved

    def log_residual(log_t: Value, *u: Value) -> Value:
        *own, log_threshold = u
        waiting = np.logaddexp(law.log_mean(*own), log_distance(log_threshold, log_t))
        if not np.any(started := log_t > log_threshold):
            return waiting
        return np.where(started, law.summaries.log_residual(log_age(log_t, log_threshold), *own), waiting)

    return Formulas(
        log_pdf=later(law.log_pdf, -math.inf, is_a_rate=True),
        log_hazard=later(law.log_hazard, -math.inf, is_a_rate=True),
        log_survival=later(law.log_survival, 0.0),
        log_cumulative_hazard=later(law.log_cumulative_hazard, -math.inf),
        log_time=lambda level, *u: lm.logaddexp(law.log_time(level, *u[:-1]), u[-1]),
        log_mean=lambda *u: lm.logaddexp(law.log_mean(*u[:-1]), u[-1]),
        summaries=law.summaries.through(lambda u: u[:-1])._replace(log_residual=log_residual),
        log_reversed=later(law.log_reversed, math.inf),
    )

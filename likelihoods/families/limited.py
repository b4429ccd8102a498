"""A limited failure population (Meeker, 1987): only a fraction of the units can ever fail."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from .. import logmath as lm
from ..codes import DOES_NOT_EXIST, NAME_CLASH
from ..errors import DataError
from ..logmath import Value
from .distribution import Component, Distribution, Lives, Parameter
from .formulas import Formula, Formulas, derive
from .groups import WEAK, Grouped, as_a_group, only, require_plain
from .prior_tuning import PriorTuning
from .span import FixedEnds
from .summaries import Summaries

FRACTION = Parameter("fraction", upper=1.0, typical=-lm.LOG_2, tuning=PriorTuning(beta=(0.25, 1.0)))


class Limited(Grouped):
    """Its one component is the weak units. The rest never fail."""

    failing_share = FRACTION.name

    @cached_property
    def fixed_ends(self) -> FixedEnds:
        return self.components[0].family.fixed_ends._replace(last=np.inf)

    @property
    def comparable_lives(self) -> Lives:
        return Lives(replace(self.law, final_level=None), self.fixed_ends, lambda u: only(self, u, 0))

    def lives_of(self, label: str, without: bool, wanted: str) -> Lives:
        self._named(label)  # which refuses any but the weak
        if without:
            raise DataError(
                DOES_NOT_EXIST(f"Without its weak units, nothing in {self.name} ever fails. Ask for 'B10 of weak'.")
            )
        return self.comparable_lives

    def share_in_words(self, label: str) -> tuple[str, str]:
        return "Share of the weak units", "only these can ever fail"


@lru_cache(maxsize=64)
def limited(base: Distribution) -> Distribution:
    require_plain("limited", base)
    if FRACTION.name in base.names:
        raise DataError(NAME_CLASH(f"{base.name} already has a parameter named fraction. Rename it."))
    weak = as_a_group(base, False)
    return Limited(
        f"limited({base.name})",
        f"only a fraction of the units can fail, and for those {base.formula}",
        (*weak.parameters, FRACTION),
        _formulas(base.law),
        scales=base.scales,
        built_in=False,
        spelling=base.text and f"limited({base.text})",
        recipe=(limited, (base,)),
        components=(Component(WEAK, weak, tuple(range(len(base.names)))),),
    )


def _formulas(weak: Formulas) -> Formulas:
    """Each takes the weak units' parameters, and then the log of the fraction."""

    def log_cdf(log_t: Value, *u: Value) -> Value:
        return u[-1] + lm.log1mexp_exp(weak.log_cumulative_hazard(log_t, *u[:-1]))

    def log_survival(log_t: Value, *u: Value) -> Value:
        return lm.log1mexp(log_cdf(log_t, *u))

    def level_of(log_failed: Value) -> Value:
        return lm.log_hazard_from_tails(log_failed, lm.log1mexp(log_failed))

    def log_time(level: Value, *u: Value) -> Value:
        of_the_weak = lm.log1mexp_exp(level) - u[-1]
        reached = of_the_weak < 0
        log_t = weak.log_time(level_of(np.where(reached, of_the_weak, -1.0)), *u[:-1])
        return np.where(reached, log_t, np.inf)

    law = derive(
        lambda *a: level_of(log_cdf(*a)),
        log_pdf=lambda log_t, *u: u[-1] + weak.log_pdf(log_t, *u[:-1]),
        log_survival=log_survival,
        log_time=log_time,
    )

    def if_all_are_weak(formula: Formula) -> Formula:
        return lambda *a: np.where(a[-1] == 0, formula(*a[:-1]), np.inf)

    return replace(
        law,
        log_mean=if_all_are_weak(weak.log_mean),
        summaries=Summaries(*map(if_all_are_weak, weak.summaries)),
        final_level=lambda *u: level_of(u[-1]),
    )

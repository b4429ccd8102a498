"""A mixture: each unit's life comes from one of two or three families, and nothing but that life says which."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, reduce

import numpy as np

from .. import logmath as lm
from ..codes import BAD_FAMILY, NAME_CLASH
from ..errors import DataError
from ..logmath import Value
from .between_quantiles import BetweenQuantiles
from .components import side_by_side, within
from .distribution import Component, Distribution, Parameter
from .formulas import Formula, Formulas, Point, derive
from .groups import Grouped, as_a_group, broken_stick, require_plain
from .prior_tuning import PriorTuning
from .span import FixedEnds
from .summaries import Summaries, log_distance

_WEIGHTS = ("1.weight", "2.weight_of_rest")
_FLOOR = -1e300  # for a logarithm, so that the difference of two is never NaN
_FEW_FAILED = -1e-4  # a log survival above this is better found from the share failed


class Mixture(Grouped):
    has_rival_groups = True

    @cached_property
    def fixed_ends(self) -> FixedEnds:
        firsts, last_failures, lasts = zip(*(each.family.fixed_ends for each in self.components), strict=True)
        return FixedEnds(min(firsts), max(last_failures), max(lasts))


@lru_cache(maxsize=64)
def mixture(families: tuple[Distribution, ...]) -> Distribution:
    count = len(families)
    if count not in (2, 3):
        raise DataError(
            BAD_FAMILY(f"A mixture takes two or three families, as in mixture(weibull, weibull), and not {count}.")
        )
    for family in families:
        require_plain("mixture", family)
    labels = [str(number) for number in range(1, count + 1)]
    own, components = side_by_side(labels, [as_a_group(family, True) for family in families], anchored=False)
    # These make the default prior uniform over the shares, whichever group is called the first.
    weights = tuple(
        Parameter(name, upper=1.0, typical=-np.log(count - index), tuning=PriorTuning(beta=(1.0, count - 1.0 - index)))
        for index, name in enumerate(_WEIGHTS[: count - 1])
    )
    if clashes := {weight.name for weight in weights} & {parameter.name for parameter in own}:
        raise DataError(NAME_CLASH(f"A mixture has its own parameter {min(clashes)}. Rename the family's."))
    texts = [family.text or "" for family in families]
    formula = "F(t) = w F_1(t) + (1 - w) F_2(t), with w = 1.weight"
    if count == 3:
        formula = "F(t) = w F_1(t) + (1 - w) (v F_2(t) + (1 - v) F_3(t)), with w = 1.weight and v = 2.weight_of_rest"
    return Mixture(
        f"mixture({', '.join(family.name for family in families)})",
        formula,
        own + weights,
        _formulas(components, len(own)),
        scales=all(family.scales and any(p.time_power for p in family.parameters) for family in families),
        built_in=False,
        spelling=f"mixture({', '.join(texts)})" if all(texts) else None,
        recipe=(mixture, (families,)),
        components=components,
    )


def _log_sum(a: Value, b: Value) -> Value:
    """Unlike `lm.logaddexp` on tensors, it keeps the larger's digits when the first is far the smaller."""
    a, b = lm.maximum(a, _FLOOR), lm.maximum(b, _FLOOR)
    return lm.maximum(a, b) + lm.log1p(lm.exp(-lm.absolute(a - b)))


def _formulas(components: tuple[Component, ...], first_weight: int) -> Formulas:
    def mixed(pick: Callable[[Formulas], Formula]) -> Formula:
        def formula(log_t: Value, *u: Value) -> Value:
            pairs = zip(broken_stick(u[first_weight:]), components, strict=True)
            return reduce(_log_sum, [share + pick(c.family.law)(log_t, *c.parameters_in(u)) for share, c in pairs])

        return formula

    log_cdf = mixed(lambda law: lambda *a: lm.log1mexp_exp(law.log_cumulative_hazard(*a)))
    summed_survival = mixed(lambda law: law.log_survival)

    def log_survival(*a: Value) -> Value:
        rough = summed_survival(*a)
        if lm.is_tensor(rough) or not np.any(rough > _FEW_FAILED):
            return rough
        return np.where(rough > _FEW_FAILED, np.log1p(-np.exp(log_cdf(*a))), rough)

    groups = tuple(map(within, components))

    def log_total(log_terms: list[Value], u: Point) -> Value:
        """Weighted by the shares. A group with none adds nothing, though its own term be infinite."""
        pairs = zip(broken_stick(u[first_weight:]), log_terms, strict=True)
        return reduce(np.logaddexp, [np.where(share > -np.inf, share + term, share) for share, term in pairs])

    def log_mean(*u: Value) -> Value:
        return log_total([group.log_mean(*u) for group in groups], u)

    def log_sd(*u: Value) -> Value:
        means = [group.log_mean(*u) for group in groups]
        mean = log_total(means, u)
        inside = log_total([2 * group.summaries.log_sd(*u) for group in groups], u)
        between = log_total([2 * log_distance(own, mean) for own in means], u)
        return np.where(mean == np.inf, np.inf, np.logaddexp(inside, between) / 2)

    def log_residual(log_age: Value, *u: Value) -> Value:
        alive = [group.log_survival(log_age, *u) for group in groups]
        left = [group.summaries.log_residual(log_age, *u) for group in groups]
        total = log_total(alive, u)
        # A group's share of the survivors comes first, since two log survivals may be too large to add anything to.
        terms = [np.where(own > -np.inf, own - total + life, -np.inf) for own, life in zip(alive, left, strict=True)]
        return np.where(log_mean(*u) == np.inf, np.inf, log_total(terms, u))

    law = derive(
        lambda *a: lm.log_hazard_from_tails(log_cdf(*a), summed_survival(*a)),
        log_pdf=mixed(lambda law: law.log_pdf),
        log_survival=log_survival,
        log_mean=log_mean,
    )
    entropy = BetweenQuantiles(law, groups, ends_with_the_first=False).entropy
    return replace(law, summaries=Summaries(log_sd, entropy, log_residual))

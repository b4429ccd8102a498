"""Independent competing causes: a unit fails at the first of several lifetimes, so their hazards add."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from .. import logmath as lm
from ..codes import BAD_FAMILY, NAME_CLASH, NEEDS_CAUSES
from ..errors import DataError, quoted, unknown
from ..logmath import Value
from ..names import as_known
from ..notices import Option
from .between_quantiles import BetweenQuantiles
from .components import Compound, side_by_side, within
from .distribution import Component, Distribution, Lives, Parameter
from .exposure import exposed
from .formulas import Formulas, Point, derive
from .incidence import Incidences
from .span import FixedEnds
from .summaries import STEPS, Summaries

MAX_CAUSES = 8
_LABELLED = re.compile(r"(`[^`]+`|[^=()`]+?)\s*=(.*)", re.DOTALL)
_SHARED = "shared"


class Competing(Compound):
    """Its components are the causes."""

    @cached_property
    def causes(self) -> tuple[str, ...]:
        return tuple(each.label for each in self.components)

    def causes_with(self, position: int) -> list[int]:
        return [index for index, each in enumerate(self.components) if position in each.positions]

    @cached_property
    def fixed_ends(self) -> FixedEnds:
        return _ends_in_series(self.components)

    def _index(self, label: str) -> int:
        label = as_known(label, self.causes)
        if label not in self.causes:
            raise unknown("cause", label, self.causes)
        return self.causes.index(label)

    def lives_of(self, label: str, without: bool, wanted: str) -> Lives:
        """Those under one cause if it acted alone, or under the others."""
        named = self._index(label)
        acting = [index for index in range(len(self.causes)) if (index == named) != without]
        law = of_causes(tuple(self.law.causes[index] for index in acting))
        return Lives(law, _ends_in_series([self.components[index] for index in acting]))

    def incidence(self, label: str, time: float, wanted: str) -> Callable[[Point], tuple[Value, Value]]:
        index, log_t = self._index(label), np.log(time)

        def logs(u: Point) -> tuple[Value, Value]:
            found = self._incidences(log_t, u)
            others = lm.log_sum_exp(np.stack(found[:index] + found[index + 1 :], axis=-1))
            if time == np.inf:  # a share of the failures, even where some units never fail
                total = np.logaddexp(found[index], others)
                return found[index] - total, others - total
            return found[index], np.logaddexp(others, self.law.log_survival(log_t, *u))

        return logs

    @cached_property
    def _incidences(self) -> Incidences:
        return Incidences(self.law.causes)

    def lives_in_words(self, label: str, without: bool) -> str:
        return f"without {label}" if without else f"of {label} alone"

    def share_in_words(self, label: str) -> tuple[str, str]:
        return f"Share of failures from {label}", "if every unit ran until it failed"


def _ends_in_series(causes: Sequence[Component]) -> FixedEnds:
    firsts, last_failures, lasts = zip(*(each.family.fixed_ends for each in causes), strict=True)
    return FixedEnds(min(firsts), min(max(last_failures), *lasts), min(lasts))


@lru_cache(maxsize=64)
def competing(labels: tuple[str, ...], families: tuple[Distribution, ...], shared: tuple[str, ...]) -> Distribution:
    if not 2 <= len(labels) <= MAX_CAUSES:
        raise DataError(
            BAD_FAMILY(
                f"Competing causes need 2 to {MAX_CAUSES} causes, not {len(labels)}. For one, use a plain family; of "
                "many, join the rare ones under one name."
            )
        )
    if len(set(labels)) < len(labels) or "" in labels:
        raise DataError(NAME_CLASH("Each cause needs a name of its own, and 'unknown' is not one."))
    if nested := [family.name for family in families if family.causes]:
        raise DataError(BAD_FAMILY(f"{nested[0]} is itself competing causes. List all the causes side by side."))
    parameters, components = side_by_side(labels, families, shared)
    texts = [family.text for family in families]

    def spelled(names: Sequence[str | None]) -> str:
        words = [f"{_written(label)}={name}" for label, name in zip(labels, names, strict=True)]
        return f"competing({', '.join([*words, *(f'{_SHARED}={name}' for name in shared)])})"

    return Competing(
        spelled([family.name for family in families]),
        f"S(t) = {' '.join(f'S_{label}(t)' for label in labels)}, for causes that are assumed independent",
        parameters,
        in_series(components),
        scales=all(family.scales and any(p.time_power for p in family.parameters) for family in families),
        built_in=False,
        spelling=spelled(texts) if all(texts) else None,
        recipe=(competing, (labels, families, shared)),
        components=components,
    )


def _written(label: str) -> str:
    return label if re.fullmatch(r"\w+", label) and label != _SHARED else f"`{label}`"


def from_text(arguments: list[str], read: Callable[[str], Distribution], causes: tuple[str, ...]) -> Distribution:
    """`seal=weibull, wear=lognormal, shared=shape`. One family without a name serves each of the sample's `causes`."""
    pairs = [(m[1], m[2].strip()) if (m := _LABELLED.fullmatch(text)) else ("", text) for text in arguments]
    shared = tuple(dict.fromkeys(text for label, text in pairs if label == _SHARED))
    named = [(as_known(label.strip("`"), causes), read(text)) for label, text in pairs if label not in ("", _SHARED)]
    unnamed = [read(text) for label, text in pairs if not label]
    if len(unnamed) == 1:
        if not causes:
            raise DataError(
                NEEDS_CAUSES(
                    "competing(FAMILY) takes its causes from the sample, and there are none here. Give ",
                    Option("cause"),
                    ", or name them: competing(early=weibull, late=weibull).",
                )
            )
        for label, _ in named:
            if label not in causes and label.casefold() in (cause.casefold() for cause in causes):
                raise unknown("cause", label, causes)
        rest = [label for label in causes if label not in dict(named)]
        named = sorted([*named, *((label, unnamed[0]) for label in rest)], key=lambda pair: pair[0])
    elif unnamed and (named or causes):
        raise DataError(
            BAD_FAMILY(f"Say which cause has which family, as in {quoted('competing(seal=weibull, wear=gamma)')}.")
        )
    elif unnamed:
        named = [(str(number), family) for number, family in enumerate(unnamed, start=1)]
    return competing(tuple(label for label, _ in named), tuple(family for _, family in named), shared)


def in_series(components: Sequence[Component]) -> Formulas:
    return of_causes(tuple(map(within, components)))


def of_causes(laws: tuple[Formulas, ...]) -> Formulas:
    """The life of a unit that is open to these causes alone."""
    if len(laws) == 1:
        return laws[0]
    law = derive(
        lambda *a: reduce(lm.logaddexp, [each.log_cumulative_hazard(*a) for each in laws]),
        log_hazard=lambda *a: reduce(lm.logaddexp, [each.log_hazard(*a) for each in laws]),
        log_survival=lambda *a: sum(each.log_survival(*a) for each in laws),
        reach=6.0,  # further out, a power tail's quantiles overflow although its mean is finite
        steps=STEPS[:1],  # they are only a last resort, and every quantile takes a bisection
    )
    if len(finals := [each.final_level for each in laws if each.final_level]) == len(laws):
        law = replace(law, final_level=lambda *u: reduce(lm.logaddexp, [final(*u) for final in finals]))
        if any(each.final_margin for each in laws):
            law = replace(law, final_margin=partial(_joint_margin, laws))
    summed = BetweenQuantiles(law, laws, ends_with_the_first=True)
    summaries = Summaries(summed.log_sd, summed.entropy, summed.log_residual)
    return replace(law, causes=laws, log_mean=summed.log_mean, summaries=summaries)


def _joint_margin(laws: tuple[Formulas, ...], *u: Value) -> Value:
    def margin(law: Formulas) -> Value:
        assert law.final_level is not None
        return law.final_margin(*u) if law.final_margin else -lm.exp(-law.final_level(*u))

    margins = list(map(margin, laws))
    largest = reduce(lm.maximum, margins)
    return lm.where(largest < 0, 1 / sum(1 / each for each in margins), largest)


@lru_cache(maxsize=64)
def each_exposed(family: Distribution, steps: int) -> Distribution:
    """Each cause on a clock of its own. After the family's parameters come each one's stretches, then the starts."""
    own, count = len(family.parameters), len(family.components)
    starts = range(own + count * steps, own + count * steps + steps - 1)
    components = tuple(
        each._replace(
            family=exposed(each.family, steps),
            positions=(*each.positions, *range(own + index * steps, own + (index + 1) * steps), *starts),
        )
        for index, each in enumerate(family.components)
    )
    more = tuple(Parameter(f"exposure {index}", lower=-math.inf) for index in range(starts.stop - own))
    return replace(
        family,
        parameters=family.parameters + more,
        law=in_series(components),
        components=components,
        recipe=(each_exposed, (family, steps)),
    )

"""The answers for a repairable system: its trend, its present rate and MTBF, and its overhaul."""

import math
from typing import Any

import numpy as np

from ..decisions.overhaul import Overhaul
from ..decisions.rate_trend import trend_is_assumed
from ..documents.document import Headline
from ..fits.results.bayesian import PosteriorResult
from ..fits.results.classical import MleResult
from ..fits.results.result import Result
from ..likelihoods.logmath import quietly
from ..models.targets.target import Target, hazard
from ..tables import Reason, or_reason
from .decisions import cost_rate, time_with_unit
from .headline import NO_ANSWER, Estimate, estimate_cells, headline_of, is_whole
from .rounding import rounded
from .target_words import time_in_words
from .units import per, with_unit

MINIMAL = "Taken as minimal: each leaves the system as it was just before the failure, and not as new."
_ASSUMED = (
    "The model settles which way the rate goes, so only the tests can show a trend. The weibull, with its shape free, "
    "lets it go either way."
)


def _about(probability: float) -> str:
    return f"about {probability:.0%}" if probability < 0.99 else "over 99%"


def trend_headline(fit: Result[Any], now: float, level: float) -> tuple[Headline, float | None]:
    """The rate now against that at half the age; and the posterior probability that it is the higher."""
    ratio = fit.problem.target(f"hazard({now!r}) / hazard({now / 2!r})")
    if not fit.problem.sample.failures:
        return Headline("Trend", "No system failed, so the log cannot show one.", {}, "unknown"), None
    if trend_is_assumed(fit.problem):
        return Headline("Trend", _ASSUMED, {}, "assumed"), None
    cells = _ratio_cells(fit, ratio, level)
    times = headline_of(("", ""), cells, rounded, "", level)
    if isinstance(cells["estimate"], Reason):
        return Headline("Trend", "", cells, NO_ANSWER), None
    meaning = f"The rate of repairs is now {times.value} times that at half the age"
    meaning += f" ({times.interval})." if times.interval else "."
    value = "no clear trend" if is_whole(cells) else "not judged"
    if is_whole(cells) and not cells["low"] <= 1 <= cells["high"]:
        value = "getting worse" if cells["low"] > 1 else "getting better"
    falls = or_reason(fit.cdf, ratio, 1.0) if isinstance(fit, PosteriorResult) else None
    if falls is None or isinstance(falls, Reason):
        return Headline("Trend", meaning, cells, value), None
    direction = "fallen" if falls > 0.5 else "risen"
    meaning += f" The probability that it has {direction} is {_about(max(falls, 1 - falls))}."
    return Headline("Trend", meaning, cells, value), 1 - float(falls)


@quietly
def _ratio_cells(fit: Result[Any], ratio: Target, level: float) -> Estimate:
    """The power law's is 2^(shape - 1). Wald intervals depend on the scale, so its own could contradict the shape's."""
    family = fit.problem.family
    if not (isinstance(fit, MleResult) and family.built_in and family.name == "weibull"):
        return estimate_cells(fit, ratio, level)
    shapes = estimate_cells(fit, fit.problem.target("shape"), level)
    return {key: x if isinstance(x, Reason) else float(np.exp2(x - 1)) for key, x in shapes.items()}


def rate_headlines(fit: Result[Any], now: float, level: float) -> list[Headline]:
    """The MTBF is the reciprocal of the rate, and so are its median and the ends of its interval."""
    unit, age = fit.problem.sample.time_unit, f"at age {time_in_words(fit.problem, now)}"
    rate = estimate_cells(fit, hazard(now), level)
    if not fit.problem.sample.failures:
        meaning = "No system failed, so the prior alone would set any estimate."
        return [Headline("Present MTBF", meaning, {}, NO_ANSWER), Headline("Present rate", meaning, {}, NO_ANSWER)]
    mtbf = {key: _reciprocal(rate[other]) for key, other in zip(rate, ("estimate", "high", "low"), strict=True)}
    between = ("Present MTBF", f"the mean time between a system's failures, if its rate stayed as it is {age}")
    return [
        headline_of(between, mtbf, rounded, unit or "", level),
        headline_of(
            ("Present rate", f"the repairs of one system {age}"), rate, rounded, per(unit) if unit else "", level
        ),
    ]


def _reciprocal(cell: Any) -> Any:
    return cell if isinstance(cell, Reason) else 1 / cell if cell else math.inf


def overhaul_headline(found: Overhaul, place: str = "") -> Headline:
    label, numbers = f"Overhaul {place}".strip(), {"estimate": found.age}
    if not found.pays:
        return Headline(label, "In the long run the fitted rate does not rise enough for one to pay.", numbers, "never")
    meaning = f"Overhauls and repairs then cost {cost_rate(found.cost_rate, found.time_unit)} in the long run."
    value = f"at age {time_with_unit(found.age, None)}"
    return Headline(label, meaning, numbers, value, with_unit("", found.time_unit).strip())


def overhaul_facts(found: Overhaul) -> list[tuple[str, str]]:
    costs = f"{found.planned:,.12g} for an overhaul, which makes the system as new, and {found.failure:,.12g} for"
    facts = [("Costs", f"{costs} a minimal repair.")]
    if found.pays and not found.plug_in:
        facts.append(("Chance of a saving", f"{_about(found.probability)}."))
    return facts

"""The answers of a forecast or its back-test, and what the forecast allows for."""

from ..decisions.forecasts import ForecastResult
from ..documents.document import Headline
from ..tables import Reason, or_reason
from .headline import NO_ANSWER
from .rounding import level_as_percent, rounded
from .units import time_with_unit

_WHOLE_FROM = 100  # an expected count or a cost is given in whole numbers from here on


def amount(value: float) -> str:
    """An expected count, or a cost."""
    return f"{value:,.0f}" if value >= _WHOLE_FROM or value % 1 == 0 else rounded(value)


def events(found: ForecastResult) -> str:
    """Under a warranty, the failures that count are returns."""
    sample = found.fit.problem.sample
    return sample.words.returns if found.terms.warranty or sample.chart else sample.words.failures


def span(time: float, found: ForecastResult) -> str:
    """A time with its unit. A chart without one runs in periods."""
    sample = found.fit.problem.sample
    unit = sample.time_unit or ("periods" if sample.chart else "units of time")
    return time_with_unit(time, unit.replace("units of", "unit of").removesuffix("s") if time == 1 else unit)


def _total(found: ForecastResult, column: str, label: str, meaning: str) -> Headline:
    total, low, high = (found.rows[-1][f"{column}{side}"] for side in ("", "_low", "_high"))
    interval = f"{level_as_percent(found.terms.level)} interval: {amount(low)} to {amount(high)}"
    return Headline(label, meaning, {"estimate": total, "low": low, "high": high}, amount(total), interval=interval)


def forecast_headlines(found: ForecastResult, where: str = "") -> list[Headline]:
    ahead, place = span(found.terms.ends[-1], found), f", {where}" if where else ""
    answers = [_total(found, "total", f"{events(found).capitalize()}{place}", f"Expected in the next {ahead}.")]
    if found.terms.cost is not None:
        answers.append(_total(found, "total_cost", f"Cost{place}", f"At {found.terms.cost:,.12g} each."))
    return answers


def spares_headline(found: ForecastResult, service_level: float) -> Headline:
    meaning = f"This stock lasts {span(found.terms.ends[-1], found)} with {level_as_percent(service_level)} probability"
    meaning += f", {found.fit.problem.sample.words.use_of_spares}."
    spares = or_reason(found.spares, service_level)
    return Headline("Spares", meaning, {"estimate": spares}, NO_ANSWER if isinstance(spares, Reason) else f"{spares:,}")


def back_test_headline(found: ForecastResult) -> Headline:
    expected = _total(found, "total", "Back-test", "")
    meaning = (
        f"Fitted without the last {span(found.terms.ends[-1], found)}, the model forecast {expected.statement}, "
        f"and {sum(found.observed):,} came back."
    )
    return Headline("Outcome", meaning, expected.numbers, "held" if found.held else "missed")


def assumptions(found: ForecastResult) -> list[tuple[str, str]]:
    terms, words = found.terms, found.fit.problem.sample.words
    units = f"{found.in_service:,} in service{' and under warranty' if terms.warranty else ''}"
    if found.to_be_sold:
        units += f", and {found.to_be_sold:,} {'shipped later' if found.observed else 'yet to be sold'}"
    facts = [(f"{words.unit.capitalize()}s", f"{units}.")]
    limit = f"Up to an age of {span(terms.warranty, found)}" if terms.warranty else "At any age"
    if terms.replace:
        rest = ", with the rest of its warranty" if terms.warranty else ""
        facts.append(("Counted", f"{limit}. A new unit takes a failed one's place{rest}, and may fail in its turn."))
    else:
        facts.append(("Counted", f"{limit}. {words.forecast_counts}"))
    return facts

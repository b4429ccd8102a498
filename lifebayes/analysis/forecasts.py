"""A forecast and its back-test, each as a section, and as a question of an analysis."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ..decisions.back_tests import back_test
from ..decisions.forecasts import ForecastResult, ForecastTerms, forecast
from ..documents.document import Block, Cell, Column, Row, Section, Table
from ..documents.frames import facts_of
from ..figures import forecast_plots
from ..wording import forecasts as words
from ..wording.units import labelled
from .analysis import Analysis
from .asking import asked, populations, under_one_heading
from .pictures import picture


def forecast_section(found: ForecastResult, where: str = "", service_level: float | None = None) -> Section:
    terms, answers = found.terms, words.forecast_headlines(found, where)
    record: dict[str, Any] = {
        "units": found.in_service,
        "warranty": terms.warranty,
        "sales": [{"time": time, "units": units} for time, units in sorted(terms.sales.items())],
        "replace": terms.replace,
        "cost": terms.cost,
        "level": terms.level,
        "periods": found.rows,
    }
    if service_level is not None:
        answers.append(words.spares_headline(found, service_level))
        record |= {"service_level": service_level, "spares": answers[-1].numbers["estimate"]}
    what = words.events(found).capitalize()
    blocks: list[Block] = [*answers, *facts_of(words.assumptions(found)), *found.notices, _table(found)]
    blocks += [
        picture("forecast", f"{what} in each period.", forecast_plots.forecast, found),
        picture("forecast-total", f"{what} from now on, in all.", forecast_plots.forecast, found, total=True),
    ]
    return Section("Forecast", blocks, {"forecasts": [record]})


def back_test_section(found: ForecastResult, where: str = "") -> Section:
    caption = "The back-test: the returns that were held out should lie in the band."
    plot = picture("back-test", caption, forecast_plots.forecast, found)
    record = {"held": found.held, "level": found.terms.level, "periods": found.rows}
    blocks: list[Block] = [words.back_test_headline(found), *found.notices, _table(found), plot]
    return Section("Back-test", blocks, {"back_tests": [record]})


def forecast_question(
    terms: ForecastTerms,
    fleet: Mapping[float, int] | None,
    service_level: float | None,
    seed: int | None,
    analysis: Analysis,
) -> list[Section]:
    """`fleet` has the number of units of each age. Without it they are the sample's survivors."""
    units = (None, None) if fleet is None else (list(fleet), list(fleet.values()))
    as_section = partial(forecast_section, service_level=service_level)
    return under_one_heading(
        [asked(fit, "Forecast", as_section, forecast, terms, *units, seed) for fit in populations(analysis)]
    )


def back_test_question(periods: int, analysis: Analysis) -> list[Section]:
    level = analysis.request.level
    return [asked(fit, "Back-test", back_test_section, back_test, periods, level) for fit in populations(analysis)]


def _table(found: ForecastResult) -> Table:
    """Each period's own cost is left to the JSON: it is the count's multiple, and the table is wide enough."""
    keys = [key for key in found.rows[0] if key not in ("end", "cost")]
    rows = [
        Row((f"{row['end']:,.12g}",), [Cell(row[key], shown=words.amount(row[key])) for key in keys])
        for row in found.rows
    ]
    stub = (labelled("end", found.fit.problem.sample.time_unit),)
    return Table("", "", stub, [Column(key.replace("_", " ")) for key in keys], rows)

"""A requirement, a forecast, a demonstration plan and a replacement age: each from its own fields."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ... import entered
from ...analysis.analysis import Question
from ...analysis.decisions import demonstration_question, replacement_question, requirements_question
from ...analysis.forecasts import forecast_question
from ...analysis.questions import ask
from ...decisions.forecasts import ForecastTerms
from ...decisions.lots import MOST_PERIODS
from ...documents.document import Headline, Section
from ...likelihoods import checks
from ...likelihoods.notices import Notice, Option
from .. import markup
from ..fields import blaming, last_edited, positive_in, under, whole_in
from ..scripts import Call
from ..work import Work
from .view import Shown

_USUAL_PERIODS = 12


class Decision(NamedTuple):
    question: Question
    call: Call  # the same in Python and for the command


def _require(work: Work) -> Decision | None:
    if not (text := work.text("require.text")):
        return None
    call = Call("meets", {"requirement": text, "level": work.request.level}, "fit", [Option("require", text)])
    return Decision(partial(requirements_question, [text]), call)


def _forecast(work: Work) -> Decision | None:
    entries, request = work.entries, work.request
    length, warranty, cost = (positive_in(entries, f"forecast.{name}") for name in ("period", "warranty", "cost"))
    with blaming("forecast.periods"):
        periods = checks.whole(whole_in(entries, "forecast.periods", 1) or _USUAL_PERIODS, "This", 1, MOST_PERIODS)
    units = {}
    for name in ("ages", "sales"):
        with blaming(f"forecast.{name}"):
            units[name] = entered.units_by_time(text, "This") if (text := work.text(f"forecast.{name}")) else {}
    if length is None:
        return None
    ends, replaces = [length * (index + 1) for index in range(periods)], bool(work.text("forecast.replace"))
    terms = ForecastTerms.checked(ends, warranty, units["sales"], replaces, cost, request.level)
    shared = {"warranty": warranty, "cost": cost, "replace": replaces, "level": request.level, "seed": request.seed}
    python = {"ends": ends, "sales": units["sales"], "ages": [*units["ages"]], "count": [*units["ages"].values()]}
    flags = {"period": length, "periods": periods, **{name: work.text(f"forecast.{name}") for name in units}}
    question = partial(forecast_question, terms, units["ages"] or None, None, request.seed)
    return Decision(question, Call.of("forecast", python | shared, "forecast", flags | shared))


def _demonstrate(work: Work) -> Decision | None:
    duration = positive_in(work.entries, "demonstrate.duration")
    n, failures = whole_in(work.entries, "demonstrate.n", 1), whole_in(work.entries, "demonstrate.failures") or 0
    if not (text := work.text("demonstrate.text")):
        return None
    shared = {"level": work.request.level, "duration": duration, "n": n, "failures": failures}
    call = Call.of("demonstration", {"requirement": text} | shared, "demonstrate", {"require": text} | shared)
    return Decision(partial(demonstration_question, text, duration, n, failures), call)


def _replace(work: Work) -> Decision | None:
    planned, failure = (positive_in(work.entries, f"replace.{name}") for name in ("planned", "failure"))
    if planned is None or failure is None:
        return None
    python = {"planned": planned, "failure": failure, "level": work.request.level}
    call = Call.of("replacement", python, "fit", {"replace_costs": f"planned={planned!r},failure={failure!r}"})
    return Decision(partial(replacement_question, planned, failure), call)


_READERS: dict[str, Callable[[Work], Decision | None]] = {
    "require": _require,
    "forecast": _forecast,
    "demonstrate": _demonstrate,
    "replace": _replace,
}


def asked(name: str, work: Work) -> tuple[Decision, list[Section]] | None:
    """None until its fields ask for it."""

    def make() -> tuple[Decision, list[Section]] | None:
        raised = list[Notice]()
        with blaming(last_edited(work.entries, [f"view.{name}", *under(work.entries, name)])):
            if (found := _READERS[name](work)) is None:
                return None
            sections = [each for each in ask(work.analysis, [found.question], raised) if not each.detail]
        return found, [_with_warnings(section, raised) for section in sections[:1]] + sections[1:]

    return work.remember(name, (work.analysis, work.key(name)), make)


def _with_warnings(section: Section, raised: list[Notice]) -> Section:
    """They follow the headlines."""
    place = max((index + 1 for index, block in enumerate(section.blocks) if isinstance(block, Headline)), default=0)
    return Section(section.title, [*section.blocks[:place], *dict.fromkeys(raised), *section.blocks[place:]])


def decision(name: str, work: Work) -> Shown:
    found = asked(name, work)
    return Shown({name: "".join(markup.blocks(section.blocks) for section in found[1]) if found else ""})

"""What is answered of a repairable system in place of a life, and of records beside one."""

from typing import Any

import numpy as np

from ..decisions.records import next_record
from ..documents.document import Block, Fact, Section
from ..documents.frames import facts_of, table_of
from ..figures import repair_plots
from ..fits.results.bayesian import PosteriorResult
from ..fits.results.result import Result
from ..likelihoods.notices import Spelled
from ..likelihoods.sequences.histories import histories, is_repair_log
from ..likelihoods.sequences.nonparametric import mean_cumulative, trend_tests
from ..models.regression.populations import as_condition, described
from ..tables import Reason, data_frame, or_reason
from ..wording import repairs as words
from ..wording.conditions import place
from ..wording.headline import cells_caption, headline, headline_of
from ..wording.rounding import rounded
from ..wording.units import labelled
from .analysis import Analysis
from .answer import answer_sections, answered_targets, parameters_section
from .asking import populations, under_one_heading
from .pictures import picture
from .regression import NO_USE_CONDITION, assurances

_NEEDS_A_CONDITION = NO_USE_CONDITION(
    "The rate of repairs depends on the condition. For it and the MTBF, ",
    Spelled("call fit.at(NAME=VALUE)", "give --use NAME=VALUE", "give the use condition"),
    ".",
)
_MOST_AGES = 200  # in the table of the mean cumulative function
_TESTS = (
    "Laplace's and the MIL-HDBK-189 test ask whether the rate is steady. Lewis and Robinson's allows for gaps that are "
    "more or less regular than chance."
)


def repairs_answer(analysis: Analysis) -> list[Section]:
    if (fit := analysis.lead) is None:
        return answer_sections(analysis)
    level, blocks, records = analysis.request.level, list[Block](), []
    fits = [there for there in populations(analysis) if there.problem.condition or analysis.places]
    for there in fits:
        answers, record = _of_one_population(analysis, there)
        blocks += [f"Systems {place(there.problem)}:", *answers] if there.problem.condition else answers
        records.append(record)
    if not fits:
        blocks += [_NEEDS_A_CONDITION, *(headline(fit, target, level) for target in analysis.asked)]
    blocks += [
        Fact("Repairs", words.MINIMAL),
        Fact("Method", f"{cells_caption(fit, level)}. The rate is the hazard of the family {fit.problem.family.name}."),
        *facts_of([fact for there in fits for fact in assurances(there.problem)]),
    ]
    parameters = parameters_section(analysis, fit)
    return [
        Section("Answer", [*blocks, *parameters.blocks], {"repairs": records, **parameters.record}),
        *_trend_section(analysis),
        *_in_numbers(records),
    ]


def _of_one_population(analysis: Analysis, fit: Result[Any]) -> tuple[list[Block], dict[str, Any]]:
    """The present is the oldest age to which any of its systems was watched."""
    level, sample = analysis.request.level, fit.problem.shown_sample or fit.problem.sample
    now = float(sample.recorded.max())
    trend, worse = words.trend_headline(fit, now, level)
    mtbf, rate = words.rate_headlines(fit, now, level)
    asked = answered_targets(analysis, fit) if analysis.places else analysis.asked
    record = {
        "condition": dict(fit.problem.condition or ()),
        "age": now,
        "trend": trend.value,
        "probability_worse": worse,
        "rate_ratio": dict(trend.numbers),
        "mtbf": dict(mtbf.numbers),
        "rate": dict(rate.numbers),
    }
    return [trend, mtbf, rate, *(headline(fit, target, level) for target in asked)], record


def _in_numbers(records: list[dict[str, Any]]) -> list[Section]:
    """What the headlines only put in words, for the media that keep numbers in full."""
    rows = [
        ({"condition": described(as_condition(each["condition"]))} if each["condition"] else {})
        | {"age": each["age"], "trend": each["trend"]}
        | ({} if each["probability_worse"] is None else {"probability worse": each["probability_worse"]})
        for each in records
    ]
    return [Section("Trend in numbers", [table_of(data_frame(rows))], detail=True)] if rows else []


def _trend_section(analysis: Analysis) -> list[Section]:
    if isinstance(tests := or_reason(trend_tests, analysis.problem.sample), Reason):
        return [Section("Tests of trend", [tests])]
    rows = [test._asdict() for test in tests]
    table = table_of(data_frame(rows, "test").rename(columns={"p_value": "p value"}))
    return [Section("Tests of trend", [table, _TESTS], {"trend_tests": rows})]


def repairs_plots(analysis: Analysis) -> list[Section]:
    sample, level = analysis.problem.sample, analysis.request.level
    caption = "Repairs so far: the fit and its band, over the log's own mean. A curve that bends up means wear."
    sections = [
        Section("Repairs by age", [picture("repairs", caption, repair_plots.mean_cumulative, fit, level=level)])
        for fit in analysis.places
    ]
    blocks = [block for section in under_one_heading(sections) for block in section.blocks]
    curve = mean_cumulative(sample, level)._asdict()
    if count := len(curve["time"]):
        picks = np.unique(np.linspace(0, count - 1, min(count, _MOST_AGES)).round().astype(int))
        names = {"time": labelled("age", sample.time_unit), "mean": "mean"}
        names |= {name: name for name in ("se", "low", "high") if len(histories(sample).first) > 1}
        blocks += [f"{len(picks)} of the {count:,} ages at which a system failed."] if len(picks) < count else []
        blocks.append(table_of(data_frame([{shown: curve[key][i] for key, shown in names.items()} for i in picks])))
    return [Section("Mean cumulative function", blocks, detail=True)] if blocks else []


def next_record_section(analysis: Analysis) -> list[Section]:
    sample, fit, level = analysis.problem.sample, analysis.lead, analysis.request.level
    is_one_series = sample.sequence and not is_repair_log(sample) and len(histories(sample).first) == 1
    if not is_one_series or not isinstance(fit, PosteriorResult) or not analysis.places:
        return []
    if isinstance(found := or_reason(next_record, analysis.places[0], 1, level), Reason):
        return [Section("Next record", [found])]
    about = ("Next record", f"the median of the one that beats {sample.lower[-1]:,.12g}")
    answer = headline_of(about, found._asdict(), rounded, sample.time_unit or "", level)
    return [Section("Next record", [answer], {"next_record": found._asdict()})]

"""The questions that make an analysis, in the order in which they are shown."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..documents.document import Document, Section
from ..fits.methods import METHODS
from ..fits.results.bayesian import ExactResult
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods.errors import collecting
from ..likelihoods.notices import Notice
from ..likelihoods.sequences.histories import is_repair_log
from ..models.targets.target import Targets, one_or_many
from .analysis import Analysis, Question, Request, exact_beside, quick_methods, suitable_methods
from .answer import answer_sections
from .cautions import warnings_section
from .components import causes_section, subpopulations_section
from .crosscheck import crosscheck_sections
from .data import reading_section, rows_section
from .method_tables import method_sections
from .model import model_sections, repeat_section
from .plots import plots_section
from .regression import formula_section
from .repairs import next_record_section, repairs_answer, repairs_plots
from .two_groups import comparison_section

ANSWERS: tuple[Question, ...] = (
    comparison_section,
    answer_sections,
    next_record_section,
    causes_section,
    subpopulations_section,
)
EVIDENCE: tuple[Question, ...] = (plots_section, crosscheck_sections, formula_section)
DETAILS: tuple[Question, ...] = (method_sections, rows_section, repeat_section)
# What a log of repairs is asked in place of each question that is about lives.
OF_REPAIRS: dict[Question, list[Question]] = {
    comparison_section: [],
    answer_sections: [repairs_answer],
    causes_section: [],
    plots_section: [repairs_plots, plots_section],
}


def ask(analysis: Analysis, questions: Sequence[Question], notices: list[Notice]) -> Iterator[Section]:
    """The warnings that the questions raise are added to `notices`."""
    instead = OF_REPAIRS if is_repair_log(analysis.problem.sample) else {}
    for question in (asked for each in questions for asked in instead.get(each, [each])):
        with collecting() as found:
            answered = question(analysis)
        notices.extend(found)
        yield from answered


def sections(analysis: Analysis, details: bool = True, raised: Iterable[Notice] = ()) -> Iterator[Section]:
    """Each answer comes as soon as it is known. The warnings wait for all the rest, since any of that may add one."""
    request, notices = analysis.request, list(raised)
    yield from ask(analysis, [reading_section, *request.leading, *ANSWERS, *request.decisions], notices)
    later = list(ask(analysis, [*EVIDENCE, *request.checks, model_sections, *(DETAILS if details else ())], notices))
    yield from ask(analysis, [lambda analysis: warnings_section(analysis, notices)], notices)
    yield from sorted(later, key=lambda section: section.detail)


def of_one_fit(fit: Result[Any], thorough: bool, **asked: Any) -> Analysis:
    """A Bayesian fit is cross-checked: if `thorough`, against every method that suits, and else against the quick."""
    others = (suitable_methods if thorough else quick_methods)(fit.problem)
    against = others if METHODS[fit.method].aims_at_the_posterior else []
    exact = None if isinstance(fit, ExactResult) else exact_beside(fit.problem, [fit.method])
    fits = [fit, exact] if exact else [fit]
    return Analysis(fit.problem, Request([each.method for each in fits], against, seed=fit.seed or 0, **asked), fits)


def report(fit: Result[Any], title: str, times: Any, targets: Targets, level: float) -> Document:
    asked = {"times": one_or_many(times), "targets": fit.problem.targets(targets)}
    analysis = of_one_fit(fit, thorough=True, level=checks.probability(level, "level"), **asked)
    return Document(title or "Life test analysis", list(sections(analysis)))

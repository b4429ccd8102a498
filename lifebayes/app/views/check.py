"""The cross-check against NUTS, ArviZ's plots of its chains, and the tests of fit."""

from collections.abc import Sequence
from dataclasses import replace

from ...analysis.analysis import Request, suitable_methods, usual_methods
from ...analysis.chains import chains_section
from ...analysis.crosscheck import crosscheck_sections
from ...analysis.method_tables import goodness_section
from ...analysis.questions import ask
from ...documents.document import Section
from ...fits.model.problem import Problem
from ...fits.results.result import Run
from ...likelihoods.notices import Notice
from .. import markup
from ..errands import Progress
from ..fields import OF_THE_FIT
from ..work import Work, analysis_of
from .view import Shown

_ON_TESTS = "A p-value under about 0.05 speaks against the family. A larger one does not prove it."


def check(work: Work) -> Shown:
    arguments = work.problem, checked(work.problem, work.request), work.runs
    return Shown({"check": work.errands.result("check", work.key(*OF_THE_FIT), _check, *arguments)})


def checked(problem: Problem, request: Request) -> Request:
    """As the command makes it, with NUTS among its methods and --goodness-of-fit."""
    usual = usual_methods(problem)
    against = suitable_methods(problem) if "nuts" in usual else []
    methods = list(dict.fromkeys([*usual, *request.methods, "nuts"]))
    return replace(request, methods=methods, checked_against=against, checks=[goodness_section])


def _check(progress: Progress, problem: Problem, request: Request, runs: Sequence[Run]) -> str:
    analysis, notices = analysis_of(problem, request, runs), list[Notice]()
    progress("Compiling the model, and sampling by NUTS", 0, 4)
    analysis.fit("nuts")
    progress("Setting the other methods against NUTS", 1, 4)
    compared = list(ask(analysis, [crosscheck_sections], notices))
    progress("Testing the fit, by replaying the test", 2, 4)
    tested = [replace(each, blocks=[*each.blocks, _ON_TESTS]) for each in ask(analysis, [goodness_section], notices)]
    progress("Drawing the chains", 3, 4)
    doubts = [Section("Warnings", list(dict.fromkeys(notices)))]
    return markup.sections([*compared[:1], *doubts, *tested, *ask(analysis, [chains_section], []), *compared[1:]])

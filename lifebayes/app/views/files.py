"""What can be taken away: the report, the workbook, the saved fit, and the code that gives the same numbers."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...analysis.analysis import Request
from ...analysis.questions import sections
from ...documents import media
from ...documents.document import Document, worded_for
from ...files import storage
from ...fits.model.problem import Problem
from ...fits.results.result import Run
from ...likelihoods.codes import DOES_NOT_EXIST
from ...likelihoods.errors import EstimateError
from .. import markup
from ..errands import Progress
from ..fields import DECISIONS, OF_THE_FIT
from ..scripts import command_lines, python_script
from ..work import Work, analysis_of
from .check import checked
from .decide import Decision, asked
from .view import Shown

FILES = {"report": "report.html", "workbook": "report.xlsx", "saved": "fit.nc"}


def _decisions(work: Work) -> list[Decision]:
    return [found[0] for name in DECISIONS if (found := asked(name, work))]


def _request(work: Work) -> Request:
    return checked(work.problem, work.request) if work.text("take.checked") else work.request


def scripts(work: Work) -> Shown:
    calls, request = [decision.call for decision in _decisions(work)], _request(work)
    python, command = python_script(work, request, calls), command_lines(work, request, calls)
    return Shown({"scripts": markup.part("scripts", work.source, python, command)})


def file(name: str, work: Work) -> Shown:
    request = replace(_request(work), decisions=[decision.question for decision in _decisions(work)])
    arguments = FILES[name], f"Life test: {work.source.name}", work.problem, request, work.runs
    content = work.errands.result(name, work.key(*OF_THE_FIT, *DECISIONS, "take"), _written, *arguments)
    return Shown({name: markup.part("download", name, FILES[name])}, file=(FILES[name], content))


def _written(
    progress: Progress, name: str, title: str, problem: Problem, request: Request, runs: Sequence[Run]
) -> bytes:
    analysis = analysis_of(problem, request, runs)
    progress("Fitting", 0, 2)
    if (fit := analysis.fullest) is None and name == FILES["saved"]:
        raise EstimateError(DOES_NOT_EXIST("There is no fit to save. The warnings say why."))
    progress(f"Writing {name}", 1, 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        if fit and name == FILES["saved"]:
            storage.save(analysis.populations_of(fit)[0] if request.uses else fit, path)
        else:
            media.write(Document(title, worded_for("page", list(sections(analysis)))), path)
        return path.read_bytes()

"""What guides the choice of a model: the ranking of families, and the plots of the fit against the data."""

from contextlib import suppress
from typing import Any

from ...analysis.plots import plots_section
from ...analysis.questions import ask
from ...analysis.regression import formula_section
from ...checking.compare import compare
from ...documents.document import Block, Picture
from ...documents.frames import records
from ...likelihoods.combining import conditions_of
from ...likelihoods.conditions import spelled
from ...likelihoods.observations import Observations
from ...tables import number
from .. import edits, markup
from ..errands import Progress
from ..fields import Fault
from ..work import Work
from .view import Shown

_SEEN_ELSEWHERE = ("reliability", "posterior", "joint", "chains")  # by how the pictures' names start
_MOST_LEVELS = 50


def columns(work: Work) -> Shown:
    """The fields that depend on what the table holds. They stay while the model is at fault, so as to mend it."""
    found, samples, _ = work.read
    names = [edits.name_for(column, found.columns) for column in found.columns]
    tested = conditions_of(samples[work.part]).columns if samples else {}
    covariates = [name for name in tested if name != work.text("model.groups")]
    with suppress(Fault):
        covariates = list(work.plain.rule.covariates) if work.plain.rule else []
    levels = {name: sorted(set(tested[name].flat))[:_MOST_LEVELS] for name in covariates}
    return Shown(
        {
            "columns": markup.part(
                "columns",
                names=names or list(tested),
                is_a_file=bool(names),
                uses={name: list(map(spelled, values)) for name, values in levels.items()},
                parts=[part for part in samples if part],
            )
        }
    )


def ranking(work: Work) -> Shown:
    sample, formulas = work.sample, tuple(work.plain.formulas)
    if not sample.failures:
        return Shown({"ranking": markup.blocks(["With no failures, the data cannot tell one family from another."])})
    rows = work.errands.result("ranking", (sample, formulas), _ranked, sample, formulas)
    return Shown({"ranking": markup.part("ranking", rows, work.plain.family.name, number)})


def _ranked(progress: Progress, sample: Observations, formulas: tuple[str, ...]) -> list[dict[str, Any]]:
    progress("Ranking the families", 0, 1)
    return records(compare(sample, None, None, None, "aicc", list(formulas) or None))


def evidence(work: Work) -> Shown:
    more = list(ask(work.analysis, [plots_section, formula_section], []))
    pictures = [
        block
        for section in (*reversed(more), *work.answered.sections)
        for block in section.blocks
        if isinstance(block, Picture) and not block.name.startswith(_SEEN_ELSEWHERE)
    ]
    checks: list[Block] = [block for section in more for block in section.blocks if not isinstance(block, Picture)]
    return Shown({"evidence": markup.blocks([*pictures, *checks])})

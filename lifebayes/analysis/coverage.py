"""How often the answer's interval holds the truth, as a section, and as a question of an analysis."""

import math
from dataclasses import replace
from typing import Any

from ..documents.document import Block, Cell, Column, Fact, Row, Section, Table
from ..documents.frames import cell_of, facts_of
from ..fits.methods import METHODS
from ..fits.results.result import Result
from ..models.targets.target import Target, reliability
from ..studies.coverage import CoverageResult, coverage
from ..studies.intervals import LOWER_BOUND
from ..wording import coverage as words
from ..wording.conditions import depends_on_the_condition, is_an_intercept, lacks_a_condition
from ..wording.target_words import spoken
from .analysis import Analysis, usual_lives
from .answer import is_only_bounded
from .asking import asked, populations

_SHARES = ("coverage", "coverage_se", "too_low", "too_high")


def coverage_section(found: CoverageResult, where: str = "") -> Section:
    rows, experiment = [each.row() for each in found.tried], found.experiment
    shares = [each.coverage for each in found.tried if each.answered]
    span = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (min(shares), max(shares))))
    summary = (
        f"{f'{where[0].upper()}{where[1:]}, the' if where else 'The'} {words.interval(found)} holds the truth in "
        f"{span} of the replays, over the truths tried."
    )
    record = {
        "target": found.target.heading,
        "method": found.method,
        "interval": found.kind,
        "level": found.level,
        "replicates": experiment.replicates,
        "seed": experiment.seed,
        "truths": rows,
    }
    blocks = [summary, *found.notices, _table(rows), *facts_of(words.facts(found))]
    return Section("Coverage", blocks, {"coverage": [record]})


def _table(rows: list[dict[str, Any]]) -> Table:
    keys = [key for key in rows[0] if key != "tried"]
    body = [Row((row["tried"],), [_cell(key, row[key]) for key in keys]) for row in rows]
    return Table("", "", ("tried",), list(map(Column, keys)), body)


def _cell(key: str, value: float) -> Cell:
    return Cell(value, shown=f"{value:.3f}") if key in _SHARES and math.isfinite(value) else cell_of(value)


def coverage_question(replicates: int | None, analysis: Analysis) -> list[Section]:
    """It checks the kind of interval that the answer gives."""
    sections, request = [], analysis.request
    for index, fit in enumerate(populations(analysis)):
        for target in _targets(analysis, fit, is_first=not index):
            kind = "wald" if METHODS[fit.method].is_classical else "equal_tailed"
            terms = request.level, request.seed, LOWER_BOUND if is_only_bounded(fit, target) else kind, replicates
            sections.append(asked(fit, "Coverage", coverage_section, coverage, spoken(target), *terms))
    return _without_repeated_facts(sections)


def _without_repeated_facts(sections: list[Section]) -> list[Section]:
    said: list[Block] = []
    kept = []
    for section in sections:
        kept.append(replace(section, blocks=[block for block in section.blocks if block not in said]))
        said += [block for block in section.blocks if isinstance(block, Fact)]
    return kept


def _targets(analysis: Analysis, fit: Result[Any], is_first: bool) -> list[Target]:
    """Those that were named; or else B10, or the parameters where there is none. Each is checked once."""
    problem, request = fit.problem, analysis.request
    if named := problem.targets([*request.targets, *map(reliability, request.times)]):
        return [each for each in named if is_first or (each.at is None and depends_on_the_condition(problem, each))]
    parameters = [each for each in problem.targets(problem.lifetimes.shown) if not is_an_intercept(problem, each)]
    return parameters if lacks_a_condition(problem) else usual_lives(problem) or parameters

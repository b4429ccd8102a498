"""Put one decision to each population of an analysis, and show the answers under one heading."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..documents.document import Picture, Section
from ..documents.record import own_records
from ..fits.checks.two_groups import two_groups
from ..fits.results.result import Result
from ..likelihoods.errors import warn
from ..likelihoods.notices import Notice, prefixed
from ..tables import Reason, or_reason
from ..wording.conditions import place
from .analysis import Analysis


def populations(analysis: Analysis) -> list[Result[Any]]:
    """Each condition that was asked for, or both of two groups. Otherwise the fit, which says if it needs one."""
    if analysis.places or analysis.lead is None:
        return analysis.places
    groups = two_groups(analysis.problem)
    return [analysis.lead.at(each) for each in groups.conditions] if groups else [analysis.lead]


def asked(
    fit: Result[Any], title: str, as_section: Callable[[Any, str], Section], decide: Callable[..., Any], *terms: Any
) -> Section:
    """One decision. Its warnings go to join the others, and its record says at what condition it holds."""
    where = place(fit.problem) if fit.problem.condition is not None else ""

    def placed(notice: Notice) -> Notice:
        return prefixed(f"{where[0].upper()}{where[1:]}: ", notice) if where and notice not in fit.noted else notice

    if isinstance(found := or_reason(decide, fit, *terms), Reason):
        return Section(title, [Reason(placed(found))])
    for notice in found.notices:
        if notice.severity == "warning":
            warn(placed(notice))
    notes = tuple(notice for notice in found.notices if notice.severity != "warning")
    section = as_section(found, where)
    blocks = [block for block in section.blocks if not isinstance(block, Notice) or block in notes]
    condition = {"condition": dict(fit.problem.condition)} if fit.problem.condition else {}
    record = {key: [condition | row for row in rows] for key, rows in section.record.items()}
    return Section(title, blocks, record)


def under_one_heading(sections: Sequence[Section]) -> list[Section]:
    """Several of one kind under one heading, with the pictures last, each under a name of its own."""
    if len(sections) < 2:
        return list(sections)
    blocks = [block for section in sections for block in section.blocks if not isinstance(block, Picture)]
    pictures = [
        replace(block, name=f"{block.name}-{number}")
        for number, section in enumerate(sections, start=1)
        for block in section.blocks
        if isinstance(block, Picture)
    ]
    return [Section(f"{sections[0].title}s", [*blocks, *pictures], own_records(sections))]

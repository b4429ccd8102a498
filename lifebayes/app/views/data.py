"""The table as the reader took it: each column's role, each row's meaning, and any question."""

from typing import Any, NamedTuple

from ...analysis.data import rows_of
from ...files.reader import doubtful_notes
from ...files.reading.cells.values import as_text
from ...files.reading.findings import Findings
from .. import edits, markup
from ..sources import Entries
from ..work import Work
from .view import Shown

_ROWS, _COLUMNS, _MEANINGS, _CHARACTERS = 200, 40, 20, 80  # the most that are shown
ROLES = {
    "": "not used",
    "time": "Time",
    "status": "Status",
    "count": "Count of units",
    "removed": "Removed (withdrawn)",
    "lower": "Lower end of a span",
    "upper": "Upper end of a span",
    "entry": "Entry (age first seen)",
    "limit": "Limit (truncation)",
    "start": "Start date",
    "end": "End date",
    "as_of": "As of (date last seen)",
    "formula": "Stress or factor",
    "groups": "Groups (two)",
    "cause": "Cause (failure mode)",
    "system": "System (repairs)",
    "by": "By (each value apart)",
    "ignore": "Ignore",
}


class _Row(NamedTuple):
    number: int
    cells: list[str]
    fate: str
    is_used: bool = True


def table(work: Work) -> Shown:
    found, samples, refusal = work.read
    sample, entries = None if refusal and not samples else samples[work.part], work.entries
    columns = [(column, edits.role_of(entries, found, column), ROLES) for column in found.columns[:_COLUMNS]]
    rows = _rows(found, entries)
    doubts = doubtful_notes(sample) if sample else []
    meanings = edits.meanings(entries, found)
    html = markup.part(
        "data",
        refusal=refusal,
        sample=sample,
        part=work.part if samples else "",
        parts=len(samples),
        notes=[note for note in sample.notes if note not in doubts] if sample else [],
        columns=columns,
        rows=rows,
        total=len(found.columns[0].cells if found.columns else found.cells.rows if found.cells else ()),
        meanings=meanings if len(meanings) <= _MEANINGS else {},
        as_read=markup.blocks(rows_of(sample)) if sample else "",
    )
    return Shown({"data": html}, findings=found)


def _rows(found: Findings, entries: Entries) -> list[_Row]:
    """Where no table was found, as in a warranty chart, the cells as they stand."""
    if found.cells is None:
        return []
    spans, first = edits.skipped(entries), found.cells.rows[:_ROWS]
    left_out = {number for number, _ in first if any(number in span for span in spans)}
    if not found.columns:
        return [_Row(number, _texts(cells[:_COLUMNS]), "", number not in left_out) for number, cells in first]
    columns, fates = found.columns[:_COLUMNS], found.fates(_ROWS)
    rows = [
        _Row(number, _texts([column.cells[index] for column in columns]), fates[index] if fates else "")
        for index, number in enumerate(columns[0].rows[:_ROWS])
    ]
    for number, cells in (row for row in first if row[0] in left_out):
        own = [cells[column.position - 1] if 0 < column.position <= len(cells) else "" for column in columns]
        rows.append(_Row(number, _texts(own), "left out", is_used=False))
    return sorted(rows, key=lambda row: row.number)


def _texts(cells: list[Any]) -> list[str]:
    return [(cell if isinstance(cell, str) else as_text(cell))[:_CHARACTERS] for cell in cells]

"""What was read."""

from typing import Any

import numpy as np

from ..documents.document import Block, Cell, Column, Fact, Row, Section, Table
from ..figures.data_plots import timeline
from ..files.reader import doubtful_notes
from ..likelihoods.notices import Notice, as_notice, note, prefixed
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.histories import is_repair_log
from ..wording.units import labelled
from .analysis import Analysis
from .pictures import picture

READING = note("reading", "How the file was read.")
_SHOWN_ROWS = 200


def sample_section(sample: Observations, notes: list[str] | None = None) -> Section:
    blocks = [Fact("Read", sample.summary)]
    if notes := list(sample.notes) if notes is None else notes:
        blocks.append(Fact("How", _paragraph(notes)))
    record = {
        "units": sample.units,
        "failures": sample.failures,
        "censored": sample.censored,
        "design": sample.design and repr(sample.design),
        "notes": sample.notes,
    }
    return Section("Input", blocks, {"sample": record})


def _paragraph(notes: list[str]) -> Notice:
    first, *others = notes
    return READING(first, *(prefixed(" ", as_notice(text)) for text in others))


def reading_section(analysis: Analysis) -> list[Section]:
    """The doubts are left for the warnings."""
    sample = analysis.problem.sample
    doubts = doubtful_notes(sample)
    return [sample_section(sample, [text for text in sample.notes if text not in doubts])]


def rows_section(analysis: Analysis) -> list[Section]:
    sample = analysis.problem.sample
    course = picture("timeline", "The course of the test.", timeline, sample)
    return [Section("Data", [course, *rows_of(sample)], detail=True)]


def rows_of(sample: Observations) -> list[Block]:
    rows = [_row(sample, index) for index in range(min(len(sample.count), _SHOWN_ROWS))]
    table = Table("", "", (), list(map(Column, rows[0])), [Row((), list(map(_cell, row.values()))) for row in rows])
    cut = [f"The first {len(rows)} of {len(sample.count):,} rows."] if len(rows) < len(sample.count) else []
    return [*cut, table]


def _row(sample: Observations, index: int) -> dict[str, Any]:
    lower, upper, unit = sample.lower[index], sample.upper[index], sample.time_unit
    is_span = lower < upper < np.inf
    row: dict[str, Any] = {labelled("time", unit): lower}
    if {"interval", "left"} & sample.kinds.keys():
        row[labelled("until", unit)] = upper if is_span else ""
    row["status"] = "survived" if upper == np.inf else "failed in this span" if is_span else "failed"
    if is_repair_log(sample):
        row["status"] = "end of watch" if upper == np.inf else "repaired"
    else:
        row["units"] = sample.count[index]
    if sample.cause is not None and sample.causes:
        row["cause"] = sample.cause[index] or ("" if upper == np.inf else "unknown")
    if sample.entry.any() and not is_repair_log(sample):
        row[labelled("entered", unit)] = sample.entry[index]
    if sample.limit is not None:
        row[labelled("limit", unit)] = sample.limit[index]
    if sample.conditions and sample.conditions.columns:
        row["condition"] = sample.conditions.described(index)
    return row


def _cell(value: Any) -> Cell:
    return Cell(str(value)) if isinstance(value, str) else Cell(float(value), shown=f"{value:.10g}")

"""`lb.read`: a sample from a file as people keep it, with notes on how it was read.

A reading accounts for every column and row. Whatever it cannot account for, and could change the answer, stops it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..likelihoods.codes import NOT_SUPPORTED, TOO_LARGE
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.notices import Notice, Option
from ..likelihoods.observations import Observations
from ..progress import working
from .reading.audit import shapes
from .reading.audit import unused_columns as audit
from .reading.audit.doubts import known_only_afterwards
from .reading.cells import values
from .reading.cells.values import Column
from .reading.checks import audit_remarks, audit_rows, audited_sample
from .reading.codes import BAD_CELL, DOUBTS, migrated
from .reading.columns.roles import assign, covariate_columns, ignored
from .reading.conventions import reading_of, side_notes
from .reading.findings import Findings
from .reading.formats.sources import Cells
from .reading.inputs import cells_of, without_skipped
from .reading.layouts import covariates, joint, warranty
from .reading.layouts.repair_log import LOG_LAYOUTS
from .reading.notes import announced, described, noted
from .reading.options import Options
from .reading.repairs import read_repairs
from .reading.tables.table import table_of

MAX_GROUPS = 200


@working("Reading")
def read(source: Any, **options: Any) -> Any:
    """Read a `Sample` from a path, "-" for standard input, an open file, or a pandas, polars or Arrow table.

    A file may be text, .xlsx, .xls, .ods or Parquet. The sample's `notes` say how it was read, and its `time_unit`
    is the unit that the file states. What could be read in two ways raises a `DataError` that names the option.
    The options are those of the command, such as `time="Hours"` or `failed=1`. With `by="column"` it returns a dict
    of samples, one for each value.
    """
    return read_noting(Findings(), source, Options.checked(options))


def read_noting(found: Findings, source: Any, given: Options) -> Observations | dict[str, Observations]:
    """`found` is filled in as far as the reading gets, so that a refusal can be shown beside the table."""
    try:
        return _read(found, source, given)
    except DataError as error:
        raise DataError(given.completing(error.notice)) from None


def _read(found: Findings, source: Any, given: Options) -> Observations | dict[str, Observations]:
    found.cells = cells_of(source, given)
    cells = without_skipped(found.cells, given)
    if given.system is not None:
        return read_repairs(found, cells, given)
    if given.layout in LOG_LAYOUTS:
        given.refuse("layout", "it is for a log of repairs, whose systems are named with ", Option("system"))
    if warranty.is_chart(cells, given):
        return _chart(cells, given)
    given.refuse("returns", "the file is not a warranty chart")
    columns, notes, remarks = table_of(cells, given)
    found.columns = columns
    remarks = [*cells.remarks, *remarks, *side_notes(columns, given)]
    removals = joint.removal_columns(columns, given)
    set_aside = [column.position for column in (*ignored(columns, given), *removals.values())]
    roles, unused = assign(columns, replace(given, ignore=set_aside) if removals else given, remarks)
    found.roles = roles
    doubts = shapes.doubts_about_readings(roles, unused, given)
    audit.require_no_hidden_status(roles, unused, given)
    audit.require_shown_times(roles, unused, cells.hidden_columns, given)
    stresses = {covariates.name_of(column, name): column for name, column in covariate_columns(columns, given)}
    reading = reading_of(roles, given, cells.separator, remarks, list(stresses.values()), unused)
    found.reading = reading
    conditions = covariates.conditions_in(stresses, reading.mark, cells.categorical) if stresses else None
    unused = [column for column in unused if not all(map(values.is_missing, column.cells))]
    notes = [*audit_rows(reading, unused, columns, doubts), *cells.notes, *notes, *described(reading)]
    if conditions:
        notes.append(covariates.described(conditions))
    for column in (*stresses.values(), *([roles["by"]] if "by" in roles else [])):
        if doubt := known_only_afterwards(column, reading):
            notes.append(doubt)
    if removals or "by" not in roles:
        if removals and conditions:
            sample = joint.read_joint(reading, conditions, removals)
        else:
            sample = audited_sample(reading, unused, conditions)
        audit_remarks([sample], reading, remarks)
        return noted(sample, reading, notes, unused)
    samples = {}
    for label, index in _groups(roles["by"]).items():
        part = replace(reading, roles={role: column.take(index) for role, column in roles.items()}, notes=[])
        rest = [column.take(index) for column in unused]
        which = f"Only the rows where {quoted(roles['by'].name)} is {quoted(label)}."
        own = conditions.take(np.array(index)) if conditions else None
        samples[label] = noted(audited_sample(part, rest, own), part, [*notes, which], rest)
    audit_remarks(list(samples.values()), reading, remarks)
    return samples


def doubtful_notes(sample: Observations) -> list[Notice]:
    """The notes that the command and the report repeat as warnings."""
    notes = (note if isinstance(note, Notice) else migrated(note) for note in sample.notes)
    return [note for note in notes if any(code.marks(note) for code in DOUBTS)]


def _chart(cells: Cells, given: Options) -> Observations:
    if given.covariates:
        raise DataError(
            NOT_SUPPORTED(
                "A warranty chart cannot carry covariates. Read a chart for each condition and join them with "
                "Sample.combine, or give rows with a time, a status, a count and the covariates."
            )
        )
    given.refuse("cause", "a warranty chart has no column of causes")
    given.refuse("limit limit_age", "a warranty chart counts the units that did not fail")
    return announced(warranty.read_chart(cells, given), given)


def _groups(column: Column) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    spelled: dict[str, str] = {}
    for index, cell in enumerate(column.cells):
        if cell == "":
            column.refuse(index, BAD_CELL("but ", Option("by"), " needs a value in every row"))
        label = values.as_text(cell)
        groups.setdefault(spelled.setdefault(label.casefold(), label), []).append(index)
    if len(groups) > MAX_GROUPS:
        raise DataError(
            TOO_LARGE(
                f"{quoted(column.name)} has {len(groups):,} values; ", Option("by"), f" takes at most {MAX_GROUPS}."
            )
        )
    return groups

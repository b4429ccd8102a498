"""Read a table as a log of repairs, once the user has named the column of its systems."""

from dataclasses import replace

from ...likelihoods.observations import Observations
from .audit import unused_columns as audit
from .columns.roles import assign, covariate_columns, ignored
from .conventions import reading_of, side_notes
from .findings import Findings
from .formats.sources import Cells
from .layouts import covariates, repair_log
from .notes import announced, described
from .options import Options
from .tables.table import table_of


def read_repairs(found: Findings, cells: Cells, given: Options) -> Observations:
    given.refuse("returns", "the file is not a warranty chart")
    columns, notes, remarks = table_of(cells, replace(given, layout="table"))
    found.columns = columns
    remarks = [*cells.remarks, *remarks, *side_notes(columns, given)]
    system, given = repair_log.system_column(columns, given)
    stresses = {covariates.name_of(column, name): column for name, column in covariate_columns(columns, given)}
    set_aside = [column.position for column in (*ignored(columns, given), system) if column not in stresses.values()]
    roles, unused = assign(columns, replace(given, ignore=set_aside), remarks)
    found.roles = roles
    audit.require_no_hidden_status(roles, unused, given)
    audit.require_shown_times(roles, unused, cells.hidden_columns, given)
    reading = reading_of(roles, given, cells.separator, remarks, list(stresses.values()), unused)
    found.reading = reading
    conditions = covariates.conditions_in(stresses, reading.mark, cells.categorical) if stresses else None
    sample = repair_log.read_log(reading, system, conditions, unused)
    notes = [*cells.notes, *notes, *described(reading), *reading.notes]
    return announced(replace(sample, notes=tuple(notes), time_unit=reading.unit), given)

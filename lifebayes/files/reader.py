"""`lb.read`: a sample from a file as people keep it, with notes on how it was read."""

from dataclasses import replace
from typing import Any

from ..likelihoods.errors import DataError, quoted, warn
from ..likelihoods.sample import Sample
from .reading import sources, status, values
from .reading.delimited import from_text
from .reading.layouts import Reading
from .reading.options import Options
from .reading.roles import Roles, assign
from .reading.table import columns_of
from .reading.values import Column

MAX_GROUPS = 200
POOLED = "varies but is not used"
_NUMERIC = ("time", "count", "removed", "lower", "upper", "entry")


def read(source: Any, **options: Any) -> Any:
    """Read a `Sample` from a path (text or .xlsx), "-" for standard input, an open file or a DataFrame.

    The sample's `notes` say how it was read. The options are those of the command, such as
    `time="Hours"` or `failed=1`. With `by="column"` it returns a dict of samples, one for each value.
    """
    given = Options.checked(options)
    cells = _cells(source, given)
    columns, notes = columns_of(cells, given)
    roles, unused = assign(columns, given)
    if given.failed is not None and "status" not in roles:
        raise DataError("--failed was given, but there is no status column. Name it with --status.")
    numeric = [column for role, column in roles.items() if role in _NUMERIC or " of " in role]
    mark = given.decimal or values.decimal_mark(numeric, cells.separator)
    order = given.date_order or values.date_order([roles[role] for role in ("start", "end") if role in roles])
    meaning = status.meanings(roles["status"], given.failed) if "status" in roles else {}
    reading = Reading(roles, given, mark, order, meaning)
    notes = [*cells.notes, *notes, *_describe(reading)]
    if "by" not in roles:
        return _noted(reading.sample(), notes, unused)
    samples = {}
    for label, index in _groups(roles["by"]).items():
        part: Roles = {role: column.take(index) for role, column in roles.items()}
        which = f"Only the rows where {quoted(roles['by'].name)} is {quoted(label)}."
        samples[label] = _noted(replace(reading, roles=part).sample(), [*notes, which], [c.take(index) for c in unused])
    return samples


def _cells(source: Any, options: Options) -> sources.Cells:
    if hasattr(source, "iloc"):
        return sources.from_frame(source)
    content = sources.load(source)
    if isinstance(content, str):
        return from_text(content.lstrip("\ufeff"), options, [])
    if content.startswith(b"PK\x03\x04"):
        return sources.from_workbook(content, options)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls workbook, or one with a password. Save it as .xlsx or .csv, without one.")
    text, notes = sources.decode(content, options.encoding)
    return from_text(text, options, notes)


def _groups(column: Column) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    spelled: dict[str, str] = {}
    for index, cell in enumerate(column.cells):
        if cell == "":
            column.refuse(index, "but --by needs a value in every row")
        label = values.as_text(cell)
        groups.setdefault(spelled.setdefault(label.casefold(), label), []).append(index)
    if len(groups) > MAX_GROUPS:
        raise DataError(f"{quoted(column.name)} has {len(groups):,} values; --by takes at most {MAX_GROUPS}.")
    return groups


def _describe(reading: Reading) -> list[str]:
    roles, options = reading.roles, reading.options
    notes = [f"Columns: {', '.join(f'{role} = {quoted(column.name)}' for role, column in roles.items())}."]
    if reading.meaning:
        pairs = sorted(reading.meaning.items(), key=lambda pair: pair[::-1])[:12]
        notes.append(f"Status: {', '.join(f'{quoted(value)} = {state}' for value, state in pairs)}.")
    if reading.mark == ",":
        notes.append("The comma is the decimal mark.")
    if "start" in roles:
        running = f" Units with no end date are running as of {options.as_of}." * (options.as_of is not None)
        notes.append(
            f"Times are days from start to end{f', with dates as {reading.order}' * bool(reading.order)}.{running}"
        )
    return notes


def _noted(sample: Sample, notes: list[str], unused: list[Column]) -> Sample:
    notes, idle = list(notes), []
    if sample.failures == sample.units:
        notes.append("Every unit failed: nothing in the input marks a survivor.")
    for column in unused:
        distinct, rows = len(set(column.labels())), len(column.cells)
        names_each_row = distinct == rows and (not column.mostly(values.is_number) or _is_serial(column))
        if distinct == 1 or names_each_row:
            idle.append(quoted(column.name))
        else:
            notes.append(
                f"Column {quoted(column.name)} {POOLED}: its {distinct} values are pooled. If it is a stress or a "
                f"batch, analyse each with --by {quoted(column.name)}; otherwise --ignore it."
            )
            warn(notes[-1])
    notes += [f"Not used: {', '.join(idle[:20])}."] * bool(idle)
    return replace(sample, notes=tuple(notes))


def _is_serial(column: Column) -> bool:
    labels = column.labels()
    if not all(label.isascii() and label.isdigit() and len(label) < 19 for label in labels):
        return False
    return max(map(int, labels)) - min(map(int, labels)) == len(labels) - 1

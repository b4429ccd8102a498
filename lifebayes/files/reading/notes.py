"""What a sample says of how it was read, and of the columns that were left unused."""

import re
from dataclasses import replace

from ...likelihoods.errors import quoted, warn
from ...likelihoods.notices import Notice, Option, Piece
from ...likelihoods.observations import Observations
from .audit import counts, other_times, statuses
from .audit.doubts import doubts_about, repeated_units
from .cells import values
from .cells.values import Column
from .codes import DOUBTS, READING_CHOICE, UNUSED_COLUMN
from .columns import modes
from .columns.ages import may_hold_peoples_ages
from .columns.dates import notes_on_dates
from .columns.evidence import is_serial, tells_of_survivors
from .conventions import TIME_ROLES
from .layouts import covariates
from .layouts.rows import Reading
from .layouts.warranty_end import warranty_age
from .options import Options
from .words.headings import names_a_cause, names_a_time, names_an_identity, names_one_unit

NO_SURVIVORS = "Every unit failed: nothing in the input marks a survivor."


def described(reading: Reading) -> list[str]:
    roles, meaning = reading.roles, reading.meaning
    notes = [f"Columns: {', '.join(f'{role} = {quoted(column.name)}' for role, column in roles.items())}."]
    if meaning.states:
        pairs = sorted(
            meaning.states.items(), key=lambda pair: (pair[1] == "failed" and len(meaning.states) > 12, pair[::-1])
        )
        source = f", as {meaning.source.lower()} says" if meaning.source else ""
        notes.append(f"Status: {', '.join(f'{quoted(value)} = {state}' for value, state in pairs[:12])}{source}.")
    if reading.mark == ",":
        notes.append("The comma is the decimal mark.")
    elif any(re.search(r"\d,\d{3}", roles[r].text) for r in TIME_ROLES if r in roles):
        notes.append("The comma separates thousands.")
    if "time" in roles and re.search(r"(?m)^\d+:\d\d$", roles["time"].text[:10_000]):
        notes.append("Times such as 1:30 are hours and minutes.")
    if "start" in roles:
        order = f", with dates as {reading.order}" if reading.order else ""
        running = "" if reading.as_of is None else f" Units with no end date are running as of {reading.as_of}."
        notes.append(f"Times are days from start to end{order}.{running}")
    return notes + notes_on_dates(roles, reading.options)


def _doubts(sample: Observations, reading: Reading, unused: list[Column]) -> list[str]:
    """What was decided on evidence that is good but not certain."""
    doubts = [reading.meaning.doubt] if reading.meaning.doubt else []
    if sample.failures == sample.units and "status" not in reading.roles:
        doubts += [
            statuses.taken_as_failures(column)
            for column in unused
            if len(column.values) > 1 and tells_of_survivors(column)
        ]
    return doubts + doubts_about(sample, reading)


def _about_unused(column: Column, reading: Reading) -> Notice:
    """For a column that varies: each use that it could have."""
    if "entry" not in reading.roles and (repeats := repeated_units(column)):
        return repeats
    name = column.name
    uses: list[Piece] = []
    if other_times.may_be_the_time(column, reading):
        uses += [
            f"If it is the time, and {quoted(reading.roles['time'].name)} is not, say ",
            Option("time", name),
            ". ",
        ]
    if counts.may_be_a_count(column, reading.roles) and not names_a_cause(name):
        uses += ["If it counts the units in each row, say ", Option("count", name), ". "]
    if other_times.may_be_an_entry(column, reading) and names_a_time(column.heading):
        uses += ["If it is the age at which each unit was first watched, say ", Option("entry", name), "; otherwise"]
    elif names_a_cause(name):
        uses += [*modes.suggestion(column), " Otherwise"]
    else:
        uses += ["If it is a stress or a batch, model it with ", covariates.suggestion(column)]
        uses += [", or analyse each value with ", Option("by", name), "; otherwise"]
    pooled = f"Column {quoted(name)} varies but is not used: its {len(column.values)} values are pooled. "
    return UNUSED_COLUMN(pooled, *uses, " say ", Option("ignore", name), ".")


def _ages_passed_over(reading: Reading, unused: list[Column]) -> list[str]:
    time = reading.roles.get("time")
    if time is None or reading.options.time is not None:
        return []
    return [
        READING_CHOICE(
            f"{quoted(age.name)} is taken as a covariate, since {quoted(time.name)} is a duration. If the age is the "
            "time, say ",
            Option("time", age.name),
            ".",
        )
        for age in filter(may_hold_peoples_ages, unused)
    ]


def noted(sample: Observations, reading: Reading, notes: list[str], unused: list[Column]) -> Observations:
    notes, idle = [*notes, *reading.notes], []
    if sample.failures == sample.units:
        notes.append(NO_SURVIVORS)
    if "cause" in reading.roles:
        notes += modes.notes_on(reading.roles["cause"], sample)
    elif (status := reading.roles.get("status")) and modes.names_several_modes(status, reading.meaning):
        notes.append(READING_CHOICE("The failure modes are pooled. ", *modes.suggestion(status)))
    notes += _ages_passed_over(reading, unused)
    notes += _doubts(sample, reading, unused)
    for column in unused:
        distinct, rows = len(column.values), len(column.cells)
        is_a_name = names_one_unit(column.name) and names_an_identity(column.name)
        names_each_row = distinct == rows and (not column.mostly(values.is_number) or is_a_name or is_serial(column))
        if distinct == 1 or names_each_row:
            idle.append(quoted(column.name))
        else:
            notes.append(_about_unused(column, reading))
    if idle:
        notes.append(f"Not used: {', '.join(idle[:20])}.")
    return announced(replace(sample, notes=tuple(notes), time_unit=reading.unit), reading.options)


def announced(sample: Observations, options: Options) -> Observations:
    notes = (options.completing(note) if isinstance(note, Notice) else note for note in sample.notes)
    sample = replace(sample, notes=tuple(dict.fromkeys(notes)))
    for note in sample.notes:
        if any(code.marks(note) for code in DOUBTS):
            warn(note)
    return replace(sample, warranty=warranty_age(options))

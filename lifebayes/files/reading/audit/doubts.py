"""Signs that a file, though read as it stands, holds something other than one lifetime for each unit."""

import re

import numpy as np

from ....likelihoods.errors import quoted
from ....likelihoods.notices import Notice, Option
from ....likelihoods.observations import Observations
from ..cells.values import Column
from ..codes import ASSUMED_STATUS, CHECK, DOUBTFUL_TIMES, MISSING_SURVIVORS, SEVERAL_ROWS_EACH
from ..columns.roles import marks_survivors
from ..layouts.dates import odd_dates
from ..layouts.rows import Reading
from ..words.headings import heading_words, names_a_cause, names_a_condition

_LOGARITHM = re.compile(r"(?i)(?<![a-z])(?:log(?:10|e)?|ln|lg)(?![a-z])(?!\W*book)|(?<![a-z])log(?:n|t|time)\b")
_RETURNS = {"return", "returned", "claim", "claimed", "rma"}
_ONE_UNIT = {"serial", "sn", "vin"}
_FEWEST_IN_A_HEAP = 3
_LARGEST_LOGARITHM = 30  # beyond it, "log hours" are those of a logbook


def doubts_about(sample: Observations, reading: Reading) -> list[Notice]:
    found = _logarithms(sample, reading), _only_returns(sample, reading), _heap_at_the_end(sample, reading)
    return [doubt for doubt in (*found, *odd_dates(reading)) if doubt]


def _logarithms(sample: Observations, reading: Reading) -> Notice | None:
    if sample.lower.max() > _LARGEST_LOGARITHM:
        return None
    for role in ("time", "lower", "upper"):
        if (column := reading.roles.get(role)) and _LOGARITHM.search(column.heading):
            return DOUBTFUL_TIMES(
                f"{CHECK}{quoted(column.heading)} may hold logarithms, and its numbers are taken as the lifetimes "
                "themselves. If they are logarithms, give the plain times."
            )
    return None


def _only_returns(sample: Observations, reading: Reading) -> Notice | None:
    column = reading.roles.get("time") or reading.roles.get("end")
    if sample.failures < sample.units or sample.limit is not None or column is None:
        return None
    if not _RETURNS & set(heading_words(column.name)):
        return None
    return MISSING_SURVIVORS(
        f"{CHECK}every unit has an entry under {quoted(column.name)}. If others were sold and never came back, "
        "these lifetimes are far too short. Add the others as survivors; or if their number is unknown, give "
        "each return's greatest possible age with ",
        Option("limit"),
        ".",
    )


def _heap_at_the_end(sample: Observations, reading: Reading) -> Notice | None:
    """Units that outlast a test are often listed with its length and no mark."""
    roles = reading.roles
    if "time" not in roles or marks_survivors(roles) or (sample.lower != sample.upper).any():
        return None
    times, which = np.unique(sample.lower, return_inverse=True)
    tied = np.bincount(which, sample.count)
    # Rounding makes ties too, but not twice as many at the last time as at any other.
    if len(times) < 2 or tied[-1] < _FEWEST_IN_A_HEAP or tied[-1] <= 2 * tied[:-1].max():
        return None
    return ASSUMED_STATUS(
        f"{CHECK}{tied[-1]:,.0f} units share the longest time, {times[-1]:.12g}, and are taken to have failed "
        f"just then. If they were still running, write {times[-1]:.12g}+ for them, or add a column for the status."
    )


def repeated_units(column: Column) -> Notice | None:
    """For an unused column whose values repeat: a warning, if they name single units."""
    words = heading_words(column.name)
    named = _ONE_UNIT & set(words) or words in (("id",), ("s", "n"), ("unit", "id"), ("asset", "id"))
    filled = [label for label in column.labels if label]
    if not named or names_a_condition(column.name) or len(set(filled)) == len(filled):
        return None
    return SEVERAL_ROWS_EACH(
        f"{CHECK}{quoted(column.name)} has {len(set(filled)):,} different values in {len(filled):,} rows, and "
        "each row is taken as a life of its own, from age 0. If the rows are one unit's inspections or repairs, "
        "give one row for each life instead. Otherwise say ",
        Option("ignore", column.name),
        ".",
    )


def known_only_afterwards(column: Column, reading: Reading) -> Notice | None:
    """For a column that splits the units or explains their lives: a warning, if it tells how they ended."""
    if not names_a_cause(column.name) and not {"running", "suspended", "censored", "survived"} & set(column.values):
        return None
    labels, failed = np.array(column.labels), reading.failed_rows()
    if set(labels[failed]) & set(labels[~failed]):  # survivors share its values, as with a mode of operation
        return None
    return MISSING_SURVIVORS(
        f"{CHECK}{quoted(column.name)} seems to tell how each unit ended. A group chosen by that lacks the units "
        "that outlived it, so its life comes out far too short. For failure modes, say ",
        Option("cause", column.name),
        ".",
    )

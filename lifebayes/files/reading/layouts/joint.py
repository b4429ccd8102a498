"""Read a joint progressive test: a row for each failure, with its group, and a column of removals for each group."""

import re

import numpy as np

from ....likelihoods.codes import CONFLICTING_INPUT
from ....likelihoods.conditions import Conditions, Level
from ....likelihoods.errors import DataError, quoted
from ....likelihoods.joining import joint_sample
from ....likelihoods.notices import Option, Spelled
from ....likelihoods.observations import Observations
from ..cells.times import read_times
from ..cells.values import Column, as_text
from ..codes import UNCLEAR_COLUMN
from ..columns.modes import causes_in
from ..columns.roles import covariate_columns, ignored
from ..options import Options
from .rows import Reading

_REMOVED_FROM = re.compile(r"(?i)(?:removed|removals?|withdrawn)[\W_]+(?:from )?(.+?)\)?")


def removal_columns(columns: list[Column], options: Options) -> dict[str, Column]:
    """By group; empty unless the only covariate names groups that each have one, such as `Removed x`."""
    stresses, left_out = covariate_columns(columns, options), ignored(columns, options)
    named = {match[1]: c for c in columns if c not in left_out and (match := _REMOVED_FROM.fullmatch(c.name))}
    if len(named) < 2 or options.removed is not None:
        return {}
    groups = {name.casefold() for name in named}
    naming = [c for c in columns if {as_text(cell).strip().casefold() for cell in c.cells} <= groups]
    if not stresses and (unasked := [c.name for c in naming if c not in named.values()]):
        option = Option("groups", unasked[0])
        remedy = Spelled(f"covariates=[{quoted(unasked[0])}]", option.worded("command"), option)
        raise DataError(
            UNCLEAR_COLUMN(
                f"This is a joint test, with a column of removals for each group in {quoted(unasked[0])}. Say ",
                remedy,
                ".",
            )
        )
    return named if len(stresses) == 1 and stresses[0][1] in naming else {}


def read_joint(reading: Reading, conditions: Conditions, removals: dict[str, Column]) -> Observations:
    reading.options.refuse("by unseen group_size binomial layout limit_age", "the file holds a joint progressive test")
    if "time" not in reading.roles or reading.roles.keys() - {"time", "cause"}:
        used = ", ".join(quoted(column.name) for column in reading.roles.values())
        raise DataError(
            UNCLEAR_COLUMN(f"A joint test needs a plain column of failure times, but this file has {used}.")
        )
    column, ((covariate, values),) = reading.roles["time"], conditions.columns.items()
    times, marks, _ = read_times(column, reading.mark, reading.unit, reading.footnotes)
    plain = (times > 0) & (times < np.inf) & (marks is None or marks == "")
    column.require(plain, "but each row of a joint test is a failure, at a positive time")
    column.require(np.diff(times, prepend=0) >= 0, "but the failures of a joint test must be in order of time")
    removed = {_level(name, values[:, 0]): each.counts(reading.mark) for name, each in removals.items()}
    cause = causes_in(reading.roles["cause"], plain) if "cause" in reading.roles else None
    sample = joint_sample(times, values[:, 0], removed, cause, covariate)
    if reading.options.n not in (None, sample.units):
        raise DataError(
            CONFLICTING_INPUT(
                f"The file has {sample.units:,} units, not n = {reading.options.n}. Correct it, or drop ",
                Option("n"),
                ".",
            )
        )
    headings = ", ".join(quoted(each.name) for each in removals.values())
    reading.notes.append(f"Read as one joint progressive test, with each group's removals in {headings}.")
    return sample


def _level(name: str, values: np.ndarray) -> Level:
    """As the column of groups spells it, unless that group had no failure."""
    if values.dtype != object:
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)?", name):
            raise DataError(
                CONFLICTING_INPUT(
                    f"There are removals from {quoted(name)}, but the groups are numbers. Correct the heading."
                )
            )
        return float(name)
    return next((value for value in values if value.casefold() == name.casefold()), name)

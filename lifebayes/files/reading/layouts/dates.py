"""Ages from start and end dates."""

import numpy as np

from ....likelihoods.codes import MISSING_INPUT
from ....likelihoods.notices import Notice, Option
from ..cells.placeholders import may_stand_for_no_start
from ..cells.times import Times
from ..cells.values import Column
from ..codes import BAD_CELL, CHECK, DOUBTFUL_TIMES
from .known_columns import KnownColumns


def ages_from_dates(known: KnownColumns, state: np.ndarray | None) -> Times:
    ends, (start, end) = known.roles["end"], known.dates
    running = np.isnan(end)
    if state is not None:
        ends.require(~running | (state == "running"), "but a failed unit needs an end date")
    if "seen" in known.roles:
        end = np.where(running, known.roles["seen"].days(known.order), end)
    if known.as_of is None:
        ends.require(
            ~np.isnan(end),
            MISSING_INPUT(
                "so the unit is still running. Give the date on which it was last seen, such as 2024-12-31, with ",
                Option("as_of"),
            ),
        )
    else:
        end = np.where(np.isnan(end), _as_of_day(known), end)
    survived = running if state is None else state == "running"
    ends.require(
        (end > start) | (survived & (end == start)),
        BAD_CELL("but the end (or the date in ", Option("as_of"), ") must be later than the start"),
    )
    return Times(end - start, np.where(running, "running", ""))


def odd_dates(known: KnownColumns) -> list[Notice]:
    """What may be wrong with dates that could be read."""
    if "start" not in known.roles:
        return []
    starts, (start, end), doubts = known.roles["start"], known.dates, []
    if (early := may_stand_for_no_start(start)).any():
        doubts.append(
            DOUBTFUL_TIMES(
                f"{CHECK}row {starts.rows[early.argmax()]} starts on {starts.cells[early.argmax()]}, decades "
                "before the rest. That may stand for an unknown date. If so, give the true one, or leave "
                "such rows out with ",
                Option("skip", starts.rows[early.argmax()]),
                ".",
            )
        )
    if known.as_of is not None and np.isnan(end).any() and (late := end >= _as_of_day(known) + 1).any():
        doubts.append(
            DOUBTFUL_TIMES(
                f"{CHECK}row {starts.rows[late.argmax()]} ends after {known.as_of}, when the running units "
                "were last seen. If they too were watched until later, give that date with ",
                Option("as_of"),
                ", or life will seem too short.",
            )
        )
    return doubts


def _as_of_day(known: KnownColumns) -> np.ndarray:
    return Column("as of", [known.as_of], [1]).days(known.order)

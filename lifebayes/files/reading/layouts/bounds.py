"""Between what times each row's units failed, from whichever columns give that."""

import numpy as np

from ....likelihoods.errors import DataError, quoted
from ....likelihoods.notices import Option
from ..cells.values import is_missing
from ..codes import BAD_CELL, UNCLEAR_COLUMN
from .dates import ages_from_dates
from .known_columns import NEEDS_A_TIME, KnownColumns, as_interval
from .two_ends import two_ends


def bounds_of(known: KnownColumns) -> tuple[np.ndarray, np.ndarray]:
    """Each row's lower and upper end."""
    roles = known.roles
    if "times of failures" in roles:
        return _side_by_side(known)
    state = known.meaning.of(roles["status"]) if "status" in roles else None
    if "lower" in roles:
        return two_ends(known, state)
    column = roles["end" if "start" in roles else "time"]
    time, marks, ends = ages_from_dates(known, state) if "start" in roles else known.times_in(column)
    if state is None:
        state = np.full(len(time), "failed")
        if marks is not None and (marks == "failed").any():
            column.require(marks != "", "but other cells say whether their unit failed. Say so in each")
    elif marks is not None:
        agrees = (marks == "") | ((marks == "running") == (state == "running"))
        column.require(agrees, "which contradicts the row's status. Correct one of them")
    if marks is not None:
        state = np.where((marks == "") | (marks == "failed"), state, marks)
    if "status" in roles:
        spans = ~np.isnan(ends) if ends is not None else False
        roles["status"].require(
            (state != "interval") | spans,
            BAD_CELL("which needs two columns of times. Name them with ", Option("lower"), " and ", Option("upper")),
        )
    column.require((time >= 0) & (time < np.inf), NEEDS_A_TIME)
    lower, upper = as_interval(time, state, ends)
    column.require(upper > 0, "but a failure needs a time above 0. If it came before the first look at 24, write <24")
    return lower, upper


def _side_by_side(known: KnownColumns) -> tuple[np.ndarray, np.ndarray]:
    if others := [c.name for role, c in known.roles.items() if not role.startswith("times of") and role != "by"]:
        raise DataError(
            UNCLEAR_COLUMN(
                f"{quoted(others[0])} cannot go with two columns of times. Put the times in one column, "
                "beside a status; or if it does not bear on them, say ",
                Option("ignore", others[0]),
                ".",
            )
        )
    sides = []
    for kind, state in (("failures", "failed"), ("suspensions", "running")):
        column = known.roles[f"times of {kind}"]
        column = column.take(i for i, cell in enumerate(column.cells) if not is_missing(cell))
        sides.append(times := known.plain_times_in(column, state))
        column.require(((times > 0) | ((times == 0) & (state == "running"))) & (times < np.inf), NEEDS_A_TIME)
    return np.concatenate(sides), np.concatenate([sides[0], np.full(len(sides[1]), np.inf)])

"""Each row's age at entry, and the age by which it had to fail to be seen."""

import re

import numpy as np

from ....likelihoods import checks
from ....likelihoods.codes import CONFLICTING_INPUT
from ....likelihoods.errors import DataError
from ....likelihoods.notices import Option
from ....models.spelling import number
from ..codes import BAD_CELL
from .known_columns import KnownColumns


def entry_ages(known: KnownColumns, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    if "entry" not in known.roles:
        return np.zeros(len(lower))
    column = known.roles["entry"]
    entry = np.nan_to_num(known.plain_times_in(column), posinf=np.inf)
    if kinds := known.roles.get("truncation"):
        # Programs number their codes differently, but only an age of entry lies below the unit's time.
        other_side = np.array([bool(re.match(r"r$|right|interval", label)) for label in kinds.labels])
        problem = BAD_CELL(
            "but only left truncation is read from codes. Give right limits a column of their own, and name it with ",
            Option("limit"),
        )
        kinds.require(~other_side | (entry == 0), problem)
    good = (entry >= 0) & np.where(lower > 0, entry <= lower, entry < upper)
    column.require(
        good,
        BAD_CELL(
            "but a unit must enter at age 0 or more, and no later than its recorded time. If these are the "
            "ages by which units had to fail, name them with ",
            Option("limit"),
            ". If they are something else, leave the column out with ",
            Option("ignore", column.name if known.options.entry is None else None),
        ),
    )
    return entry


def limit_ages(known: KnownColumns, upper: np.ndarray) -> np.ndarray:
    """A blank is no limit."""
    if column := known.roles.get("limit"):
        known.options.refuse("limit_age", Option("limit"), " already gives the limits")
        limit = known.plain_times_in(column)
        limit = np.where(np.isnan(limit), np.inf, limit)
        column.require(upper <= limit, "but a unit must have failed by its limit. For no limit, leave it blank")
        return limit
    if (given := known.options.limit_age) is None:
        return np.full(len(upper), np.inf)
    age = checks.positive(number(given, "the limit age") if isinstance(given, str) else given, "The limit age")
    if (upper > age).any():
        raise DataError(
            CONFLICTING_INPUT(
                "Under ", Option("limit_age"), f" every unit failed by {age:g}, but the file has some that did not."
            )
        )
    return np.full(len(upper), age)

"""Rows that each count failures and survivors."""

import numpy as np

from ....likelihoods.errors import DataError
from ....likelihoods.notices import Option
from ....likelihoods.observations import Observations
from ..codes import READING_CHOICE, UNCLEAR_COLUMN
from .known_columns import NEEDS_A_TIME, KnownColumns, as_interval
from .tallies import tallied
from .two_ends import two_ends

_PLAN = "removed unseen group_size binomial"


def counted_sample(known: KnownColumns) -> Observations:
    roles = known.roles
    known.options.refuse("cause", "the file holds counts of failures, and a cause needs a row of its own")
    known.options.refuse("limit limit_age", "the file holds counts of failures. Name those with ", Option("count"))
    others = {"count", "status", "entry"} & roles.keys()
    if not {"time", "lower"} & roles.keys() or "number of failures" not in roles or others:
        raise DataError(
            UNCLEAR_COLUMN(
                "Counts at each time need a column of times and one of failures, and no status, count or "
                "entry. If one unit failed at each time and the counts are of survivors taken off, name them "
                "with ",
                Option("removed"),
                ".",
            )
        )
    known.options.refuse(
        "unseen group_size binomial" if "removed" in roles else _PLAN, "the file holds counts of failures"
    )
    if "lower" in roles:
        starts, times = two_ends(known, None)
    else:
        column = roles["time"]
        times, states, ends = known.times_in(column)
        column.require((times >= 0) & (times < np.inf), NEEDS_A_TIME)
        starts = None
        if states is not None:
            column.require(states != "", "but other rows give intervals. Write each as 100-200")
            starts, times = as_interval(times, states, ends)
    if starts is not None:
        if known.options.layout == "one-shot":
            known.options.refuse("layout", "each row already gives its interval")
        known.notes.append("Units that left during an interval are counted as running until its end.")
    sample = tallied(roles, starts, times, known.mark, known.options)
    between = (sample.lower > 0) & (sample.lower < sample.upper) & (sample.upper < np.inf)
    if starts is None and known.options.layout is None and between.any():
        known.notes.append(
            READING_CHOICE(
                "Each row's failures came since the time before. If they came at the time given, say ",
                Option("layout", "table"),
                ".",
            )
        )
    return sample

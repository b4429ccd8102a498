"""A plain column of failure times, perhaps with removals: a progressive test."""

from typing import Any

import numpy as np

from ....likelihoods import samples
from ....likelihoods.codes import CONFLICTING_INPUT
from ....likelihoods.errors import DataError
from ....likelihoods.notices import Option
from ....likelihoods.observations import Observations
from ..cells.values import is_missing
from ..codes import UNCLEAR_ROW
from ..columns.modes import causes_in
from .known_columns import NEEDS_A_TIME, KnownColumns


def plain_sample(known: KnownColumns) -> Observations:
    column, options = known.roles["time"], known.options
    dashes = next((i for i, cell in enumerate(column.cells) if cell == "" or not is_missing(cell)), 0)
    dashes *= all(cell in ("-", "--", "\u2013", "\u2014") for cell in column.cells[:dashes])
    if dashes and options.unseen not in (None, dashes):
        raise DataError(
            CONFLICTING_INPUT(
                f"The file marks {dashes} unseen failures with a dash, which ",
                Option("unseen"),
                " contradicts. Drop the option.",
            )
        )
    if dashes and options.unseen is None and len(set(column.rows[: dashes + 1])) > 1:
        column.refuse(
            0,
            UNCLEAR_ROW(
                "which may mark an unseen failure or a missing time. If unseen, say ", Option("unseen", dashes)
            ),
        )
    timed = range(dashes, len(column.cells))
    column = column.take(timed) if dashes else column
    times, removed = known.plain_times_in(column), options.removed
    column.require((times > 0) & (times < np.inf), NEEDS_A_TIME)
    if removals := known.roles.get("removed"):
        if removed is not None and str(removed).casefold() not in (
            removals.name.casefold(),
            str(removals.position),
        ):
            raise DataError(
                CONFLICTING_INPUT(
                    "The file has a column of removals, so ",
                    Option("removed"),
                    " cannot give others. Drop the option, or say ",
                    Option("ignore", removals.name),
                    ".",
                )
            )
        before = removals.take(range(dashes))
        before.require(
            before.counts(known.mark, blank_is_zero=True) == 0, "but nothing is removed at an unseen failure"
        )
        removed = removals.take(timed).counts(known.mark)
        if removed.any():
            column.require(
                np.diff(times, prepend=0) >= 0,
                "which is earlier than the time before it, and with removals the order changes the answer. If "
                "the removals are in the order of the test, sort the times. If each belongs to the time beside "
                "it, give the data as right-censored rows, with time, status and count",
            )
    group_size = 1 if options.group_size is None else options.group_size
    shape: dict[str, Any] = {"unseen": dashes or options.unseen or 0, "group_size": group_size}
    if removed is None and options.n is not None:
        removed, times = samples.type2(times, options.n, **shape).removed, np.sort(times)
    sample = samples.progressive(times, removed, n=options.n, binomial=bool(options.binomial), **shape)
    if "cause" not in known.roles:
        return sample
    causes = causes_in(known.roles["cause"].take(timed), np.ones(len(times), bool))
    return sample.with_causes(known.plain_times_in(column), causes)

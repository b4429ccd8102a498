"""Rows with a column for each end of an interval."""

import numpy as np

from ....likelihoods.errors import DataError, quoted
from ....likelihoods.notices import Option
from ..cells.values import is_missing
from ..codes import ASSUMED_STATUS, CHECK, UNCLEAR_STATUS
from ..words.headings import names_last_seen_sound
from ..words.phrases import unread_part
from .known_columns import KnownColumns

_STAND_INS = (9999, 99999, 999999, 9999999)  # what people type for an upper end that is not there


def two_ends(known: KnownColumns, state: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    low, high = known.roles["lower"], known.roles["upper"]
    lower, (upper, marks, _) = known.plain_times_in(low), known.times_in(high)
    if marks is not None:
        high.require((marks == "") | ((marks == "running") & (upper == lower)), "but this column takes plain times")
        upper = np.where(marks == "running", np.inf, upper)
    low.require(~(np.isnan(lower) & np.isnan(upper)), "and so the row gives no time")
    lower, upper = np.where(np.isnan(lower), 0, lower), np.where(np.isnan(upper), np.inf, upper)
    low.require((lower >= 0) & (lower < np.inf), "but a lower end must be 0 or more")
    high.require(upper >= lower, "but the upper end must not be below the lower. For a survivor, leave it blank")
    nines = np.isin(upper, _STAND_INS)
    far_out = upper > 2 * max(lower.max(), upper[~nines & (upper < np.inf)].max(initial=0))
    high.require(~(nines & far_out), "which may stand for no end. For a survivor, leave it blank")
    if state is not None:
        one_time = (lower == upper) | (lower == 0) | (upper == np.inf)
        time = np.where(upper < np.inf, upper, lower)
        if not names_last_seen_sound(low.name):
            state = np.where(_labelled_as_intervals(known, ~one_time), "interval", state)
        exact = _exact_with_one_time(known, state, lower)
        lower = np.where(exact, upper, lower)
        running, left = state == "running", state == "left"
        one_time |= running & names_last_seen_sound(low.name)
        known.roles["status"].require(one_time | ~(running | left), "but the row has two different times")
        high.require(running | left | (upper < np.inf), "but the status says that the unit failed")
        _require_no_left_code(known, (lower == upper) & ~exact)
        lower = np.where(running, time, np.where(left, 0, lower))
        upper = np.where(running, np.inf, np.where(left, time, upper))
    if "number of failures" not in known.roles:
        high.require(upper > 0, "but the upper end must be positive")
    return lower, upper


def _exact_with_one_time(known: KnownColumns, state: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """With no lower end a failure is left-censored, unless it is labelled exact or intervals have a label."""
    said = np.isin(known.roles["status"].labels, ["exact"])
    blank = np.array(list(map(is_missing, known.roles["lower"].cells)))
    exact = (state == "failed") & (lower == 0) & (said | (blank & (state == "interval").any()))
    if exact.any():
        known.notes.append(f"A failure with no lower end came just at its {quoted(known.roles['upper'].name)}.")
    return exact


def _labelled_as_intervals(known: KnownColumns, two_times: np.ndarray) -> np.ndarray:
    """The rows of any label that names censoring of a kind not understood, and always stands beside two times."""
    status, found = known.roles["status"], np.zeros(len(two_times), bool)
    labels = np.array(status.labels)
    for label in dict.fromkeys(labels[two_times].tolist()):
        unread = known.meaning.states[label] == "running" and label not in known.meaning.stated and unread_part(label)
        if unread and two_times[labels == label].all():
            found |= labels == label
            known.notes.append(
                ASSUMED_STATUS(
                    f"{CHECK}{quoted(label)} always stands beside two times, so those units are taken to have "
                    "failed between them. If they did not fail, give each one time."
                )
            )
    return found


def _require_no_left_code(known: KnownColumns, equal_ends: np.ndarray) -> None:
    """R and others write a left-censored row with equal ends and the code 2."""
    column = known.roles["status"]
    failed = [value for value, state in known.meaning.states.items() if state == "failed"]
    if known.options.left is not None or known.meaning.source or len(failed) < 2:
        return
    for code in {"2", "-1"} & set(failed):
        if equal_ends[np.array(column.labels) == code].all() and not equal_ends.all():
            raise DataError(
                UNCLEAR_STATUS(
                    f"The rows with {code} under {quoted(column.name)} have equal ends, which may mean a "
                    "failure at that time or before it. Add ",
                    Option("left", code),
                    " if before, or ",
                    Option("left", "none"),
                    " if at.",
                )
            )

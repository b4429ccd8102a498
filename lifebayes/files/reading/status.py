"""Read a status column as failed, running, left or interval."""

import numpy as np

from ...likelihoods.errors import DataError, quoted
from .options import listed
from .values import Column, as_text, is_missing
from .vocabulary import FAILED, NO, RUNNING, YES, heading_words, status_word


def meanings(column: Column, failed: object) -> dict[str, str]:
    """What each value in the column means."""
    labels = column.labels()
    values = list(dict.fromkeys(labels))
    for value in filter(is_missing, values):
        column.refuse(labels.index(value), "but every row needs a status. Fill it in")
    if failed is not None:
        return _as_told(column, values, [as_text(value).casefold() for value in listed(failed)])
    known = {value: word for value in values if (word := status_word(value))}
    if len(known) == len(values):
        return known
    words, flags = set(heading_words(column.name)), [value for value in values if value in YES | NO]
    if len(flags) == len(values):
        says_running = bool(words & RUNNING)
        plain_english = (
            says_running and not words & {"censor", "censoring", "cens", "c"} and not {"0", "1"} & set(values)
        )
        if plain_english or (not says_running and words & (FAILED | {"status", "delta"})):
            return {value: "failed" if (value in YES) != says_running else "running" for value in values}
        yes, no = next((v for v in values if v in YES), "1"), next((v for v in values if v in NO), "0")
        raise DataError(
            f"Column {quoted(column.name)} holds {no} and {yes}, and programs disagree on which means failed. "
            f"Say --failed {yes} or --failed {no}."
        )
    familiar = known if len(known) >= len(flags) else flags
    stranger = next(value for value in values if value not in familiar)
    shown = ", ".join(map(quoted, values[:8]))
    column.refuse(
        labels.index(stranger),
        f"which is no known status. Correct it, or say which of {shown} mean failed with --failed"
        + ". If the column counts failures, name it with --count" * stranger.isdigit(),
    )


def _as_told(column: Column, values: list[str], failed: list[str]) -> dict[str, str]:
    no_failures = len(values) == 1 and all(value in YES | NO or status_word(value) for value in (*values, *failed))
    for value in failed:
        if value not in values and not no_failures:
            shown = ", ".join(map(quoted, values[:8]))
            raise DataError(f"--failed names {quoted(value)}, but column {quoted(column.name)} holds only {shown}.")
    if set(failed) <= YES | NO and (strays := [value for value in values if value not in YES | NO]) and len(values) > 2:
        column.refuse(column.labels().index(strays[0]), "among flags of 0 and 1. Correct it, or add it to --failed")
    return {
        value: "running" if value not in failed else "left" if status_word(value) == "left" else "failed"
        for value in values
    }


def states(column: Column, meaning: dict[str, str]) -> np.ndarray:
    return np.array([meaning[label] for label in column.labels()])

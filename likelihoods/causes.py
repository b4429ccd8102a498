"""The causes of a sample's failures, as users give them."""

from numbers import Real
from typing import Any

import numpy as np

from . import checks
from .codes import BAD_CAUSE, NAME_CLASH, WRONG_TYPE
from .conditions import is_missing, spelled
from .errors import DataError, quoted, warn
from .notices import Option, Spelled, warning

_STATUS = Spelled("failed= in Sample.censored", "--status", Option("status"))
ZERO_AS_CAUSE = warning("zero_as_cause", "The code 0 was taken as a cause of failure, though it often marks survivors.")
_NOT_KNOWN = frozenset(
    {"unknown", "unk", "?", "-", "--", "n/a", "na", "nan", "none", "masked", "undetermined", "not known", "tbd"}
)
_SURVIVED = frozenset({"censored", "right censored", "suspended", "running", "survived", "alive", "no failure"})
_RESERVED = str.maketrans("[]`", "()'")  # these mark coefficients and quoted names


def label_of(cell: object) -> str:
    """A cause's name; empty if it is unknown."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if is_missing(cell):
        return ""
    if not isinstance(cell, str | Real):
        raise DataError(WRONG_TYPE(f"A cause is a name or a number, or None if it is unknown; not {quoted(cell)}."))
    text = " ".join(cell.split()) if isinstance(cell, str) else spelled(float(cell))
    return "" if text.lower() in _NOT_KNOWN else text.translate(_RESERVED)


def checked_causes(cause: Any, failed: np.ndarray) -> np.ndarray:
    """A name for each row. A mark that only survivors have, such as 0 or "censored", is no cause."""
    if isinstance(cause, str | dict | set) or not np.iterable(cause):
        raise DataError(
            WRONG_TYPE(f"cause must be a list, array or Series with one entry for each time, not {quoted(cause)}.")
        )
    cells = cause.to_pylist() if hasattr(cause, "to_pylist") else list(cause)
    checks.same_length(times=failed, cause=cells)
    labels = np.array([label_of(cell) for cell in cells], object)
    known = set(labels[failed]) - {""}
    for position in np.flatnonzero(~failed):
        if labels[position] in known:
            raise DataError(
                BAD_CAUSE(
                    f"cause[{position}] is {quoted(labels[position])} (positions count from 0), but that unit did not "
                    "fail. Give None for a survivor, and count a unit as failed whatever its cause."
                )
            )
    if marks := sorted(label for label in known if label.lower() in _SURVIVED):
        raise DataError(
            BAD_CAUSE(
                f"{quoted(marks[0])} is given as the cause of a failure. If those units did not fail, give a status "
                "too, as with ",
                _STATUS,
                ".",
            )
        )
    if "0" in known and len(known) > 1 and failed.all():
        warn(
            ZERO_AS_CAUSE(
                "The code 0 is taken as a cause of failure. If it marks survivors, as it often does, give a status "
                "too, as with ",
                _STATUS,
                ". If not, give the causes names.",
            )
        )
    spellings: dict[str, str] = {}
    for label in sorted(known):
        if (first := spellings.setdefault(label.casefold(), label)) != label:
            raise DataError(
                NAME_CLASH(f"The causes {quoted(first)} and {quoted(label)} differ only in case. Spell them one way.")
            )
    return np.where(failed, labels, "")

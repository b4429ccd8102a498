"""The page's fields. Each is named for its step and its option, such as "read.count" or "model.formula"."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from ..files.reading.options import Options
from ..likelihoods import checks
from ..likelihoods.codes import BAD_VALUE
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.notices import Notice
from ..models.spelling import number
from .sources import Entries

# What a result can depend on, by the first part of the fields' names.
OF_THE_DATA = ("read", "model")  # a formula says which columns to keep
OF_THE_FIT = (*OF_THE_DATA, "prior", "ask")
DECISIONS = ("require", "forecast", "demonstrate", "replace")

DEFAULTS: Entries = {"model.family": "weibull", "ask.level": "0.95"}
READING_OPTIONS = [option.name for option in fields(Options) if option.name != "covariates"]
COLUMN_ROLES = ("time", "status", "count", "lower", "upper", "entry", "limit", "start", "end", "cause", "system", "by")
# Reading options that the table's own menus do not set.
FOLDED = [name for name in READING_OPTIONS if name not in (*COLUMN_ROLES, "ignore", "failed", "running", "left")]
_WHOLE = ("n", "unseen", "group_size")


class Fault(Exception):
    """A bad entry, and the field beside which to say so."""

    def __init__(self, name: str, notice: Notice) -> None:
        super().__init__(notice)
        self.name, self.notice = name, notice


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise Fault(name, error.notice) from None


def under(entries: Entries, *prefixes: str) -> dict[str, str]:
    """The filled fields whose names start so."""
    starts = tuple(f"{prefix}." for prefix in prefixes)
    return {name: text for name, text in entries.items() if name.startswith(starts) and text.strip()}


def last_edited(entries: Entries, names: Sequence[str]) -> str:
    """Where a fault could lie in any of these fields, it came with the last edit; if all are empty, the first."""
    return next((name for name in reversed(list(entries)) if name in names and text_in(entries, name)), names[0])


def text_in(entries: Entries, name: str) -> str:
    return entries.get(name, "").strip()


def lines_in(entries: Entries, name: str) -> list[str]:
    return [line.strip() for line in text_in(entries, name).splitlines() if line.strip()]


def number_in(entries: Entries, name: str) -> float | None:
    try:
        return number(text, text) if (text := text_in(entries, name)) else None
    except DataError:
        words = f"Write a plain number, such as 1500 or 2.5, without a unit or commas; not {quoted(text)}."
        raise Fault(name, BAD_VALUE(words)) from None


def positive_in(entries: Entries, name: str) -> float | None:
    with blaming(name):
        return None if (value := number_in(entries, name)) is None else checks.positive(value, "This")


def whole_in(entries: Entries, name: str, least: int = 0) -> int | None:
    with blaming(name):
        return None if (value := number_in(entries, name)) is None else checks.whole(value, "This", least)


def reading_options(entries: Entries) -> dict[str, Any]:
    """As `lb.read` and the command both take them."""
    given: dict[str, Any] = {name: text for name in READING_OPTIONS if (text := text_in(entries, f"read.{name}"))}
    given |= {name: whole_in(entries, f"read.{name}") for name in _WHOLE if name in given}
    return given | ({"binomial": True} if "binomial" in given else {})

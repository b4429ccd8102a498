"""Read cells as numbers and dates. Where two readings are possible, refuse and name the option."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from ...likelihoods.errors import DataError, quoted

MISSING = frozenset({"", "-", "--", "*", "na", "n/a", "#n/a", "nan", "none", "null", ".", "\u2013", "\u2014"})
_ENDLESS = frozenset({"inf", "+inf", "infinity", "\u221e"})
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?[0-9][0-9.,' \u2019_]*([eE][-+]?[0-9]+)?\+?")
_GROUPED = r"[1-9][0-9]{{0,2}}(?:[{0}][0-9]{{3}})+"
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:{_GROUPED.format(other + ' _')}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = str.maketrans("\u2212'\u2019", "-  ")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ])\s?(?P<b>\d{1,2}|[a-z]{3,9})(?:[-/.]|,? )\s?(?P<c>\d{4}|\d{1,2})"
    r"(?:[t ,]+(?P<clock>\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?)\s*(?P<half>[ap]m)?\s*(?P<zone>z|[-+]\d\d:?\d\d)?)?"
)


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMERIC.fullmatch(cell)) and not is_date(cell)
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def is_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, dt.date)
    match = _DATE.fullmatch(cell.lower())
    return match is not None and all(part.isdigit() or part[:3] in _MONTHS for part in match.group("a", "b"))


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def as_text(cell: Any) -> str:
    """A cell as a label, so that 1, 1.0 and "1,00" are the same."""
    if isinstance(cell, str):
        return re.sub(r"^([0-9]+)[.,]0{0,2}$", r"\1", cell)
    return str(int(cell)) if is_number(cell) and abs(cell) < 1e18 and cell == int(cell) else str(cell)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: list[Any]
    rows: list[int]

    def refuse(self, index: int, problem: str) -> NoReturn:
        cell = self.cells[index]
        found = "the cell is empty" if cell == "" else f"the cell holds {quoted(cell)}"
        raise DataError(f"Row {self.rows[index]}, column {quoted(self.name)}: {found}, {problem}.")

    def require(self, good: np.ndarray, problem: str) -> None:
        if not good.all():
            self.refuse(int(np.argmin(good)), problem)

    def take(self, index: Iterable[int]) -> "Column":
        index = list(index)
        return Column(self.name, [self.cells[i] for i in index], [self.rows[i] for i in index])

    def mostly(self, test: Any) -> bool:
        filled = [cell for cell in self.cells[:500] if not is_missing(cell)]
        return 2 * sum(map(test, filled)) > len(filled)

    def labels(self) -> list[str]:
        return [as_text(cell).casefold() for cell in self.cells]

    def numbers(self, mark: str) -> np.ndarray:
        """NaN where a cell is blank."""
        values, pattern = np.empty(len(self.cells)), _NUMBERS[mark]
        clean = str.maketrans(mark, ".", ",. _".replace(mark, ""))
        for index, cell in enumerate(self.cells):
            if not isinstance(cell, str):
                if not is_number(cell):
                    self.refuse(index, "which is not a plain number. Give times in one unit, such as hours")
                values[index] = cell if abs(cell) < 1e308 else math.inf
            elif pattern.fullmatch(text := cell.translate(_PLAIN)):
                values[index] = float(text.translate(clean))
            elif is_missing(cell) or cell.lower() in _ENDLESS:
                values[index] = math.nan if is_missing(cell) else math.inf
            elif is_number(cell):
                self.refuse(
                    index, f"which is no number with {quoted(mark)} as the decimal mark. Correct it, or set --decimal"
                )
            else:
                self.refuse(index, "which is not a number. Correct the cell, or delete the row if it is not data")
        return values

    def days(self, order: str | None) -> np.ndarray:
        """Dates as days since 1970; NaN where a cell is blank."""
        values = np.full(len(self.cells), np.nan)
        for index, cell in enumerate(self.cells):
            if not is_missing(cell):
                try:
                    values[index] = (_moment(cell, order) - dt.datetime(1970, 1, 1, tzinfo=dt.UTC)) / dt.timedelta(1)
                except (ValueError, OverflowError):
                    self.refuse(index, "which is not a date. Write it as 2024-03-31, or set --date-order")
        return values


def decimal_mark(columns: list[Column], separator: str | None) -> str:
    """The mark that some cell proves; failing that, one that no cell makes doubtful."""
    doubtful: tuple[Column, int] | None = None
    bare = False
    for column in columns:
        for index, cell in enumerate(column.cells):
            if not isinstance(cell, str) or not is_number(cell):
                continue
            if "," not in cell and "." not in cell:
                bare |= len(cell) == 3
                continue
            fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell.rstrip("+").translate(_PLAIN))]
            if len(fits) == 1:
                return fits[0]
            if fits and (doubtful is None or "," in cell):
                doubtful = column, index
    if doubtful:
        column, index = doubtful
        # 1.250 is doubtful only where the file looks continental, or where it sits among numbers like 950.
        if "," in column.cells[index] or separator == ";" or (bare and separator != ","):
            column.refuse(
                index, "which may be thousands or a fraction. Say which mark is decimal: --decimal . or --decimal ,"
            )
    return "."


def date_order(columns: list[Column]) -> str | None:
    """Day first or month first, as some date proves."""
    doubtful = None
    for column in columns:
        for index, cell in enumerate(column.cells):
            match = _DATE.fullmatch(cell.lower()) if isinstance(cell, str) else None
            if not match or not (match["a"].isdigit() and match["b"].isdigit()) or len(match["a"]) > 2:
                continue
            first, second = int(match["a"]), int(match["b"])
            if len(match["c"]) < 4 and match["mark"] == "-":
                column.refuse(index, "where the year may come first or last. Set --date-order ymd, dmy or mdy")
            if first > 12 or second > 12:
                return "dmy" if first > 12 else "mdy"
            if first != second:
                doubtful = doubtful or (column, index)
    if doubtful:
        doubtful[0].refuse(doubtful[1], "where the day may be the month. Set --date-order dmy or --date-order mdy")
    return None


def _moment(cell: Any, order: str | None) -> dt.datetime:
    if isinstance(cell, dt.datetime):
        return cell if cell.tzinfo else cell.replace(tzinfo=dt.UTC)
    if isinstance(cell, dt.date):
        return dt.datetime(cell.year, cell.month, cell.day, tzinfo=dt.UTC)
    if not isinstance(cell, str) or not (match := _DATE.fullmatch(cell.lower())):
        raise ValueError(cell)
    a, b = match.group("a", "b")
    order = "mdy" if a.isalpha() else "ymd" if len(a) == 4 else "dmy" if b.isalpha() else order or "dmy"
    parts = dict(zip(order, match.group("a", "b", "c"), strict=True))
    month = _MONTHS.index(parts["m"][:3]) + 1 if parts["m"].isalpha() else int(parts["m"])
    year = int(parts["y"]) if len(parts["y"]) == 4 else 1969 + (int(parts["y"]) - 69) % 100
    hour, _, rest = (match["clock"] or "0:00").partition(":")
    hours = int(hour) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(hour)
    zone = (match["zone"] or "z").upper()
    return dt.datetime.fromisoformat(f"{year:04}-{month:02}-{int(parts['d']):02}T{hours:02}:{rest}{zone}")

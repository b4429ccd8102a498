"""Find the table among the cells: under titles, turned on its side, or as a bare list of times."""

import re
from typing import Any

from ...likelihoods.errors import DataError, quoted
from .options import Options
from .sources import Cells, Row
from .values import Column, is_date, is_missing, is_number
from .vocabulary import role_of, status_word

_HEADER_WITHIN = 60


def _is_value(cell: Any) -> bool:
    return is_number(cell) or is_date(cell)


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell != ""]


def columns_of(cells: Cells, options: Options) -> tuple[list[Column], list[str]]:
    rows = cells.rows
    if not rows or (cells.named and len(rows) < 2):
        raise DataError("There are no data to read. Give at least one row with a time.")
    if cells.named:
        return _under_header(rows[0], rows[1:]), []
    if options.layout is None and (turned := _on_its_side(rows)):
        return turned, ["Read as a paper prints it: a row of times over a row of removals."]
    header = None if options.layout == "list" else _header(rows, options)
    first = (
        header + 1 if header is not None else next((i for i, (_, row) in enumerate(rows) if _is_data(row)), len(rows))
    )
    if first >= len(rows):
        raise DataError("No row holds a number. Check the file, its --sheet, --separator and --encoding.")
    for number, row in rows[max(first - 1, 0) : first]:
        # A mistyped first number must not pass for a heading.
        if re.fullmatch(r"\d[\w.,]{0,11}", str(cell := _filled(row)[0])) and not any(role_of(c) == "time" for c in row):
            raise DataError(f"Row {number} holds {quoted(cell)}, which is neither a number nor a heading. Correct it.")
    skipped = rows[: first - (header is not None)]
    notes = [f"Skipped {len(skipped)} row{'s' * (len(skipped) > 1)} of titles above the data."] * bool(skipped)
    if header is not None:
        return _under_header(rows[header], rows[first:]), notes
    return _headless(rows[first:], cells.separator, options), notes


def _is_data(row: list[Any]) -> bool:
    cells = _filled(row)
    bare = [cell.strip("()[]{}") if isinstance(cell, str) else cell for cell in cells]
    return any(map(_is_value, bare)) and all(_is_value(c) or is_missing(c) or status_word(str(c)) for c in bare[1:])


def _header(rows: list[Row], options: Options) -> int | None:
    """The row of words that names the most roles; of equals, the last before the data."""
    given = {str(value).casefold() for value in vars(options).values() if isinstance(value, str)}
    best, best_score, data_rows = None, (0, 0), 0
    for index, (_, row) in enumerate(rows[:_HEADER_WITHIN]):
        cells = _filled(row)
        if any(map(_is_value, cells)):
            data_rows += 1
            if data_rows >= (2 if best_score[0] > 1 else 6) or (data_rows > 1 and _is_data(row) and best_score[0]):
                break
            continue
        roles = {str(c).casefold() if str(c).casefold() in given else role_of(c) for c in cells} - {None}
        below = max((len(_filled(row)) for _, row in rows[index + 1 : index + 4]), default=0)
        score = len(roles) * (len(cells) >= below or len(cells) > 1), len(cells) >= below
        if (
            any(score)
            and (score > best_score or (score == best_score and not data_rows))
            and (score[0] or not data_rows)
        ):
            best, best_score, data_rows = index, score, 0
    if best is not None:
        for number, row in rows[:best]:
            if _is_value(_filled(row)[0]) and len(_filled(row)) >= len(_filled(rows[best][1])) and _is_data(row):
                raise DataError(
                    f"Row {number} looks like data, but the header is in row {rows[best][0]}. Move it below."
                )
    return best


def _under_header(header: Row, body: list[Row]) -> list[Column]:
    names, numbers = header[1], [number for number, _ in body]
    if (
        all(len(row) == len(names) + 1 for _, row in body)
        and [str(r[0]) for _, r in body[:2]] == ["1", "2"]
        and names[-1]
    ):
        names = ["", *names]  # R writes row names under no heading
    for number, row in body:
        if extra := _filled(row[len(names) :]):
            raise DataError(
                f"Row {number} has more cells than the header, starting at {quoted(extra[0])}. If a comma is part "
                "of a number, put the number in quotes or name the --separator; otherwise give the column a heading."
            )
    return [
        Column(str(name) or f"column {index + 1}", [row[index] if index < len(row) else "" for _, row in body], numbers)
        for index, name in enumerate(names)
    ]


def _on_its_side(rows: list[Row]) -> list[Column] | None:
    """Labelled rows of times and removals, perhaps wrapped into several blocks."""
    found: dict[str, Column] = {}
    for number, row in rows[:200]:
        start = next(index for index, cell in enumerate(row) if cell != "")
        label, values = row[start], row[start + 1 :]
        role = role_of(label) if isinstance(label, str) and not _is_value(label) else None
        role = "time" if role == "failure" else role
        if role in ("time", "removed") and any(map(is_number, values)):
            column = found.setdefault(role, Column(str(label), [], []))
            column.cells.extend(values[: max(i for i, cell in enumerate(values) if cell != "") + 1])
            column.rows.extend([number] * (len(column.cells) - len(column.rows)))
        elif _is_value(label):
            return None
    if len(found) < 2 or len(rows) > 200:
        return None
    return _two_rows(found["time"], found["removed"])


def _two_rows(times: Column, removed: Column) -> list[Column]:
    """A blank under an unseen failure is lost when spaces separate the cells."""
    unseen = next((index for index, cell in enumerate(times.cells) if not is_missing(cell)), 0)
    cells = [""] * unseen + removed.cells if len(removed.cells) == len(times.cells) - unseen else removed.cells
    if len(cells) != len(times.cells):
        raise DataError(f"The row of times has {len(times.cells)} cells but the row of removals has {len(cells)}.")
    return [Column("time", times.cells, times.rows), Column("removed", cells, [removed.rows[0]] * len(cells))]


def _headless(rows: list[Row], separator: str | None, options: Options) -> list[Column]:
    widths = {len(_filled(row)) for _, row in rows}
    by_number = options.time is not None or options.lower is not None or options.layout == "table"
    if not by_number:
        if options.layout == "list" or widths == {1} or len(rows) == 1 or _is_paragraph(rows, separator, options):
            return [_listed(rows)]
        if len(rows) == 2 and min(widths) > 2 and all(re.fullmatch(r"\d+(\.0)?|-?", str(c)) for c in rows[1][1]):
            times, removed = (Column("", _filled(row), [number] * len(_filled(row))) for number, row in rows)
            if any(str(cell) in ("0", "0.0") for cell in removed.cells):  # no time is 0
                return _two_rows(times, removed)
        worded = any(status_word(str(cell)) for _, row in rows[:50] for cell in row)
        if not worded:
            raise DataError(
                "The columns have no header. Add one, such as time,status; or give them by number, such as --time 1 "
                "--status 2 or --time 1 --removed 2; or say --layout list if every number is a time; or "
                "--separator space --decimal , if the comma is a decimal mark."
            )
    return _under_header((0, [""] * max(len(row) for _, row in rows)), rows)


def _is_paragraph(rows: list[Row], separator: str | None, options: Options) -> bool:
    """A scheme given beside the file, or lines that end in a comma, mark a pasted list."""
    scheme = options.removed is not None and not str(options.removed).isdigit()
    return scheme or (separator == "," and all(row[-1] == "" for _, row in rows[:-1]) and rows[-1][1][-1] != "")


def _listed(rows: list[Row]) -> Column:
    cells, numbers = [], []
    for number, row in rows:
        for cell in _filled(row):
            cell = re.sub(r"^[(\[{]\s*|\s*[)\]}]?[.,;]?$", "", cell) if isinstance(cell, str) else cell
            if cell != "":
                cells.append(cell)
                numbers.append(number)
    return Column("time", cells, numbers)

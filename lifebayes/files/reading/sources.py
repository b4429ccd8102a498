"""Open a path, a stream or a DataFrame as numbered rows of cells, within stated limits."""

import codecs
import io
import os
import sys
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...likelihoods.errors import DataError, quoted, unknown
from .options import Options

MAX_BYTES = 100_000_000
MAX_UNPACKED = 200_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000

Row = tuple[int, list[Any]]  # its number as the user sees it; a cell is text, a number or a date


class Cells(NamedTuple):
    rows: list[Row]  # none is blank
    notes: list[str]
    separator: str | None = None  # None where the cells have types of their own
    named: bool = False  # whether the first row is certainly the header


def tidy(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if cell is None else cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", "".join(c for c in cell if unicodedata.category(c) != "Cf"))
    return cell.strip()


def too_large(what: str, limit: int) -> DataError:
    return DataError(f"The input has more than {limit:,} {what}, the limit. Group equal rows with a count column.")


def numbered(rows: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    kept, seen = [], 0
    for number, row in rows:
        cells = list(map(tidy, row))
        if (seen := seen + len(cells)) > MAX_CELLS or number > MAX_ROWS:
            raise too_large(*(("cells", MAX_CELLS) if seen > MAX_CELLS else ("rows", MAX_ROWS)))
        if any(cell != "" for cell in cells):
            kept.append((number, cells))
    return kept


def from_frame(frame: Any) -> Cells:
    frame = frame.to_frame(frame.name or "time") if frame.ndim == 1 else frame
    if len(frame) > MAX_ROWS:
        raise too_large("rows", MAX_ROWS)
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    return Cells(numbered([(0, map(str, frame.columns)), *enumerate(body, start=1)]), [], named=True)


def load(source: Any) -> bytes | str:
    """At most one byte past the limit is ever read."""
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
    elif isinstance(source, str | os.PathLike):
        try:
            with open(source, "rb") as file:
                if os.fstat(file.fileno()).st_size > MAX_BYTES:
                    raise too_large("bytes", MAX_BYTES)
                content = file.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            if isinstance(error, DataError):
                raise
            reason = getattr(error, "strerror", None) or error
            raise DataError(f"Cannot open {quoted(os.fspath(source))}: {reason}. Check the path.") from None
    else:
        raise DataError(f"Give a path, an open file or a DataFrame to read, not {quoted(source)}.")
    if len(content) > MAX_BYTES:
        raise too_large("bytes", MAX_BYTES)
    return content


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Numbers are ASCII in every code page, so a wrong guess can garble a word but never change a value."""
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
    marked = next((name for mark, name in marks.items() if content.startswith(mark)), None)
    head = content[:2000]
    if not marked and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, notes = content.decode(encoding or marked or "utf-8"), []
    except LookupError:
        raise DataError(f"Unknown encoding {quoted(encoding)}. Try utf-8, cp1252 or utf-16.") from None
    except UnicodeError as error:
        if encoding or marked:
            raise DataError(f"The file is not valid {encoding or marked} ({error}). Name its --encoding.") from None
        text = content.decode("cp1252", errors="replace")
        notes = ["The text is not UTF-8; it was read as Windows-1252 (--encoding changes that)."]
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise DataError("This is not a text file or an .xlsx workbook. Save the data as .csv or .xlsx.")
    return text.lstrip("\ufeff"), notes


def from_workbook(content: bytes, options: Options) -> Cells:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise too_large("bytes when unpacked", MAX_UNPACKED)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            sheet, notes = _choose_sheet(book, options.sheet)
            rows = _rows(sheet)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            _require_computed(rows, _rows(formulas[sheet.title]))
    except DataError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged archive or its XML raises
        raise DataError(
            f"This is not a readable .xlsx workbook ({quoted(str(error))}). Save it as .xlsx or .csv."
        ) from None
    return Cells(rows, notes)


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the stated size may be wrong either way
    return numbered(enumerate(sheet.iter_rows(values_only=True), start=1))


def _choose_sheet(book: Any, wanted: Any) -> tuple[Any, list[str]]:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        by_key = {str(i): title for i, title in enumerate(sheets, start=1)} | {t.casefold(): t for t in sheets}
        if str(wanted).casefold() not in by_key:
            raise unknown("sheet", wanted, sheets)
        title = by_key[str(wanted).casefold()]
    elif len(sheets) == 1:
        (title,) = sheets
    else:
        with_data = [title for title, sheet in sheets.items() if _holds_data(_rows(sheet))]
        if len(with_data) != 1:
            names = ", ".join(map(quoted, with_data or sheets))
            raise DataError(
                f"The workbook has several sheets that may hold the data: {names}. Choose one with --sheet."
            )
        (title,) = with_data
    return sheets[title], [f"Read sheet {quoted(title)} of {len(sheets)}."] * (len(sheets) > 1)


def _holds_data(rows: list[Row]) -> bool:
    return sum(not isinstance(cell, str) or cell[:1].isdigit() for _, row in rows[:200] for cell in row) > 1


def _require_computed(values: list[Row], formulas: list[Row]) -> None:
    """A workbook written by a program may hold formulas with no results, which would read as blanks."""
    known = dict(values)
    formula_cells = [
        (number, column, column < len(known.get(number, ())) and known[number][column] != "")
        for number, row in formulas
        for column, cell in enumerate(row)
        if (isinstance(cell, str) and cell.startswith("=")) or hasattr(cell, "ref")
    ]
    # Where any formula has a result, a blank one is a formula that gives "".
    if formula_cells and not any(computed for *_, computed in formula_cells):
        number, column, _ = formula_cells[0]
        raise DataError(
            f"Row {number}, column {column + 1} holds a formula with no saved result. "
            "Open the workbook in a spreadsheet program and save it again."
        )

"""Split text into cells: find the separator, or the columns of an aligned table."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from ...likelihoods.errors import DataError, quoted
from .options import Options
from .sources import MAX_CELLS, MAX_ROWS, Cells, Row, numbered, too_large

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_WORDS = re.compile(r'"[^"]*"|\S+')
_PHRASES = re.compile(r'"[^"]*"|\S+(?: \S+)*')
_STARTS_A_NUMBER = re.compile(r"""(^|[\s,;|"(\[])[-+]?[.,]?\d""")


def from_text(text: str, options: Options, notes: list[str]) -> Cells:
    separator = options.separator
    text = re.sub(r"\r+\n|\r", "\n", text)
    if text.count("\n") > MAX_ROWS:
        raise too_large("rows", MAX_ROWS)
    if max(map(text.count, ",;\t|")) > MAX_CELLS:
        raise too_large("cells", MAX_CELLS)
    if declared := re.match(r'"?sep=(.)"?[^\S\n]*\n', text):  # Excel's own hint
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    text, comments = re.subn(r"(?m)^[^\S\n]*#(?= |#|$)(?![^\S\n]*[,;\t|]).*$", "", text)
    if comments:
        notes = [*notes, f"Skipped {comments} comment line{'s' * (comments > 1)}, starting with #."]
    if not separator and _has_two_kinds_of_comma(text):
        if options.decimal is None and options.removed is None:
            raise DataError(
                "Some commas have a space after them and some do not. If those without are inside numbers, say which "
                "mark is decimal with --decimal; if every comma separates, give --separator comma."
            )
        text, separator = re.sub(r",(?=\s|$)", ";", text), ";"
    separator = _NAMED.get(separator, separator) if separator else _detect(text)
    if len(separator) != 1 or separator in '"\n\r':
        raise DataError(f"--separator takes one character, tab or space, not {quoted(separator)}.")
    if separator == " ":
        if len(text) > 2 * MAX_CELLS and next(islice(re.finditer(r"\S+", text), MAX_CELLS, None), None):
            raise too_large("cells", MAX_CELLS)
        return Cells(_aligned(text.split("\n")), notes, separator)
    rows = _split(text, separator)
    return Cells(_without_padding_tabs(rows) if separator == "\t" else rows, notes, separator)


def _has_two_kinds_of_comma(text: str) -> bool:
    """As in the pasted list 1,5, 2,25, 3."""
    if len(text) > 100_000 or not (re.search(r"\d,\d", text) and re.search(r"\d, +\d", text)):
        return False
    pieces = re.split(r",?\s+", text.strip().strip("()[].,"))
    return all(re.fullmatch(r"\d+(,\d+)?|\d{1,3}(,\d{3})*(\.\d+)?|\d+\.\d+", piece) for piece in pieces)


def _split(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = numbered((reader.line_num, row) for row in reader)
    except csv.Error as error:
        raise DataError(f"Row {reader.line_num} cannot be split ({error}). Check its quotation marks.") from None
    for number, row in rows if text.count('"') % 2 else ():
        if any(cell.count("\n") for cell in row):
            raise DataError(f"A quotation mark is never closed, and swallows the rows up to row {number}. Close it.")
    return rows


def _detect(text: str) -> str:
    lines = [re.sub(r'"[^"]*"', '"0"', line) for line in text[:200_000].split("\n")[:300] if line.strip()]
    body = [line for line in lines if _STARTS_A_NUMBER.search(line)][-200:] or lines
    for separator in "\t;|":
        if sum(separator in line for line in body) > len(body) / 2:
            return separator
    if sum("," in line for line in body) < len(body) / 2 and not any("," in line for line in lines[:1]):
        return next((separator for separator in "\t;|" if any(separator in line for line in lines)), " ")
    # Commas only ever between digits, under a header that has none or beside spaces, are decimal marks.
    only_in_numbers = not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in body)
    headers = [line for line in lines if line not in body]
    spaced = all(re.search(r"\S\s+\S", line) for line in body)
    if only_in_numbers and not any("," in line for line in headers) and (headers or spaced):
        return " "
    return ","


def _without_padding_tabs(rows: list[Row]) -> list[Row]:
    """Tabs that only line a table up leave rows of unequal length, with equally many filled cells."""
    filled = [(number, [cell for cell in row if cell != ""]) for number, row in rows]
    width = len(filled[-1][1]) if filled else 0
    first = next((index for index, (_, row) in enumerate(filled) if len(row) == width), 0)
    regular = all(len(row) == width for _, row in filled[first:])
    return filled if regular and len({len(row) for _, row in rows[first:]}) > 1 else rows


def _aligned(lines: list[str]) -> list[Row]:
    """Columns separated by spaces. In a row with blanks, each cell goes under the heading that it lies beneath."""
    probe = [line for line in lines[:300] if _STARTS_A_NUMBER.search(line)]
    widths = Counter(len(_WORDS.findall(line)) for line in probe)
    by_phrase = bool(probe) and all(len(_PHRASES.findall(line)) > 1 for line in probe[-3:])
    pattern = _PHRASES if by_phrase and not any(re.search(r"\d \d[\d.]*( |$)", line) for line in probe) else _WORDS
    width = max(widths, default=1)
    headings: list[tuple[int, int]] = []
    rows = []
    for number, line in enumerate(lines, start=1):
        if re.fullmatch(r"[\s=+|-]*[-=]{3}[\s=+|-]*", line):
            continue
        matches, wordy = list(pattern.finditer(line)), not _STARTS_A_NUMBER.search(line)
        if wordy and len(matches) > width:
            phrases = list(_PHRASES.finditer(line))
            matches = phrases if len(phrases) == width or width == 1 else matches
        cells = [match[0].strip('"') for match in matches]
        if wordy and matches:
            headings = [match.span() for match in matches]
        elif matches and len(matches) < len(headings) and (pattern is _PHRASES or "  " in line):
            cells = _under(headings, matches) or cells
        rows.append((number, cells))
    return numbered(rows)


def _under(headings: list[tuple[int, int]], matches: list[re.Match[str]]) -> list[str] | None:
    cells = [""] * len(headings)
    for match in matches:
        columns = [i for i, (start, end) in enumerate(headings) if start < match.end() and match.start() < end]
        if len(columns) != 1 or cells[columns[0]]:
            return None
        cells[columns[0]] = match[0].strip('"')
    return cells

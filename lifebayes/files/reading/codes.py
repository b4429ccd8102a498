"""The kinds of refusal and doubt that the reader gives.

Each option that one of them offers is a choice of its own, unless it is joined to the next by `WITH`.
"""

from ...likelihoods.notices import Notice, Option, Piece, note, refusal, warning

UNREADABLE_FILE = refusal("unreadable_file", "The file cannot be opened, decoded or split into cells.")
BAD_CELL = refusal("bad_cell", "A cell cannot be what its column needs, or contradicts its row. The text names it.")
BAD_CHART = refusal("bad_chart", "A warranty chart lacks a part, or its periods do not follow one another.")
UNCLEAR_TABLE = refusal("unclear_table", "It is not clear which sheet holds the table, or where its header is.")
UNCLEAR_FORMAT = refusal("unclear_format", "A number or a date can be read in two ways.")
UNCLEAR_COLUMN = refusal("unclear_column", "It is not clear which column has a role, such as the time or the entry.")
UNCLEAR_STATUS = refusal("unclear_status", "It is not clear which units failed.")
UNCLEAR_COUNT = refusal("unclear_count", "It is not clear how many units a row, or the whole file, stands for.")
UNCLEAR_LAYOUT = refusal("unclear_layout", "Failures may have come at the times given, or before them.")
UNCLEAR_ROW = refusal("unclear_row", "A row may not be a unit: it is hidden, struck through, or like a total.")
NOT_LIFETIMES = refusal(
    "not_lifetimes", "The file looks like a log of repairs or inspections, or like readings of degradation."
)
QUESTIONS = (
    *(UNCLEAR_TABLE, UNCLEAR_FORMAT, UNCLEAR_COLUMN, UNCLEAR_STATUS, UNCLEAR_COUNT, UNCLEAR_LAYOUT, UNCLEAR_ROW),
    *(BAD_CELL, BAD_CHART, NOT_LIFETIMES),
)  # about the file, and not about an option that was given

UNUSED_COLUMN = warning("unused_column", "A column varies but is not used, so its values are pooled.")
ASSUMED_STATUS = warning("assumed_status", "Which units failed was decided on evidence that is not certain.")
DOUBTFUL_TIMES = warning(
    "doubtful_times", "The times may be logarithms or placeholders, or units may have gone unwatched."
)
MISSING_SURVIVORS = warning("missing_survivors", "The rows may have been chosen by failing, so life seems too short.")
SEVERAL_ROWS_EACH = warning("several_rows_each", "Rows that are taken as lives may be one unit's repairs or readings.")
ASSUMED_COUNT = warning("assumed_count", "A column is taken to count units, though its values are odd for counts.")
DOUBTS = (SEVERAL_ROWS_EACH, ASSUMED_STATUS, ASSUMED_COUNT, MISSING_SURVIVORS, DOUBTFUL_TIMES, UNUSED_COLUMN)

READING_CHOICE = note("reading_choice", "The file was read in the usual way, and an option would read it in another.")

CHECK = "Check the data: "
WITH = " with "


def either(name: str, *values: str | float) -> list[Piece]:
    """One option with each of its values, as in `--failed 1 or --failed 0`."""
    pieces: list[Piece] = []
    for value in values:
        pieces += [" or ", Option(name, value)]
    return pieces[1:]


def migrated(text: str) -> Notice:
    """The migration of a note that 0.1.0 or 0.2.0 saved as plain text. Only here do a note's words decide its kind."""
    if "is taken as failed" in text or "taken to be about failed units" in text:
        return ASSUMED_STATUS(text)
    if "varies but is not used" in text:
        return UNUSED_COLUMN(text)
    if not text.startswith("Check the data: "):
        return READING_CHOICE(text)
    if "share the longest time" in text:
        return ASSUMED_STATUS(text)
    if "far too short" in text:
        return MISSING_SURVIVORS(text)
    return SEVERAL_ROWS_EACH(text) if "a life of its own" in text else DOUBTFUL_TIMES(text)

"""Read the columns that hold stresses, factors and batches, and keep each row under its own condition."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from ....likelihoods.codes import CONFLICTING_INPUT, NOT_SUPPORTED, TOO_LARGE
from ....likelihoods.combining import assembled
from ....likelihoods.conditions import FILE_ROW, Conditions, spelled
from ....likelihoods.errors import DataError, quoted
from ....likelihoods.notices import Option, Spelled, prefixed
from ....likelihoods.observations import Observations
from ....models.regression.columns import names_labels
from ....models.regression.formula import Variable
from ..cells.values import Column, as_text, is_missing, is_number
from ..codes import BAD_CELL, UNCLEAR_LAYOUT
from .rows import Reading

_MOST_TESTS = 1_000  # conditions that are each read as a test of their own
_NAMED_LEVELS = 8
_TEMPERATURE = re.compile(r"(?i)temp|degree|\bdeg|celsius|kelvin|fahrenheit|\u00b0")
_SCALES = {"K": r"(?i:kelvin|\b(?:deg\w*?)?k\b)|[a-z_]K\b", "F": r"(?i:fahrenheit|\b(?:deg\w*?)?f\b)|[a-z_]F\b"}


def _scale_in(text: str) -> str:
    """K or F if the text names that scale of temperature."""
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, text)), "")


def name_of(column: Column, wanted: object) -> str:
    """As the user spelled it. A scale in the row of units stays in the name, where a formula is checked against it."""
    if _scale_in(column.under):
        return column.heading
    return column.name if str(wanted).isdigit() else unicodedata.normalize("NFC", str(wanted))


def suggestion(column: Column) -> Spelled:
    """The usual first try: Arrhenius for a temperature, an inverse power for another stress."""
    name = name_of(column, column.name)
    variable = Variable(name)
    if column.mostly(is_number) and names_labels(name):
        variable = Variable(name, "factor")
    elif column.mostly(is_number) and _TEMPERATURE.search(column.heading):
        variable = Variable(name, "arrhenius", unit=_scale_in(name))
    elif column.mostly(is_number) and not any(re.fullmatch(r"-.*|[0.,]*", value) for value in column.values):
        variable = Variable(name, "log") if len(column.values) > 2 else variable
    formula = Option("formula", f"life ~ {variable}")
    python = f"covariates=[{quoted(column.name)}] here and {formula.worded('python')} in Model"
    return Spelled(python, formula.worded("command"), formula)


def conditions_in(columns: dict[str, Column], mark: str, categorical: frozenset[str]) -> Conditions:
    rows = next(iter(columns.values())).rows
    values = {name: _values(column, mark, column.name in categorical)[:, None] for name, column in columns.items()}
    return Conditions(values, np.zeros((len(rows), 1)), np.array(rows), FILE_ROW)


def _values(column: Column, mark: str, has_levels: bool) -> np.ndarray:
    column.require_unbroken()
    numeric = column.mostly(is_number) and not has_levels
    # Among names, None is a level, as of a coating.
    given = [not is_missing(cell) or (not numeric and cell.lower() == "none") for cell in column.cells]
    column.require(
        np.array(given),
        BAD_CELL("but a covariate needs a value in every row. Fill it in, or leave the row out with ", Option("skip")),
    )
    if numeric:
        column.require(
            np.array(list(map(is_number, column.cells))),
            "but the rest of this covariate is numbers. Correct it; or if they are names, start each with a letter",
        )
        numbers = column.numbers(mark)
        column.require(np.isfinite(numbers), "but a covariate must be finite")
        return numbers
    first_spelling: dict[str, str] = {}
    labels = (as_text(cell).strip() for cell in column.cells)
    return np.array([first_spelling.setdefault(label.casefold(), label) for label in labels], object)


def described(conditions: Conditions) -> str:
    words = []
    for name, values in conditions.columns.items():
        levels = sorted(set(values.ravel().tolist()))
        if len(levels) <= _NAMED_LEVELS:
            span = ", ".join(quoted(level) if isinstance(level, str) else spelled(level) for level in levels)
        elif values.dtype == object:
            span = f"{len(levels):,} names"
        else:
            span = f"{len(levels):,} values from {spelled(levels[0])} to {spelled(levels[-1])}"
        words.append(f"{quoted(name)} ({span})")
    return f"Covariates: {'; '.join(words)}."


def sample_under(reading: Reading, conditions: Conditions) -> Observations:
    """Where a row's meaning depends on the rows about it, each condition is read as a test of its own."""
    roles, options = reading.roles, reading.options
    if "times of failures" in roles:
        raise DataError(
            NOT_SUPPORTED(
                "With failures and suspensions in two columns of times, a row is not one unit, so it cannot carry "
                "covariates. Put the times in one column, beside a status."
            )
        )
    remedy = "with covariates, the file must show every unit. Give the survivors rows, or a column of removals"
    options.refuse("unseen binomial" if "removed" in roles else "removed unseen binomial group_size", remedy)
    counted = {"number of failures", "number of suspensions", "removed"} & roles.keys()
    if counted or options.layout == "inspections":
        sample = _test_by_test(replace(reading, options=replace(options, n=None)), conditions)
    else:
        sample = replace(reading, options=replace(options, n=None)).from_rows(conditions)
    if options.n not in (None, sample.units // (options.group_size or 1)):
        raise DataError(CONFLICTING_INPUT(f"The file has {sample.units:,} units, not n = {options.n}: {remedy}."))
    return sample


def _test_by_test(reading: Reading, conditions: Conditions) -> Observations:
    firsts, which = conditions.distinct()
    if len(firsts) > _MOST_TESTS:
        raise DataError(
            TOO_LARGE(
                f"In this layout each condition is a test of its own, and there are {len(firsts):,}; the limit is "
                f"{_MOST_TESTS:,}. Give a row for each unit, with a time and a status, or with lower and upper ends."
            )
        )
    pieces, notes = [], ["The rows of each condition were read as a test of their own."]
    for index, first in enumerate(firsts):
        rows = np.flatnonzero(which == index).tolist()
        part = replace(reading, roles={role: column.take(rows) for role, column in reading.roles.items()}, notes=[])
        try:
            pieces.append(part.sample())
        except DataError as error:
            raise DataError(prefixed(f"Where {conditions.described(first)}: ", error.notice)) from None
        notes += part.notes
    readings = {("exact" in piece.kinds, type(piece.design)) for piece in pieces if piece.failures}
    if len(readings) > 1 and reading.options.layout is None:
        raise DataError(
            UNCLEAR_LAYOUT(
                "The counts look different under different conditions. Say ",
                Option("layout", "table"),
                " if failures fell at the time given, ",
                Option("layout", "inspections"),
                " if since the time before, or ",
                Option("layout", "one-shot"),
                " if each unit was examined once.",
            )
        )
    reading.notes.extend(dict.fromkeys(notes))
    return assembled(pieces, conditions.take(np.repeat(firsts, [len(piece.count) for piece in pieces])), (), None)

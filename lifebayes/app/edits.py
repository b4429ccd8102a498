"""The buttons and menus that fill in other fields: a remedy, a column's role, a status's meaning, a row left out."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ..files.reading.cells.values import Column
from ..files.reading.columns.roles import find
from ..files.reading.findings import Findings
from ..files.reading.layouts import covariates
from ..files.reading.options import listed_among, row_ranges
from ..likelihoods.errors import DataError
from ..likelihoods.notices import Option
from ..models.regression.formula import Formula, parse_formula
from .fields import COLUMN_ROLES, READING_OPTIONS, lines_in, text_in
from .sources import Entries

Changes = dict[str, str]
STATES = ("failed", "running", "left")
_NAMING_A_COLUMN = (*(f"read.{role}" for role in (*COLUMN_ROLES, "removed", "as_of")), "model.groups")


def field_of(option: str) -> str | None:
    if option in READING_OPTIONS:
        return f"read.{option}"
    return f"model.{option}" if option in ("formula", "groups", "fixed") else None


def chosen(entries: Entries, options: Mapping[str, str]) -> Changes:
    """A formula's terms join those that are there, since the reader suggests one column at a time."""
    changes = {field: value for name, value in options.items() if (field := field_of(name))}
    if "formula" in options:
        changes["model.formula"] = _with_terms(_formulas(entries), parse_formula(options["formula"]))
        changes["model.groups"] = ""
    return changes


def _formulas(entries: Entries) -> list[Formula | str]:
    """A line that cannot be read stays as it was typed."""
    formulas: list[Formula | str] = [*lines_in(entries, "model.formula")]
    for index, line in enumerate(formulas):
        with suppress(DataError):
            formulas[index] = parse_formula(line)
    return formulas


def _with_terms(formulas: list[Formula | str], more: Formula) -> str:
    same = [each for each in formulas if isinstance(each, Formula) and each.response == more.response]
    for each in same:
        terms, batches = dict.fromkeys(each.terms + more.terms), dict.fromkeys(each.batches + more.batches)
        more = replace(more, terms=tuple(terms), batches=tuple(batches))
    return "\n".join(map(str, [more, *(each for each in formulas if each not in same)]))


def name_for(column: Column, columns: Sequence[Column]) -> str:
    """Its heading, unless another column has that too."""
    with suppress(DataError):
        if find(list(columns), column.name) is column:
            return column.name
    return str(column.position)


def _names(column: Column, columns: list[Column], text: str) -> bool:
    try:
        return bool(text) and find(columns, text) is column
    except DataError:
        return False


def _ignored(entries: Entries, columns: list[Column]) -> list[str]:
    text = text_in(entries, "read.ignore")
    return listed_among(text, lambda name: any(_names(each, columns, name) for each in columns)) if text else []


def role_of(entries: Entries, found: Findings, column: Column) -> str:
    """What the user said that it is, or else what the reader took it for."""
    columns = found.columns
    told = [name.partition(".")[2] for name in _NAMING_A_COLUMN if _names(column, columns, text_in(entries, name))]
    formulas = (each for each in _formulas(entries) if isinstance(each, Formula))
    if any(_names(column, columns, name) for each in formulas for name in (*each.covariates, *each.batches)):
        told.append("formula")
    if any(_names(column, columns, name) for name in _ignored(entries, columns)):
        told.append("ignore")
    return next(iter([*told, *(role for role, each in found.roles.items() if each is column)]), "")


def with_role(entries: Entries, found: Findings, position: int, role: str) -> Changes:
    """A column has one use, so it loses any other. With no role, the reader decides."""
    columns = found.columns
    column = next(each for each in columns if each.position == position)
    name, ignored = name_for(column, columns), _ignored(entries, columns)
    changes = {field: "" for field in _NAMING_A_COLUMN if _names(column, columns, text_in(entries, field))}
    changes["read.ignore"] = ",".join(
        [each for each in ignored if not _names(column, columns, each)] + [name] * (role == "ignore")
    )
    if role == "status" or found.roles.get("status") is column:  # the meanings were those of the old column's values
        changes |= {f"read.{state}": "" for state in STATES}
    if role_of(entries, found, column) == "formula":
        kept = (_without(each, column, columns) for each in _formulas(entries))
        changes["model.formula"] = "\n".join(filter(None, kept))
    if role == "formula":
        suggested = covariates.suggestion(column).page
        assert isinstance(suggested, Option)
        return changes | chosen({**entries, **changes}, {role: str(suggested.value)})
    return changes if role in ("", "ignore") else changes | chosen(entries, {role: name})


def _without(formula: Formula | str, column: Column, columns: list[Column]) -> str:
    if isinstance(formula, str):
        return formula
    terms = tuple(t for t in formula.terms if not any(_names(column, columns, each.covariate) for each in t))
    batches = tuple(name for name in formula.batches if not _names(column, columns, name))
    return str(replace(formula, terms=terms, batches=batches)) if terms or batches else ""


def meanings(entries: Entries, found: Findings) -> dict[str, str]:
    """Of each value in the status column; empty where neither the user nor the reader has said."""
    if (status := found.roles.get("status")) is None:
        return {}
    lists = {state: text_in(entries, f"read.{state}").casefold() for state in STATES}
    told = {value: state for state, text in lists.items() for value in listed_among(text, status.values.__contains__)}
    read = found.reading.meaning.states if found.reading else {}
    return {value or "blank": told.get(value or "blank") or read.get(value, "") for value in status.values}


def with_meaning(entries: Entries, found: Findings, value: str, state: str) -> Changes:
    states = meanings(entries, found) | {value: state}
    return {f"read.{each}": ",".join(value for value in states if states[value] == each) for each in STATES}


def skipped(entries: Entries) -> list[range]:
    try:
        return row_ranges(text_in(entries, "read.skip") or None, "skip")
    except DataError:
        return []


def with_row(entries: Entries, number: int, is_used: bool) -> Changes:
    spans = [
        part
        for span in skipped(entries)
        for part in (range(span.start, min(span.stop, number)), range(max(span.start, number + 1), span.stop))
        if part
    ]
    spans += [] if is_used else [range(number, number + 1)]
    spans.sort(key=lambda span: span.start)
    return {"read.skip": ",".join(str(span[0]) if len(span) == 1 else f"{span[0]}-{span[-1]}" for span in spans)}

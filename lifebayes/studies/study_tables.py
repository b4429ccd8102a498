"""A study's table, and its export in the layout that journals use."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..documents import latex
from ..documents.document import Cell, Column, Row, Section, Table
from ..documents.frames import section_of
from ..likelihoods.errors import unknown
from ..models.priors import first_default
from ..models.targets.target import one_or_many
from ..tables import Reason, data_frame, number
from .study import StudyResult
from .tally import INTERVAL_FAILED, Failures

if TYPE_CHECKING:
    import pandas as pd

_STATISTICS = ("mean", "median", "bias", "mse", "rmse", "risk", "coverage", "width")
OF_INTERVALS = ("coverage", "width")
_COMPARED = ("method", "target", "interval", "coverage", "coverage_se", "width", "width_se", "interval_failed")


def compares_intervals(study: StudyResult) -> bool:
    return "interval" in study.table


def as_csv(study: StudyResult) -> str:
    text = io.StringIO()
    rows = ([_inert(cell) for cell in row] for row in study.table.itertuples(index=False, name=None))
    csv.writer(text, lineterminator="\n").writerows([study.table.columns, *rows])
    return text.getvalue()


def as_markdown(study: StudyResult, statistics: str | Sequence[str]) -> str:
    header, body, note = _journal(study, statistics)
    rows = [list(map(_markdown, header)), [":--", ":--", *["--:"] * (len(header) - 2)]]
    for above, (design, *others) in zip([[""], *body], body, strict=False):
        rows.append(list(map(_markdown, ["" if design == above[0] else design, *others])))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n{_markdown(note)}\n"


def as_latex(study: StudyResult, statistics: str | Sequence[str]) -> str:
    header, body, note = _journal(study, statistics)
    rows = [Row((design, target), [Cell(text, shown=text) for text in cells]) for design, target, *cells in body]
    return latex.table(Table("", note, tuple(header[:2]), list(map(Column, header[2:])), rows))


def _journal(study: StudyResult, statistics: str | Sequence[str]) -> tuple[list[str], list[list[str]], str]:
    shown = one_or_many(statistics)
    for name in shown or [""]:
        if name not in _STATISTICS:
            raise unknown("statistic", name, _STATISTICS)
    several = study.table["loss"].nunique() > 1
    by_interval = compares_intervals(study) and bool(set(shown) & set(OF_INTERVALS))
    counts = {"interval_failed" if by_interval and name in OF_INTERVALS else "failed" for name in shown}
    failed = study.table[list(counts)].max(axis=1)
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row, left_out in zip(study.table.to_dict("records"), failed, strict=True):
        text = _first_and_others([number(row.get(name, math.nan), 4) for name in shown])
        if left_out:
            text += f" [{left_out}]"
        if row.get("warned"):
            text += f" ?{row['warned']}"
        column = f"{row['method']} {row['loss']}" if several else row["method"]
        if by_interval:
            column = f"{column} {row['interval']}".strip()
        cells.setdefault((row["design"], row["target"]), {})[column] = text
    body = [[*labels, *by_method.values()] for labels, by_method in cells.items()]
    note = _first_and_others([shown[0].capitalize(), *shown[1:]])
    note += f" over {study.replicates:,} replicates, seed {study.seed}."
    if by_interval and study.replays:
        note += f" Each bootstrap has {study.replays:,} replays."
    if failed.any():
        note += " Failed replicates, left out, are counted in square brackets."
    if "warned" in study.table and study.table["warned"].any():
        note += " Replicates whose fit drew a warning, left in, are counted after a question mark."
    return ["design", "target", *next(iter(cells.values()))], body, note


def _first_and_others(texts: list[str]) -> str:
    first, *others = texts
    return f"{first} ({', '.join(others)})" if others else first


def sections(study: StudyResult) -> list[Section]:
    facts = [("Family", repr(study.family))]
    facts += [("Formula", formula) for formula in study.formulas]
    default = f"{first_default.NAME if study.first_default else 'the default'}, for each sample"
    facts += [("Prior", f"{name} ~ {prior or default}") for name, prior in study.priors.items()]
    drawn = ", true values drawn from the prior" if study.truth_is_drawn else ""
    facts.append(("Replicates", f"{study.replicates:,}, seed {study.seed}{drawn}"))
    facts += [("Bootstrap", f"{study.replays:,} replays of each replicate")] if study.replays else []
    columns = [
        "method",
        "target",
        "loss",
        "truth",
        "mean",
        "median",
        "bias",
        "mse",
        "mse_se",
        "risk",
        "coverage",
        "width",
        "failed",
        "warned",
    ]
    dropped = {"truth"} if drawn else set()
    dropped |= {"loss", "risk"} if set(study.table["loss"]) == {"squared"} else set()
    dropped |= set(OF_INTERVALS) if study.level is None or compares_intervals(study) else set()
    dropped |= set() if study.table["warned"].any() else {"warned"}
    dropped |= set(columns) - set(study.table.columns)  # a study pickled before 0.3.0 has no medians
    shown = [section_of("Study", facts)]
    for design, part in study.table.groupby("design", sort=False):
        kept = [name for name in columns if name not in dropped]
        if not compares_intervals(study):
            shown.append(_section(design, part, kept, part["reasons"]))
            continue
        estimates = part.drop_duplicates(["method", "target", "loss"])
        shown.append(_section(design, estimates, kept, map(_of_estimates, estimates["reasons"])))
        compared = part[part["interval"] != ""].drop_duplicates(["method", "target", "interval"])
        reasons = [row.reasons if row.interval_failed else "" for row in compared.itertuples()]
        shown.append(_section(f"{design}: {100 * (study.level or 0):g}% intervals", compared, _COMPARED, reasons))
    return shown


def _section(title: str, part: "pd.DataFrame", columns: Sequence[str], reasons: Iterable[str]) -> Section:
    rows = [
        {**{name: row[name] for name in columns}, "why": reason and Reason(reason)}
        for row, reason in zip(part.to_dict("records"), reasons, strict=True)
    ]
    frame = data_frame(rows)
    return section_of(title, frame=frame if any(frame["why"]) else frame.drop(columns="why"))


def _of_estimates(reasons: str) -> str:
    """Less those that concern only the row's interval."""
    counted = reasons.counted if isinstance(reasons, Failures) else {}
    own = Counter({reason: count for reason, count in counted.items() if not INTERVAL_FAILED.marks(reason)})
    return Failures(own) if own else ""


def _inert(cell: Any) -> Any:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in tuple("\t\r") else cell
    return "" if cell != cell else cell


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]&$~#!])", r"\\\1", " ".join(text.split()))

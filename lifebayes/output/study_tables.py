"""A study's table, and its export in the layout that journals use."""

import csv
import io
import re
from os import PathLike
from typing import Any

from ..files.atomic import write_text
from ..likelihoods.errors import unknown
from ..models import first_default
from ..models.targets import one_or_many
from ..output.text import Printable, Reason, Section, data_frame, number
from ..studies.chunks import Experiment

Path = str | PathLike[str] | None
_STATISTICS = ("mean", "bias", "mse", "rmse", "risk", "coverage", "width")
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


class Study(Printable):
    """`table` has a row for each design, method, target and loss. `seed` repeats it."""

    def __init__(self, table: Any, experiment: Experiment) -> None:
        self.table, self.seed = table, experiment.seed
        self._experiment = experiment

    def to_csv(self, path: Path = None) -> str:
        """The whole table. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
        text = io.StringIO()
        rows = ([_inert(cell) for cell in row] for row in self.table.itertuples(index=False, name=None))
        csv.writer(text, lineterminator="\n").writerows([self.table.columns, *rows])
        return _written(path, text.getvalue())

    def to_markdown(self, path: Path = None, statistics: Any = ("mean", "mse")) -> str:
        """A row for each design and target, a column for each method and loss; further statistics in brackets."""
        header, body, note = self._journal(statistics)
        rows = [list(map(_markdown, header)), [":--", ":--", *["--:"] * (len(header) - 2)]]
        rows += [list(map(_markdown, row)) for row in body]
        return _written(path, "".join(f"| {' | '.join(row)} |\n" for row in rows) + f"\n{_markdown(note)}\n")

    def to_latex(self, path: Path = None, statistics: Any = ("mean", "mse")) -> str:
        """The layout of `to_markdown` as a table that needs the booktabs package."""
        header, body, note = self._journal(statistics)
        head, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (header, *body))
        lines = [r"\begin{table}", r"\centering", rf"\caption{{{_latex(note)}}}"]
        lines += [rf"\begin{{tabular}}{{ll{'r' * (len(header) - 2)}}}", r"\toprule", head, r"\midrule", *rows]
        return _written(path, "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]))

    def _journal(self, statistics: Any) -> tuple[list[str], list[list[str]], str]:
        shown = one_or_many(statistics)
        for name in shown or [""]:
            if name not in _STATISTICS:
                raise unknown("statistic", name, _STATISTICS)
        several = self.table["loss"].nunique() > 1
        cells: dict[tuple[str, str], dict[str, str]] = {}
        for row in self.table.to_dict("records"):
            first, *others = (number(row[name], 4) for name in shown)
            text = first + f" ({', '.join(others)})" * bool(others) + f" [{row['failed']}]" * bool(row["failed"])
            cells.setdefault((row["design"], row["target"]), {})[row["method"] + f" {row['loss']}" * several] = text
        body, last = [], None
        for (design, target), by_method in cells.items():
            body.append([design if design != last else "", target, *by_method.values()])
            last = design
        note = shown[0].capitalize() + f" ({', '.join(shown[1:])})" * (len(shown) > 1)
        note += f" over {self._experiment.replicates:,} replicates, seed {self.seed}."
        note += " Failed replicates, left out, are counted in square brackets." * bool(self.table["failed"].any())
        return ["design", "target", *next(iter(cells.values()))], body, note

    def _sections(self) -> list[Section]:
        experiment, specification = self._experiment, self._experiment.specification
        facts = [("Family", repr(specification.family))]
        default = f"{first_default.NAME if specification.first_default else 'the default'}, for each sample"
        facts += [("Prior", f"{slot.name} ~ {slot.prior or default}") for slot in specification.slots]
        drawn = ", true values drawn from the prior" * (experiment.truth is None)
        facts.append(("Replicates", f"{experiment.replicates:,}, seed {self.seed}{drawn}"))
        columns = [
            "method",
            "target",
            "loss",
            "truth",
            "mean",
            "bias",
            "mse",
            "mse_se",
            "risk",
            "coverage",
            "width",
            "failed",
        ]
        dropped = {"truth"} if drawn else set()
        dropped |= {"loss", "risk"} if set(self.table["loss"]) == {"squared"} else set()
        dropped |= {"coverage", "width"} if experiment.level is None else set()
        sections = [Section("Study", facts)]
        for design, part in self.table.groupby("design", sort=False):
            rows = [
                {
                    **{name: row[name] for name in columns if name not in dropped},
                    "why": row["reasons"] and Reason(row["reasons"]),
                }
                for row in part.to_dict("records")
            ]
            frame = data_frame(rows)
            sections.append(Section(design, frame=frame if part["reasons"].any() else frame.drop(columns="why")))
        return sections


def _written(path: Path, text: str) -> str:
    if path is not None:
        write_text(path, text)
    return text


def _inert(cell: Any) -> Any:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in tuple("\t\r") else cell
    return "" if cell != cell else cell


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]&$~#!])", r"\\\1", " ".join(text.split()))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in " ".join(text.split()) if char.isprintable())

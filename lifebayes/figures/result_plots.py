"""Plots of a cross-check, a study and a plan."""

import textwrap
from typing import Any

import numpy as np

from ..likelihoods.errors import unknown
from ..planning.plan import PlanResult
from ..studies.study import StudyResult
from ..studies.study_tables import OF_INTERVALS
from .style import BLUE, GREEN, GREY, INK, ORANGE, RED, axes, legend, literal, marked

_VERDICTS = {
    "agrees": (GREEN, "o"),
    "close": (ORANGE, "D"),
    "differs": (GREY, "s"),
    "do not trust": (RED, "X"),
    "unsure": (BLUE, "^"),
}


def _choose(table: Any, **wanted: Any) -> Any:
    """The rows with these values; None means the first there is."""
    for column, value in wanted.items():
        choices = list(dict.fromkeys(table[column]))
        if value is not None and str(value) not in choices:
            raise unknown(column, str(value), choices)
        table = table[table[column] == (choices[0] if value is None else str(value))]
    return table


def crosscheck(table: Any, target: Any = None, loss: Any = None, ax: Any = None) -> Any:
    """Each method's estimate of one target, against the NUTS value and two Monte Carlo errors about it."""
    rows = _choose(table, target=target, loss=loss).to_dict("records")
    ax = axes(ax, f"{rows[0]['target']}, {rows[0]['loss']} loss", "")
    nuts, error = rows[0]["nuts"], rows[0]["mcse"]
    if not isinstance(nuts, str):
        ax.axvline(nuts, color=BLUE, linewidth=1)
        ax.axvspan(nuts - 2 * error, nuts + 2 * error, color=BLUE, alpha=0.18, linewidth=0, label="NUTS \u00b1 2 MCSE")
    labelled = set()
    for place, row in enumerate(rows):
        if isinstance(row["estimate"], str):
            ax.text(0.01, place, "no answer", transform=ax.get_yaxis_transform(), va="center", color=RED, size="small")
            continue
        verdict = row["verdict"].partition(":")[0]
        colour, marker = _VERDICTS.get(verdict, (INK, "o"))
        ax.plot(row["estimate"], place, marker, color=colour, label="" if verdict in labelled else verdict)
        labelled.add(verdict)
    ax.set_yticks(range(len(rows)), [row["method"] for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.margins(x=0.15)
    ax.locator_params(axis="x", nbins=5)
    ax.grid(axis="y", alpha=0.2)
    if labelled:
        legend(ax, loc="lower center", bbox_to_anchor=(0.4, 1), ncols=4, columnspacing=0.8, handletextpad=0.3)
    return ax


def study(result: StudyResult, statistic: str = "rmse", target: Any = None, loss: Any = None, ax: Any = None) -> Any:
    """One statistic of one target by design and method, with two Monte Carlo errors each way."""
    known = [name for name in result.table.columns if f"{name}_se" in result.table.columns]
    if statistic not in known:
        raise unknown("statistic", statistic, known)
    table = _choose(result.table, target=target, loss=loss)
    if "interval" in table and statistic in OF_INTERVALS:
        table = table[table["interval"] != ""]
        table = table.assign(method=table["method"] + " " + table["interval"])
    table = table.drop_duplicates(["design", "method"])
    designs, methods = list(dict.fromkeys(table["design"])), list(dict.fromkeys(table["method"]))
    height = max(2.8, 1.2 + len(designs) * (0.25 + 0.1 * len(methods)))
    ax = axes(ax, f"{statistic} of {table['target'].iloc[0]}", "", height)
    for index, method in enumerate(methods):
        rows = table[table["method"] == method]
        places = np.arange(len(designs)) + 0.6 * ((index + 0.5) / len(methods) - 0.5)
        style = {**marked(index), "markersize": 5, "label": method}
        ax.errorbar(rows[statistic], places, xerr=2 * rows[f"{statistic}_se"], **style)
    ideal = {"coverage": result.level, "bias": 0.0, "mean": table["truth"].iloc[0]}.get(statistic)
    if ideal is not None:
        ax.axvline(ideal, color=GREY, linewidth=1, linestyle="--")
    ax.set_yticks(
        range(len(designs)), [literal(textwrap.fill(name, 22, max_lines=3)) for name in designs], fontsize="small"
    )
    ax.set_ylim(len(designs) - 0.5, -0.5)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def plan(result: PlanResult, ax: Any = None) -> Any:
    """Efficiency against expected duration: the front, the best plan, Type-II and any scheme named."""
    ax = axes(ax, "Expected duration", "Efficiency, relative to the best plan")
    front, table = result.front, result.table
    ax.step(
        front["expected_duration"], front["efficiency"], ".-", where="post", color=BLUE, markersize=4, label="Front"
    )
    marks = {"rank 1": (RED, "*", 13, "Best"), "Type-II": (INK, "s", 6, "Type-II"), "named": (ORANGE, "D", 5, "Named")}
    for plan_name, (colour, marker, size, label) in marks.items():
        if len(rows := table[table["plan"] == plan_name]):
            if np.isinf(rows["expected_duration"]).all():
                label += " (infinite duration)"
            ax.plot(rows["expected_duration"], rows["efficiency"], marker, color=colour, markersize=size, label=label)
    if np.isfinite(limit := result.max_duration):
        ax.axvline(limit, color=GREY, linestyle="--", linewidth=1, label="Limit")
    legend(ax, loc="lower right")
    return ax

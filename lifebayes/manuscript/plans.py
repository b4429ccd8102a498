"""A paper's optimal plans, and its own schemes by the same criteria."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..documents.document import Cell, Column, Picture, Row, Section, Symbol, Table, Text
from ..fits import methods
from ..likelihoods.codes import (
    DOES_NOT_EXIST,
    ENDLESS_TEST,
)
from ..likelihoods.errors import EstimateError
from ..public.design import Design
from ..public.plans import optimal_design
from ..public.wrapper import unwrap
from ..tables import Reason, or_reason
from . import figures, notation
from .data_fits import attempt
from .spec import Search, Spec

_CRITERIA = "D is the determinant and A the trace of the MLE's asymptotic covariance"
_LOCAL = "The best that a local search found; there are too many schemes to try all."


def part(spec: Spec) -> Section:
    items: list[Table | Picture] = [*_own_schemes(spec)]
    rows, panels = [], []
    for search in spec.searches:
        params = search.params if search.params is not None else or_reason(_mle, spec)
        where = "from the data's MLE" if search.params is None else ""
        for criterion in search.criteria:
            # A limit that the user set and no plan meets is a mistake in the spec.
            find = or_reason if search.stated else attempt
            arguments = {"criterion": criterion, "fixed": spec.fixed, "top": 1, **search.arguments}
            plan = params if isinstance(params, Reason) else find(optimal_design, spec.family, params, **arguments)
            panel = where if isinstance(params, Reason) else (notation.values(params), where and f", {where}")
            rows.append(Row((_criterion(criterion),), _cells(plan, search), panel))
            if not isinstance(plan, Reason) and criterion == search.criteria[0] and len(plan.front) > 1:
                panels.append(partial(_front, plan, criterion, params))
    if rows:
        columns = [Column(Symbol("n")), Column(Symbol("m")), Column("Best scheme", width=42), Column("Value", digits=4)]
        columns += [
            Column("Duration", digits=4),
            Column("Efficiency", "Type-II", decimals=3),
            Column("Duration", "Type-II", digits=4),
        ]
        is_timed = any(search.arguments.get("kind", "progressive") != "progressive" for search in spec.searches)
        kinds = "" if is_timed else "progressive Type-II "
        caption = (
            f"Optimal {kinds}plans, with their expected durations. {_CRITERIA}; for a quantile the "
            "criterion is the variance of its logarithm, and for another target its variance. The Type-II test of the "
            "same size has this efficiency: the share of its units that the best plan would need to do as well."
        )
        items.append(Table("plans-optimal", caption, ("Criterion",), columns, rows, "Planning values"))
    about = "Efficiency against expected duration. No scheme that was tried beats one on the front in both."
    return Section("Plans", [*items, *figures.pictures("plans-fronts", about, panels)])


def _mle(spec: Spec) -> dict[str, float]:
    assert spec.analysis is not None
    fit = methods.fit(spec.analysis.problem, "mle", {})
    return {name: fit.estimate(name) for name in spec.analysis.problem.lifetimes.free}


def _criterion(text: str) -> Text:
    return text if text in ("D", "A") else notation.target(text)


def _cells(plan: Any, search: Search) -> list[Cell]:
    if isinstance(plan, Reason):
        sizes = (search.arguments.get(name) for name in ("n", "m"))
        return [*(Cell(size if isinstance(size, int) else plan) for size in sizes), *[Cell(plan)] * 5]
    best, *others = plan.table.to_dict("records")
    scheme: Text = notation.removals(best["removed"])
    if "end" in best:
        scheme = notation.design(unwrap(plan.design))
    elif plan.design.unseen:
        scheme = scheme, f", after {plan.design.unseen} untimed"
    if best["group_size"] > 1:
        scheme = scheme, f", groups of {best['group_size']}"
    endless = Reason(ENDLESS_TEST("Some units never fail, so a Type-II test may never end."))
    type2 = (others[0]["efficiency"], others[0]["expected_duration"]) if others else (endless, endless)
    sizes_found = Cell(int(best["n"])), Cell(int(best["m"]))
    numbers = best["value"], best["expected_duration"], *type2
    return [*sizes_found, Cell(scheme, notes=() if plan.proven else (_LOCAL,)), *map(Cell, numbers)]


def _front(plan: Any, criterion: str, params: Mapping[str, float], ax: Any) -> None:
    plan.plot(ax)
    ax.set_ylabel("Efficiency")
    size = f"{figures.label(_criterion(criterion))}; n = {plan.design.n}, m = {plan.design.m}"
    if "end" in plan.table:
        size += f"\n{repr(plan.design).partition(',')[0]}"
    each = [figures.label(notation.values({name: value})) for name, value in params.items()]
    lines = [", ".join(each[first : first + 2]) for first in range(0, len(each), 2)]
    ax.set_title("\n".join([size, *lines]), fontsize="medium")


def _own_schemes(spec: Spec) -> list[Table]:
    if spec.simulation is None or spec.formula is not None:
        return []
    rows = []
    for truth in (truth for truth in spec.simulation.truths if not isinstance(truth, str)):
        params = {**truth, **spec.fixed}
        for name, design in spec.simulation.designs.items():
            if unwrap(design).sequence:  # records and repairs have no expected information
                continue
            criteria, duration = (
                attempt(_d_and_a, spec, design, params),
                attempt(design.expected_duration, spec.family, params),
            )
            cells = [*map(Cell, (criteria, criteria) if isinstance(criteria, Reason) else criteria), Cell(duration)]
            rows.append(Row((name,), [Cell(notation.design(unwrap(design))), *cells], notation.values(truth)))
    columns = [Column("Test", width=60), Column("D", digits=4), Column("A", digits=4), Column("Duration", digits=4)]
    caption = f"Precision and expected duration of the simulation's schemes. {_CRITERIA}; smaller is better."
    return [Table("plans-schemes", caption, ("Scheme",), columns, rows, "True values", True)] if rows else []


def _d_and_a(spec: Spec, design: Design, params: Mapping[str, float]) -> tuple[float, float]:
    free = [index for index, name in enumerate(unwrap(spec.family).names) if name not in spec.fixed]
    information = design.information(spec.family, params)[np.ix_(free, free)]
    sizes = np.sqrt(np.abs(np.diag(information)))
    scale = np.outer(sizes, sizes)
    if not (np.isfinite(information).all() and sizes.all() and np.linalg.det(information / scale) > 1e-12):
        raise EstimateError(DOES_NOT_EXIST("The information is singular or infinite at these values."))
    covariance = np.linalg.inv(information / scale)
    return float(np.linalg.det(covariance) / np.prod(sizes**2)), float(np.trace(covariance / scale))

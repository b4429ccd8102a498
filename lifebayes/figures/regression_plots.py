"""Plots of a fit under several conditions: life against stress, probability by level, and residuals."""

import textwrap
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..checking.nonparametric import curve
from ..fits.results.classical import PointResult
from ..fits.results.result import Result
from ..likelihoods.codes import (
    NOT_SUPPORTED,
    TOO_LARGE,
)
from ..likelihoods.combining import rows_of
from ..likelihoods.conditions import Level, spelled
from ..likelihoods.errors import DataError, unknown
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.regression.columns import levels_of
from ..models.regression.formula import TEMPERATURE_LAWS
from ..models.regression.populations import as_condition, described
from ..models.regression.rule import Regression
from ..models.targets import target as targets
from ..wording.units import labelled
from . import data_plots
from .group_curves import life_quantile
from .style import BLUE, GREY, INK, RED, SERIES, axes, legend, legend_above, literal, plain_log_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LEVELS = 18  # each colour with each of two markers
_DRAWS, _CELLS = 1_000, 2_000_000  # of a posterior, for a median curve; and draws times rows, which bounds the memory
_STRESSES = 9  # at which the percentiles are computed, besides the use condition
_MOST_MOVED = 200  # values of the stress for which other conditions' times are moved onto the plot
_ABSOLUTE_ZERO = {"C": -273.15, "K": 0.0, "F": -459.67}


def _rule(fit: Result, plot: str) -> Regression:
    if fit.problem.rule is None:
        raise DataError(
            NOT_SUPPORTED(f"{plot} needs a model with covariates. Give Model a formula=, such as 'life ~ log(volts)'.")
        )
    return fit.problem.rule


def _draws(fit: Result, size: int) -> Point:
    """Flat arrays of equally likely vectors; one vector for an MLE."""
    if isinstance(fit, PointResult):
        return tuple(map(np.atleast_1d, fit.best))
    u, weights = fit.points()
    picks = np.random.default_rng(0).choice(len(weights), size, p=weights / weights.sum())
    return tuple(np.broadcast_to(value, weights.shape)[picks] for value in u)


def _log_hazards(fit: Result, times: np.ndarray, row: int | None = None) -> np.ndarray:
    """The log cumulative hazard (a posterior's median) at each row's own time, or at many times for one row."""
    u, rule = _draws(fit, min(_DRAWS, max(15, _CELLS // times.size))), fit.problem.rule
    if rule is None:
        family, own = fit.problem.lifetimes.parts[0].by_row(u)
        own = tuple(np.reshape(value, (-1, 1)) for value in own)
    else:
        family, own = rule.row_family, rule.by_row(u, slice(None) if row is None else np.array([row]))
    return np.median(np.atleast_2d(family.law.log_cumulative_hazard(np.log(times), *own)), axis=0)


@quietly
def residuals(fit: Result, ax: "Axes | None" = None) -> "Axes":
    """Each unit's fitted cumulative hazard is a unit exponential if the model is right, whatever its condition."""
    sample = fit.problem.sample

    def transformed(times: np.ndarray) -> np.ndarray:
        inside = (times > 0) & (times < np.inf)
        return np.where(
            inside, np.exp(_log_hazards(fit, np.where(inside, times, sample.recorded)).clip(-700, 700)), times
        )

    lower, upper, entry = map(transformed, (sample.lower, sample.upper, sample.entry))
    limit = None if sample.limit is None else transformed(sample.limit)
    start, stop, survival = curve(replace(sample, lower=lower, upper=upper, entry=entry, limit=limit))
    floor = 0.0 if limit is None else np.exp(-limit.max())
    steps = floor + (np.exp(-entry.min()) - floor) * np.concatenate([[1], survival])
    heights = -np.log(np.where(start == stop, (steps[:-1] + steps[1:]) / 2, steps[1:]))
    stop, heights = stop[heights < 20], heights[heights < 20]
    ax = axes(ax, "Cox-Snell residual", "Cumulative hazard of the residuals")
    both = np.concatenate([stop, heights]) if len(stop) else np.array([0.1, 1.0])
    ends = both.min() / 1.5, both.max() * 1.5
    ax.plot(ends, ends, color=BLUE, label="If the model is right")
    ax.plot(
        stop, heights, "o", color=INK, markersize=3.5 if len(stop) < 200 else 1.5, label=data_plots.estimator(sample)
    )
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    plain_log_ticks(ax.xaxis)
    plain_log_ticks(ax.yaxis)
    ax.grid(alpha=0.25)
    legend(ax, loc="lower right")
    return ax


def cells(rule: Regression) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The covariates and batches; the first row of each of their different profiles; and which each row has."""
    names = list(dict.fromkeys([*rule.covariates, *(batches.covariate for batches in rule.batches)]))
    return names, *rule.conditions.distinct(names)


@quietly
def probability_by_level(fit: Result, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
    """Each condition's own data beside its fitted line; and the fit's condition, if it has one, with a band."""
    problem, rule = fit.problem, _rule(fit, "A plot by level")
    sample, (names, firsts, which) = problem.sample, cells(rule)
    if len(firsts) > MOST_LEVELS:
        raise DataError(
            TOO_LARGE(
                f"There are {len(firsts):,} conditions, and a probability plot can show {MOST_LEVELS}. "
                "Use plots.residuals(fit), or plot fit.at(...) for one condition."
            )
        )
    failed = sample.recorded[sample.upper < np.inf]
    first, last = (failed.min() if len(failed) else sample.recorded.min()) / 2, 1.5 * sample.recorded.max()
    if problem.condition:
        last = max(last, 1.5 * fit.estimate(life_quantile(problem, 0.5), "absolute"))
    times, paper, shown = np.geomspace(first, last, 120), data_plots.Paper(problem.family), []
    ax = axes(ax, labelled("Time", sample.time_unit), paper.label, height=3.6 + 0.17 * len(firsts) / 2)
    for index, row in enumerate(firsts):
        own = rows_of(sample, np.flatnonzero(which == index))
        entered = np.exp(-np.exp(_log_hazards(fit, own.entry.min()[None], row)[0])) if own.entry.all() else 1.0
        limit = own.limits.max()
        beyond = np.exp(-np.exp(_log_hazards(fit, limit[None], row)[0])) if limit < np.inf else 0.0
        stop, shares = data_plots.plotting_positions(own, entered, beyond)
        colour, marker = SERIES[index % len(SERIES)], "o^"[index // len(SERIES)]
        ax.plot(times, paper.of_log_hazard(_log_hazards(fit, times, row)), color=colour, linewidth=1)
        name = _cell_name(rule, names, row) + ("" if own.failures else " (none failed)")
        ax.plot(stop, paper(shares), marker, color=colour, markersize=3.5, label=literal(name))
        shown.append(paper(shares))
    if problem.condition:
        band = paper(1 - data_plots.band(fit, targets.reliability, times[::7], level))
        asked = ", ".join(spelled(dict(problem.condition).get(name, "typical")) for name in names)
        ax.plot(times[::7], band[0], "--", color=INK, label=literal(f"{asked} ({100 * level:g}% band)"))
        ax.fill_between(times[::7], band[1], band[2], color=INK, alpha=0.12, linewidth=0)
    paper.lay_out(ax, times, np.concatenate([*shown, paper(np.array([0.02, 0.6]))]))
    widest = max(len(text) for text in ax.get_legend_handles_labels()[1][: len(firsts)])
    legend_above(ax, ", ".join(names), int(np.clip(65 // (widest + 6), 1, 5)), "x-small")
    return ax


def _cell_name(rule: Regression, names: list[str], row: int) -> str:
    """Values without their names, which head the legend."""
    values = (rule.conditions.described(row, [name]).removeprefix(f"{name} = ") for name in names)
    return textwrap.shorten(", ".join(values), 60, placeholder=" ...")


@quietly
def life_stress(fit: Result, stress: str | None = None, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
    """The 10th, 50th and 90th percentiles against one covariate, with the others held at the fit's condition."""
    problem, rule = fit.problem, _rule(fit, "Life against stress")
    if not rule.covariates:
        raise DataError(
            NOT_SUPPORTED("The formula has only batch effects, so there is no stress. Use plots.probability(fit).")
        )
    stress = min(rule.covariates, key=lambda name: name in rule.factors) if stress is None else stress
    if stress not in rule.covariates:
        raise unknown("covariate of the formula:", stress, rule.covariates)
    held = dict(problem.condition or _busiest(fit, rule))
    use = held.pop(stress) if problem.condition else None
    held.pop(stress, None)
    ax = axes(
        ax,
        stress,
        labelled("Life of the weak units" if problem.family.failing_share else "Life", problem.sample.time_unit),
    )
    levels = levels_of(stress, rule.first_conditions or rule.conditions) if stress in rule.factors else None
    values: list[Level] = levels or _span(ax, rule, stress, use)
    x = np.arange(len(values)) if levels else np.array(values)
    for share, style, shift in ((0.9, ":", 0.22), (0.5, "-", 0.16), (0.1, "--", 0.1)):
        band = data_plots.band(fit, partial(_quantile_at, fit, share, held, stress), values, level)
        if np.isnan(band[0]).all():  # too few units ever fail
            continue
        if levels:
            ax.vlines(x + shift, band[1], band[2], color=BLUE, alpha=0.3, linewidth=4)
            ax.plot(x + shift, band[0], {":": "^", "-": "s", "--": "v"}[style], color=BLUE, label=f"B{100 * share:g}")
        else:
            ax.fill_between(x, band[1], band[2], color=BLUE, alpha=0.13, linewidth=0)
            ax.plot(x, band[0], style, color=BLUE, label=f"B{100 * share:g}")
    _draw_units(ax, fit, rule, stress, held, levels)
    if levels:
        ax.set_xticks(x + 0.1, [literal(spelled(value)) for value in levels])
        ax.set_xlim(-0.3, len(levels) - 0.5)
    elif use is not None:
        ax.axvline(float(use), color=RED, linewidth=1, label=literal(f"Use: {spelled(use)}"))
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis)
    ax.grid(alpha=0.25)
    words = [f"{100 * level:g}% {'intervals' if levels else 'bands'}"]
    words += [f"at {described(as_condition(held))}"] if held else []
    words += [f"in a typical {name}" for name in problem.unnamed_batches]
    legend_above(ax, ", ".join(words), 4, "x-small")
    return ax


def _quantile_at(fit: Result, share: float, held: dict[str, Level], stress: str, value: Level) -> targets.Target:
    return life_quantile(fit.problem, share, held | {stress: value})


def _busiest(fit: Result, rule: Regression) -> dict[str, Level]:
    """The tested condition with the most failures."""
    sample, (firsts, which) = fit.problem.sample, rule.conditions.distinct(rule.covariates)
    row = firsts[np.bincount(which, sample.failures_by_row).argmax()]
    return {name: rule.conditions.columns[name][row, 0] for name in rule.covariates}


def _span(ax: "Axes", rule: Regression, stress: str, use: Level | None) -> list[Level]:
    """Scale the axis so that the law is a straight line, and give stresses evenly spaced along it."""
    from matplotlib.ticker import MaxNLocator

    tested = rule.conditions.columns[stress][rule.met]
    ends = np.array([f([f(tested), *([] if use is None else [use])]) for f in (np.min, np.max)])
    law = next(v for p in rule.predictors for term in p.formula.terms for v in term if v.covariate == stress)
    power = -1.0 if law.function in TEMPERATURE_LAWS else law.power * (0.5 if law.function == "sqrt" else 1)
    zero = _ABSOLUTE_ZERO[law.unit or "C"] if law.function in TEMPERATURE_LAWS else 0.0
    if law.function == "log":
        ax.set(xscale="log", xlabel=literal(f"{stress}, on a log scale"))
    elif power != 1 and ends[0] > zero:
        scale = "an Arrhenius scale" if law.function in TEMPERATURE_LAWS else f"the scale of {law}"
        sign = np.sign(power)
        ax.set_xlim(*ends)
        ax.set_xscale(
            "function",
            functions=(
                lambda x: sign * np.maximum(x - zero, 1e-30) ** power,
                lambda y: np.maximum(sign * y, 1e-300) ** (1 / power) + zero,
            ),
        )
        ax.set_xlabel(literal(f"{stress}, on {scale}"))
    along = ax.xaxis.get_transform()
    low, high = along.transform(ends)
    ax.set_xlim(*along.inverted().transform(np.array([low, high]) + np.array([-0.04, 0.04]) * (high - low)))
    if law.function == "log":
        plain_log_ticks(ax.xaxis)
        if ends[1] < 5 * ends[0]:
            ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    return [ends[0], *along.inverted().transform(np.linspace(low, high, _STRESSES)[1:-1]), ends[1]]


def _draw_units(
    ax: "Axes", fit: Result, rule: Regression, stress: str, held: dict[str, Level], levels: list[Level] | None
) -> None:
    """A unit that ran under other conditions is drawn at the time that would have used up as much of its life here."""
    sample, columns = fit.problem.sample, rule.conditions.columns
    values = columns[stress][np.arange(len(sample.count)), rule.met.sum(axis=1) - 1]  # in its last step
    here = np.ones(len(values), bool)
    for name, value in {**held, stress: values[:, None]}.items():
        wanted = spelled(value) if name != stress and columns[name].dtype == object else value
        here &= ((columns[name] == wanted) | ~rule.met).all(axis=1)
    times, distinct = np.where(here, sample.recorded, np.nan), set(values[~here].tolist())
    if 0 < len(distinct) <= _MOST_MOVED:
        used_up, u = _log_hazards(fit, sample.recorded), _draws(fit, min(_DRAWS, max(15, _CELLS // len(values))))
        for value in distinct:
            family, parameters_in = fit.problem.lifetimes.parts[0].population(as_condition(held | {stress: value}))
            rows, own = ~here & (values == value), (np.reshape(each, (-1, 1)) for each in parameters_in(u))
            times[rows] = np.exp(np.median(np.atleast_2d(family.law.log_time(used_up[rows], *own)), axis=0))
    times[np.isinf(times)] = np.nan  # beyond the plateau here
    x = np.array([levels.index(value) for value in values]) if levels else values
    kinds = (
        ("Failed", "o", sample.lower == sample.upper),
        ("Found failed", "v", (sample.lower < sample.upper) & (sample.upper < np.inf)),
        ("Survived", "^", sample.upper == np.inf),
    )
    for label, marker, rows in kinds:
        for own_rows, colour, suffix in (
            (rows & here, INK, ""),
            (rows & ~here & ~np.isnan(times), GREY, ", moved here"),
        ):
            if own_rows.any():
                face = "none" if label == "Survived" else colour
                size = 4 if len(x) < 500 else 1.5
                ax.plot(
                    x[own_rows], times[own_rows], marker, label=label + suffix, color=colour, mfc=face, markersize=size
                )

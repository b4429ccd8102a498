"""The figures of a paper's data set."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..checking.nonparametric import curve
from ..documents.document import Picture
from ..figures import data_plots, posterior_plots, regression_plots, repair_plots
from ..figures.style import INK, SERIES, axes, legend, literal
from ..fits.results.bayesian import PosteriorResult
from ..likelihoods.errors import EstimateError
from ..likelihoods.sequences.histories import is_repair_log
from ..models.targets.target import Target, reliability
from ..tables import Reason
from ..wording.units import labelled
from . import figures
from .data_fits import DataFits

_OVER = "over the nonparametric estimate"


def pictures(data: DataFits) -> list[Picture]:
    problem, whole = data.analysis.problem, isinstance(data.posterior, PosteriorResult)
    fit = data.posterior if whole else data.by("mle")
    found = []
    if problem.sample.sequence:  # neither records nor repairs have a Kaplan-Meier curve
        if is_repair_log(problem.sample) and not problem.rule:
            panels = [partial(_fitted, data, partial(repair_plots.mean_cumulative, level=data.level), fit)]
            caption = f"Repairs so far: the fit, with a pointwise {data.spec.percent} band, over the log's own mean."
            found = figures.pictures("data-fit", caption, panels)
    elif problem.rule:
        panels = [
            partial(_fitted, data, partial(regression_plots.life_stress, stress=name, level=data.level), fit)
            for name in problem.rule.covariates
        ]
        panels.append(partial(_fitted, data, regression_plots.residuals, fit))
        found = figures.pictures(
            "data-fit", "Percentiles of life against each covariate, and Cox-Snell residuals.", panels, 2.8, 2
        )
    else:
        panels = [
            partial(_fitted, data, partial(plot, level=data.level), fit)
            for plot in (data_plots.reliability, data_plots.hazard)
        ]
        centre = f"posterior medians{data.under}" if whole else "maximum-likelihood estimates"
        caption = f"Reliability and hazard: {centre}, with pointwise {data.spec.percent} bands, {_OVER}."
        found = figures.pictures("data-fit", caption, panels)
        about = f"Each family's maximum-likelihood fit, {_OVER}: the reliability, and a probability plot."
        found += figures.pictures(
            "data-rivals", about, [partial(_rival_curves, data), partial(_rivals_against_data, data)]
        )
    caption = f"Prior and posterior densities{data.under}, with the {data.spec.percent} HPD interval shaded."
    return found + figures.pictures(
        "data-posteriors", caption, [partial(_density, data, target) for target in data.targets], 2.2
    )


def _fitted(data: DataFits, plot: Callable[..., Any], fit: Any, ax: Any) -> None:
    plot(_required(fit), ax=ax)
    for text in ax.get_legend().get_texts() if ax.get_legend() else ():
        text.set_text(text.get_text().replace(literal(fit.problem.family.name), figures.label(data.spec.name)))


def _density(data: DataFits, target: Target, ax: Any) -> None:
    posterior_plots.posterior(_required(data.posterior), target, ax, level=data.level)
    ax.set_xlabel(figures.label(data.targets[target]))
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])  # room for the legend


def _rival_curves(data: DataFits, ax: Any) -> None:
    sample = data.analysis.problem.sample
    earliest, last, limit = float(sample.entry.min()), float(sample.recorded.max()), float(sample.limits.max())
    title = f"Reliability from age {earliest:g}" if earliest else "Reliability"
    axes(ax, labelled("Time", sample.time_unit), title if limit == np.inf else f"{title}, given failure by {limit:g}")
    start, stop, survival = curve(sample)
    x = np.concatenate([[earliest], np.ravel([start, stop], order="F"), [last]])
    ax.plot(x, np.repeat(np.append(1, survival), 2), color=INK, linewidth=0.9, label=data_plots.estimator(sample))
    times = earliest + (min(1.1 * last, limit) - earliest) * np.linspace(0, 1, 60) ** 2
    for index, fitted, style in _rivals(data, times, ax):
        ax.plot(times, fitted, ("-", "--", "-.", ":")[index % 4], **style)
    legend(ax)


def _rivals_against_data(data: DataFits, ax: Any) -> None:
    sample = data.analysis.problem.sample
    times, shares = data_plots.plotting_positions(sample, 1.0)
    every = max(1, len(times) // 100)
    axes(ax, f"Share failed, {data_plots.estimator(sample)}", "Share failed, fitted")
    ax.axline((0, 0), slope=1, color=INK, linewidth=0.7)
    hollow = {"markersize": 3, "fillstyle": "none", "markeredgewidth": 0.7}
    for index, fitted, style in _rivals(data, times[::every], ax):
        ax.plot(shares[::every], 1 - fitted, "os^Dv<>"[index % 7], **hollow, **style)
    legend(ax)


def _rivals(data: DataFits, times: np.ndarray, ax: Any) -> Iterator[tuple[int, np.ndarray, dict[str, str]]]:
    """Each family's reliability among the units that could be seen, which is what the nonparametric curve estimates.

    A family without an MLE gets only its line in the legend.
    """
    sample = data.analysis.problem.sample
    for index, (name, fit) in enumerate(data.mles.items()):
        if isinstance(fit, Reason):
            ax.plot([], [], " ", label=f"{figures.label(name)}: no MLE")
            continue
        top, floor = data_plots.earliest_survival(fit, sample), data_plots.latest_survival(fit, sample)
        fitted = (np.array([fit.estimate(reliability(t)) for t in times]) - floor) / (top - floor)
        yield index, fitted, {"color": SERIES[index % len(SERIES)], "label": figures.label(name)}


def _required(fit: Any) -> Any:
    if isinstance(fit, Reason):
        raise EstimateError(fit)
    return fit

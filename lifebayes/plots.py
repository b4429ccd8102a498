"""Plots (`lb.plots`). Each draws on `ax`, or on a new figure, and returns Matplotlib axes."""

from __future__ import annotations  # so that help() shows the types by their names

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .figures import (
    component_plots,
    data_plots,
    posterior_plots,
    prior_plots,
    regression_plots,
    repair_plots,
    result_plots,
    system_plots,
)
from .fits.results.result import Result
from .models.losses.loss_text import LossLike
from .models.prior_draws import before_any_data
from .public.arguments import Priors, TargetLike, Targets, unchecked
from .public.family import FamilyLike, distribution_of
from .public.fit import Fit
from .public.plans import Plan
from .public.sample import Sample, observations_of
from .public.studies import Study
from .public.systems import System
from .public.wrapper import require, unwrap

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "crosscheck",
    "groups",
    "hazard",
    "importance",
    "incidence",
    "joint",
    "life_stress",
    "mean_cumulative",
    "pair",
    "plan",
    "posterior",
    "prior",
    "probability",
    "reliability",
    "residuals",
    "study",
    "timeline",
    "trace",
]


def _result(fit: Fit) -> Result:
    return unwrap(require(fit, Fit, "Use model.fit(...)."))


def timeline(sample: Sample, ax: Axes | None = None) -> Axes:
    """The units on test over time, with each failure and removal.

    Parameters
    ----------
    sample
        The data.
    ax
        Where to draw; by default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.timeline(lb.example("wingo")).get_ylabel()
    'Units on test'
    """
    return data_plots.timeline(observations_of(sample), ax)


def reliability(fit: Fit | System, ax: Axes | None = None, *, level: float = 0.95, end: float | None = None) -> Axes:
    """The fitted reliability with its band, over the Kaplan-Meier estimate.

    Parameters
    ----------
    fit
        An MLE or a whole posterior; or a system, which is drawn beside its parts.
    ax
        Where to draw; by default, on a new figure.
    level
        Of the pointwise band.
    end
        The last time shown; by default, a little past the data.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.reliability(lb.Model(lb.example("wingo"), "weibull").fit("mle")).get_ylabel()
    'Reliability'
    """
    if isinstance(fit, System):
        return system_plots.reliability(unwrap(fit), ax, level=level, end=end)
    return data_plots.reliability(_result(fit), ax, level=level, end=end)


def hazard(fit: Fit | System, ax: Axes | None = None, *, level: float = 0.95, end: float | None = None) -> Axes:
    """The fitted hazard with its band, over the average hazard of the Kaplan-Meier estimate in a few spans.

    Parameters
    ----------
    fit, ax, level, end
        As for `reliability`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.hazard(lb.Model(lb.example("wingo"), "weibull").fit("mle")).get_ylabel()
    'Hazard'
    """
    if isinstance(fit, System):
        return system_plots.hazard(unwrap(fit), ax, level=level, end=end)
    return data_plots.hazard(_result(fit), ax, level=level, end=end)


def mean_cumulative(fit: Fit, ax: Axes | None = None, *, level: float = 0.95, end: float | None = None) -> Axes:
    """The fitted mean number of repairs with its band, over the log's mean cumulative function and its limits.

    Parameters
    ----------
    fit
        Of a log of repairs.
    ax
        The axes to draw on.
    level
        Of the band and the limits.
    end
        The last age shown.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> log = lb.Design.repairs([900, 1100]).sample("weibull", {"shape": 2, "scale": 300}, seed=1)
    >>> ax = lb.plots.mean_cumulative(lb.Model(log, "weibull").fit("quadrature"))
    """
    return repair_plots.mean_cumulative(_result(fit), ax, level=level, end=end)


def incidence(fit: Fit, ax: Axes | None = None, *, level: float = 0.95, end: float | None = None) -> Axes:
    """Each competing cause's cumulative incidence with its band, over the Aalen-Johansen estimate.

    Parameters
    ----------
    fit
        An MLE or a whole posterior, of a family with causes.
    ax, level, end
        As for `reliability`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> sample = lb.Sample.type2([1, 2, 4, 5, 7], n=8, cause=["seal", "wear", "seal", "wear", "wear"])
    >>> lb.plots.incidence(lb.Model(sample, "competing(exponential)").fit("mle")).get_ylabel()
    'Share failed from each cause'
    """
    return component_plots.incidence_plot(_result(fit), ax, level=level, end=end)


def groups(fit: Fit, ax: Axes | None = None, *, level: float = 0.95, end: float | None = None) -> Axes:
    """The fitted reliability of each of two groups with its band, over its Kaplan-Meier estimate.

    Parameters
    ----------
    fit
        An MLE or a whole posterior, whose only covariate is a factor of two levels.
    ax, level, end
        As for `reliability`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> both = lb.Sample.combine([lb.Sample.complete([2, 5, 9]), lb.Sample.complete([1, 2, 4])], design=["new", "old"])
    >>> lb.plots.groups(lb.Model(both, "exponential", formula="life ~ design").fit("mle")).get_ylabel()
    'Reliability'
    """
    return component_plots.groups_plot(_result(fit), ax, level=level, end=end)


def probability(fit: Fit, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The share failed, on the family's own probability paper where it has one, and otherwise on Weibull paper.

    For a regression it shows each condition's data beside its fitted line; for `fit.at(...)`, that condition alone.

    Parameters
    ----------
    fit, ax, level
        As for `reliability`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.probability(lb.Model(lb.example("wingo"), "weibull").fit("mle")).get_xscale()
    'log'
    """
    result = _result(fit)
    if result.problem.rule and not result.problem.condition:
        return regression_plots.probability_by_level(result, ax, level=level)
    return data_plots.probability(result, ax, level=level)


def life_stress(fit: Fit, stress: str | None = None, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The 10th, 50th and 90th percentiles of life against a stress, on the scale that makes its law straight.

    A unit that ran under other covariates, or in steps, is drawn in grey at the time that the fit makes equivalent.

    Parameters
    ----------
    fit
        Of a model with a formula. For `fit.at(...)` the lines reach that condition, and other covariates are held at
        it; otherwise they are held at the tested condition with the most failures.
    stress
        A covariate of the formula; by default, the first that is a number.
    ax, level
        As for `reliability`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> sample = lb.Sample.censored([90, 140, 30, 41], [1, 1, 1, 1], covariates={"volts": [20, 20, 40, 40]})
    >>> fit = lb.Model(sample, "weibull", formula="life ~ log(volts)").fit("mle")
    >>> lb.plots.life_stress(fit.at(volts=10)).get_xscale()
    'log'
    """
    return regression_plots.life_stress(_result(fit), stress, ax, level=level)


def residuals(fit: Fit, ax: Axes | None = None) -> Axes:
    """Cox-Snell residuals of all the units, whose cumulative hazard lies near the diagonal if the model is right.

    Parameters
    ----------
    fit, ax
        As for `reliability`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.residuals(lb.Model(lb.example("wingo"), "weibull").fit("mle")).get_xlabel()
    'Cox-Snell residual'
    """
    return regression_plots.residuals(_result(fit), ax)


def prior(
    family: FamilyLike,
    prior: Priors,
    ax: Axes | None = None,
    *,
    level: float = 0.95,
    fixed: Mapping[str, float] | None = None,
) -> Axes:
    """What a prior says about life before there are any data: the reliability, B10 and the median life.

    Parameters
    ----------
    family, prior, fixed
        As for `Model`. Every free parameter needs a proper prior. To see the default, pass a model's `prior`.
    ax
        Where to draw; by default, on a new figure.
    level
        Of the pointwise band, and of the two lives' equal-tailed ranges.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.prior("weibull", {"shape": lb.Between(1, 3), "B10": lb.Between(200, 2000)}).get_ylabel()
    'Reliability'
    """
    return prior_plots.reliability(before_any_data(distribution_of(family), unchecked(prior), fixed), ax, level=level)


def posterior(
    fit: Fit | System, target: TargetLike | None = None, ax: Axes | None = None, *, level: float = 0.95
) -> Axes:
    """The prior and posterior densities of a target, with the HPD interval shaded.

    Parameters
    ----------
    fit
        A whole posterior, or a system.
    target
        By default, the first parameter, or a system's B10 life.
    ax
        Where to draw; by default, on a new figure.
    level
        Of the interval.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.posterior(lb.Model(lb.example("wingo"), "weibull").fit("quadrature")).get_xlabel()
    'shape'
    """
    if isinstance(fit, System):
        return system_plots.posterior(unwrap(fit), target or "B10", ax, level=level)
    return posterior_plots.posterior(_result(fit), target, ax, level=level)


def joint(fit: Fit, names: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Regions that hold 50%, 90% and 99% of the joint posterior of two lifetime parameters.

    Parameters
    ----------
    fit
        A whole posterior.
    names
        By default, the first two free parameters.
    ax
        Where to draw; by default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.joint(lb.Model(lb.example("wingo"), "weibull").fit("quadrature")).get_ylabel()
    'scale'
    """
    return posterior_plots.joint(_result(fit), tuple(names or ()), ax)


def trace(fit: Fit, targets: Targets | None = None) -> NDArray[np.object_]:
    """ArviZ's trace plot, on a figure of its own.

    Parameters
    ----------
    fit
        A NUTS fit.
    targets
        One or many, or a dict that names them. By default, the free parameters.

    Returns
    -------
    numpy.ndarray of axes

    Examples
    --------
    >>> lb.plots.trace(lb.Model(lb.example("wingo"), "weibull").fit("nuts", seed=1)).size
    4
    """
    axes = posterior_plots.trace(_result(fit), targets)
    axes.flat[0].figure.set_layout_engine("constrained")  # or ArviZ 0.x prints titles over the row above
    return axes


def pair(fit: Fit) -> NDArray[np.object_]:
    """ArviZ's pair plot, on a figure of its own.

    Parameters
    ----------
    fit
        A NUTS fit with two free parameters or more.

    Returns
    -------
    numpy.ndarray of axes

    Examples
    --------
    >>> lb.plots.pair(lb.Model(lb.example("wingo"), "weibull").fit("nuts", seed=1)).size > 0
    True
    """
    return posterior_plots.pair(_result(fit))


def crosscheck(
    table: pd.DataFrame, target: TargetLike | None = None, loss: LossLike | None = None, ax: Axes | None = None
) -> Axes:
    """Each method's estimate of one target, against the NUTS value and two Monte Carlo errors about it.

    Parameters
    ----------
    table
        From `Model.crosscheck`.
    target, loss
        By default, the table's first.
    ax
        Where to draw; by default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.crosscheck(lb.Model(lb.example("wingo"), "weibull").crosscheck(seed=1)).get_xlabel()
    'shape, squared loss'
    """
    return result_plots.crosscheck(table, target, loss, ax)


def study(
    result: Study,
    statistic: str = "rmse",
    target: TargetLike | None = None,
    loss: LossLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One statistic of one target by design and method, with two Monte Carlo errors each way.

    Parameters
    ----------
    result
        From `lb.study`.
    statistic
        A column of its table that has a standard error.
    target, loss
        By default, the table's first.
    ax
        Where to draw; by default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.study(lb.study(lb.Design.type2(20, 10), "exponential", {"rate": 1}, replicates=50)).get_xlabel()
    'rmse of rate'
    """
    return result_plots.study(unwrap(require(result, Study, "Use lb.study.")), statistic, target, loss, ax)


def plan(result: Plan, ax: Axes | None = None) -> Axes:
    """Efficiency against expected duration: the front, the best plan, Type-II and any scheme named.

    Parameters
    ----------
    result
        From `lb.optimal_design` or `lb.smallest_design`.
    ax
        Where to draw; by default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> lb.plots.plan(lb.optimal_design("weibull", {"shape": 2, "scale": 1}, n=8, m=3)).get_xlabel()
    'Expected duration'
    """
    return require(result, Plan, "Use lb.optimal_design.").plot(ax)


def importance(system: System, time: float, ax: Axes | None = None) -> Axes:
    """What a system's reliability would gain if each part in turn never failed.

    Parameters
    ----------
    system
        From `lb.system`.
    time
        The length of the mission.
    ax
        Where to draw; by default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
    >>> len(lb.plots.importance(lb.system("series(fan, pump)", {"fan": fit, "pump": fit}), 0.5).patches)
    2
    """
    return system_plots.importance(unwrap(require(system, System, "Use lb.system(...).")), time, ax)

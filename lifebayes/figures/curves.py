"""Curves as plain arrays, for plots that a browser draws and moves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analytic.classical.profile_curve import profile_curve
from ..analytic.methods.grid_draws import even_points
from ..analytic.methods.quadrature import Quadrature
from ..fits import methods
from ..fits.checks.two_groups import shapes_of
from ..fits.model.problem import Problem
from ..fits.results.bayesian import PosteriorResult
from ..fits.results.result import Result
from ..likelihoods.errors import EstimateError
from ..likelihoods.logmath import quietly
from ..likelihoods.sequences.histories import is_repair_log
from ..models.targets.target import Target, quantile, reliability
from ..wording.conditions import depends_on_the_condition, is_an_intercept, lacks_a_condition, place, unit
from ..wording.target_words import spoken
from ..wording.units import labelled
from .data_plots import band, default_end, estimator, hung_steps, own_data
from .posterior_plots import leading_parameters, prior_density
from .style import BLUE, GREEN, INK, ORANGE

_TIMES, _POINTS, _MOST_STEPS, _SKETCH_POINTS = 31, 90, 600, 4000
_WIDEST = 1e6  # the ratio of the ends of a posterior, as drawn
_FIRST = 0.005  # of the latest time
_MARGIN = 0.12  # of the axis, on each side, in which to see the prior beyond the other curves
# Each has a dash of its own, so that no colour need be told from another. A colour, a dash and a width.
STYLES = {
    "prior": ("#666666", "2 4", 2),
    "likelihood": (ORANGE, "8 4", 2),
    "kept": ("#882255", "10 3 2 3", 2),
    "posterior": (BLUE, "", 3),
    "first data": (INK, "", 1),
    "second data": (INK, "2 2", 1),
    "first": (BLUE, "", 3),
    "second": (GREEN, "8 4", 3),
}


@dataclass(frozen=True)
class Curve:
    name: str
    x: np.ndarray
    y: np.ndarray
    low: np.ndarray | None = None  # of a band about it
    high: np.ndarray | None = None
    more: str = ""  # for a key: where it holds, and what its band is


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    curves: dict[str, Curve] = field(default_factory=dict)  # by their part in the plot, such as "prior"
    logged: bool = False  # whether x is best drawn in logs


def reliability_chart(fits: list[Result[Any]], level: float, end: float) -> Chart:
    """The band of each of two populations at most, over its own data."""
    times, curves = end * np.linspace(_FIRST**0.5, 1, _TIMES) ** 2, {}
    for order, fit in zip(("first", "second"), fits, strict=False):
        where = f" {place(fit.problem)}".rstrip()
        middle, low, high = _band(fit, times, level)
        curves[order] = Curve("Median", times, middle, low, high, f"{where}, with its {100 * level:g}% band")
        if (sample := own_data(fit, "A plot of the reliability")) is not None:
            x, y = hung_steps(fit, sample)
            picks = np.unique(np.linspace(0, len(x) - 1, _MOST_STEPS).astype(int))
            curves[f"{order} data"] = Curve(estimator(sample), x[picks], y[picks], more=where)
    return Chart(labelled("Time", fits[0].problem.sample.time_unit), "Reliability", curves)


@quietly
def _band(fit: Result[Any], times: np.ndarray, level: float) -> np.ndarray:
    """From one set of points for all times, since an exact table for each would not keep up with a slider."""
    engine = fit.route(reliability(times[-1]))[0]
    if not isinstance(engine, Quadrature):
        return band(fit, reliability, times, level)
    u, weights = even_points(engine.resolved_grid(), _SKETCH_POINTS)
    shares, columns = [0.5, (1 - level) / 2, (1 + level) / 2], []
    for time in times.tolist():
        values = np.broadcast_to(fit.route(reliability(time))[1].value(u), weights.shape)
        order = np.argsort(values)
        columns.append(np.interp(shares, np.cumsum(weights[order]) - weights[order] / 2, values[order]))
    return np.transpose(columns)


def chart_end(fits: list[Result[Any]]) -> float:
    return max(map(default_end, fits))


def telling_targets(problem: Problem) -> list[Target]:
    """Those whose curves say most: B10 where it has a meaning, then the shapes, then any other parameter."""
    shapes, names = shapes_of(problem.family, problem.specification.fixed), leading_parameters(problem)
    parameters = problem.targets(sorted(names, key=lambda name: name not in shapes))
    has_b10 = not (lacks_a_condition(problem) or is_repair_log(problem.sample) or problem.family.failing_share)
    return [*([spoken(quantile(0.1))] * has_b10), *(each for each in parameters if not is_an_intercept(problem, each))]


def likelihood_curve(problem: Problem, target: Target) -> Curve | None:
    """None without a regular MLE, or where that is only a local peak, as a mixture's can be."""
    try:
        mle = methods.fit(problem, "mle", {}, announce=False)
        mle.interval(target)
        x, y = profile_curve(*mle.route(target))
    except EstimateError:
        return None
    return Curve("Likelihood (profile)", x, y) if len(x) > 2 and y.max() < 1.01 else None


@quietly
def belief_chart(fit: PosteriorResult[Any], target: Target, likelihood: Curve | None) -> Chart:
    """The prior, the likelihood and the posterior, each scaled to a peak of 1 in the part that is shown."""
    engine, quantity = fit.route(target)
    ends = np.array([fit.quantile(target, share) for share in (0.001, 0.999)])
    logged = bool(quantity.lower >= 0 and ends[0] > 0)
    ends[1] = min(ends[1], _WIDEST * fit.quantile(target, 0.1)) if logged else ends[1]
    forth, back = (np.log, np.exp) if logged else (np.positive, np.positive)
    own = back(np.linspace(forth(ends[0]), forth(ends[1]), _POINTS))
    posterior = fit.pdf(target, own) * (own if logged else 1)
    seen = forth(np.concatenate([ends, likelihood.x if likelihood else []]))
    wide = back(np.linspace(seen.min() - _MARGIN * np.ptp(seen), seen.max() + _MARGIN * np.ptp(seen), _POINTS))
    wide = np.union1d(wide[(wide > quantity.lower) & (wide < quantity.upper)], own)
    curves = {"posterior": Curve("Posterior", own, posterior / posterior.max())}
    if likelihood:
        curves["likelihood"] = likelihood
    if (prior := prior_density(engine.posterior, quantity, wide)) is not None and prior.max() > 0:
        prior = prior * (wide if logged else 1)
        curves["prior"] = Curve("Prior", wide, prior / prior.max())
    where = place(fit.problem) if depends_on_the_condition(fit.problem, target) else ""
    label = labelled(f"{target.name} {where}".strip(), unit(fit.problem, target))
    return Chart(label, "Relative height", curves, logged)

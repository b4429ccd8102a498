"""Plots of a posterior."""

from typing import Any

import numpy as np

from ..analytic.numerics.marginals import Empirical
from ..fits.bayesian import PosteriorResult
from ..fits.nuts import NutsResult
from ..fits.result import Result
from ..likelihoods.errors import DataError, EstimateError
from ..likelihoods.logmath import quietly
from ..models.posterior import Posterior, draw_from_prior
from ..models.targets import Quantity
from ..tables import number
from .sections import unit
from .style import BLUE, GREY, INK, axes, legend, plain_log_ticks
from .units import labelled

_WIDE = 100  # an axis whose ends are in this ratio is drawn in logs


def _whole(fit: Result[Any]) -> PosteriorResult:
    if not isinstance(fit, PosteriorResult):
        raise EstimateError(f"{fit.method} gives no posterior distribution to plot. Use quadrature or nuts.")
    return fit


@quietly
def _prior_density(posterior: Posterior, quantity: Quantity, x: np.ndarray) -> np.ndarray | None:
    """Exact where the target has a prior of its own, else from draws. None where it cannot be found."""
    priors = (
        prior for slot, prior in zip(posterior.slots, posterior.priors, strict=True) if slot.name == quantity.name
    )
    prior, u = next(priors, None), tuple(posterior.blank)
    if prior is None or set(prior.needs()) - set(posterior.specification.fixed):
        if not posterior.specification.proper:
            return None
        u = draw_from_prior(posterior.specification, posterior.priors, 4000, np.random.default_rng(0))
    if prior is None:
        values = quantity.value(u).ravel()
        return Empirical(values[values != 0], np.full((1, np.count_nonzero(values)), 1 / len(values))).pdf(x)
    given = prior.given(posterior.specification.natural_values(u, prior.needs()))
    lower, upper = given.support()
    density = np.where((x > lower) & (x < upper), np.exp(given.log_density(x, np.log(x))), 0)
    return np.nan_to_num(np.atleast_2d(density)).mean(axis=0)


@quietly
def posterior(fit: Result[Any], target: Any = None, ax: Any = None, *, level: float = 0.95) -> Any:
    """The prior and posterior densities of a target (by default the first parameter), with the HPD interval shaded."""
    whole, target = _whole(fit), fit.problem.specification.free[0] if target is None else target
    engine, quantity = whole.route(target)
    low, high = whole.interval(target, level)
    first, last = min(whole.quantile(target, 0.001), low), max(whole.quantile(target, 0.998), high)
    if not np.isfinite(last):
        raise EstimateError(f"{quantity.name} may be infinite, so its density cannot be drawn.")
    logged = first > 0 and last > _WIDE * first
    x = np.union1d((np.geomspace if logged else np.linspace)(first, last, 160), [low, high])
    stretch = x if logged else 1.0
    density, inside = whole.pdf(target, x) * stretch, (x >= low) & (x <= high)
    ax = axes(
        ax,
        labelled(quantity.name, unit(fit.problem, quantity.target)),
        "Density of the logarithm" if logged else "Density",
    )
    ax.plot(x, density, color=BLUE, label="Posterior")
    label = f"{100 * level:g}% HPD: {number(low, 3)} to {number(high, 3)}"
    ax.fill_between(x[inside], density[inside], color=BLUE, alpha=0.18, linewidth=0, label=label)
    if (prior := _prior_density(engine.posterior, quantity, x)) is not None:
        prior, label = prior * stretch, "Prior"
        if not engine.posterior.specification.proper or 0 < prior.max() < density.max() / 15:
            prior, label = prior * 0.25 * density.max() / prior.max(), "Prior, rescaled"
        ax.plot(x, prior, "--", color=GREY, label=label)
    ax.set(xlim=(first, last), ylim=(0, 1.35 * density.max()))
    if logged:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    legend(ax, loc="upper right")
    return ax


@quietly
def joint(fit: Result[Any], names: tuple[str, ...] | None = None, ax: Any = None) -> Any:
    """Regions that hold 50%, 90% and 99% of the joint posterior of two lifetime parameters."""
    whole, problem = _whole(fit), fit.problem
    free = problem.lifetimes.free
    names = names or free[:2]
    if len(set(names)) != 2 or not set(names) <= set(free):
        raise DataError(f"A joint plot needs two of the free lifetime parameters: {', '.join(free)}.")
    z, density = _density_on_a_sheet(whole, names)
    order = np.sort(density.ravel())[::-1]
    heights = order[np.searchsorted(np.cumsum(order) / order.sum(), [0.99, 0.9, 0.5])]
    x_label, y_label = (labelled(target.name, unit(fit.problem, target)) for target in problem.targets(names))
    ax = axes(ax, x_label, y_label)
    shades = [(0.0, 0.447, 0.698, alpha) for alpha in (0.12, 0.3, 0.6)]
    ax.contourf(*z, density, [*heights, order[0] * 1.01], colors=shades)
    for shade, share in zip(shades[::-1], (50, 90, 99), strict=True):
        ax.fill([], [], color=shade, linewidth=0, label=f"{share}%")
    ax.plot(*(whole.estimate(name, "absolute") for name in names), "+", color=INK, label="Medians")
    for axis, values, set_limits in zip((ax.xaxis, ax.yaxis), z, (ax.set_xlim, ax.set_ylim), strict=True):
        low, high = values[density >= heights[0] / 2].min(), values[density >= heights[0] / 2].max()
        if logged := low > 0 and high > 20 * low:
            (ax.set_xscale if axis is ax.xaxis else ax.set_yscale)("log")
        set_limits(low, high)
        if logged:
            plain_log_ticks(axis)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return ax


def _density_on_a_sheet(fit: PosteriorResult, names: tuple[str, ...]) -> tuple[list[np.ndarray], np.ndarray]:
    """Two parameters' values on a curved grid, and the mass of its cells: exact, or smoothed from draws."""
    from scipy.ndimage import gaussian_filter

    survey, family = fit.problem.survey.straightened(), fit.problem.family
    positions = [family.names.index(name) for name in names]
    u, weights = fit.points()
    exact = survey.posterior.dimension == 2
    if exact:
        held = survey.posterior.encode(tuple(np.reshape(value, (1, -1)) for value in u))[0]
    else:
        held = np.array([u[position] for position in positions])
    held, weights = held[:, np.isfinite(held).all(axis=0)], weights[np.isfinite(held).all(axis=0)]
    centre, root = held @ weights, np.linalg.cholesky(np.cov(held, aweights=weights))
    edges = np.linspace(-7, 7, 141)
    middles = (edges[:-1] + edges[1:]) / 2
    sheet = centre[:, None] + root @ np.reshape(np.meshgrid(middles, middles, indexing="ij"), (2, -1))
    if exact:
        log_density, u = survey.posterior.evaluate(sheet[None])
        density, sheet = np.exp(log_density - log_density.max()), np.array([u[position][0] for position in positions])
    else:
        white = np.linalg.solve(root, held - centre[:, None])
        density = gaussian_filter(np.histogramdd(white.T, [edges, edges], weights=weights)[0], 3.0)
    values = [
        np.clip(family.parameters[p].natural(row), -1e300, 1e300) for p, row in zip(positions, sheet, strict=True)
    ]
    return [value.reshape(140, 140) for value in values], density.reshape(140, 140)


def _idata(fit: Result[Any]) -> Any:
    if not isinstance(fit, NutsResult):
        raise EstimateError("Trace and pair plots need a NUTS fit.")
    return fit.idata


def trace(fit: Result[Any]) -> Any:
    """ArviZ's trace plot, as an array of axes."""
    from ..models.sampling.arviz_versions import plot_trace

    return plot_trace(_idata(fit), list(fit.problem.specification.free))


def pair(fit: Result[Any]) -> Any:
    """ArviZ's pair plot, as an array of axes."""
    from ..models.sampling.arviz_versions import plot_pair

    if len(fit.problem.specification.free) < 2:
        raise DataError("A pair plot needs two free parameters.")
    return plot_pair(_idata(fit), list(fit.problem.specification.free))

"""Plots of a posterior."""

from typing import Any

import numpy as np

from ..analytic.codes import NEEDS_POSTERIOR
from ..analytic.numerics.marginals import Empirical
from ..fits.model.problem import Problem
from ..fits.results.arviz_data import named_as_typed, target_values
from ..fits.results.bayesian import PosteriorResult
from ..fits.results.nuts import NutsResult
from ..fits.results.result import Result
from ..likelihoods.codes import BAD_VALUE, DOES_NOT_EXIST, NOT_SUPPORTED
from ..likelihoods.errors import DataError, EstimateError
from ..likelihoods.logmath import quietly
from ..models.posterior import Posterior, draw_from_prior
from ..models.targets.quantities import Quantity
from ..models.targets.target import Targets
from ..wording.conditions import depends_on_the_condition, is_an_intercept, place, unit
from ..wording.rounding import rounded
from ..wording.units import labelled
from .style import BLUE, GREY, INK, axes, legend, legend_above, plain_log_ticks, small_title

_MOST_CHAINS = 20  # ArviZ draws 40 panels at most
_WIDE = 100  # an axis whose ends are in this ratio is drawn in logs


def _whole(fit: Result[Any]) -> PosteriorResult:
    if not isinstance(fit, PosteriorResult):
        raise EstimateError(
            NEEDS_POSTERIOR(f"{fit.method} gives no posterior distribution to plot. Use quadrature or nuts.")
        )
    return fit


def _is_stated_as_drawn(posterior: Posterior, quantity: Quantity) -> bool:
    """A regression's default priors are on working parameters, and a prior on an intercept holds at no condition."""
    specification, rule = posterior.specification, posterior.specification.rule
    assert rule is not None
    for slot in posterior.slots:
        if slot.name == quantity.name and not slot.target:
            as_stated = slot.position not in rule.needs or specification.is_literal(slot)
            return as_stated and not (quantity.target.at and slot.position in rule.moved)
    return any(slot.target == quantity.target for slot in posterior.slots)


def leading_parameters(problem: Problem) -> list[str]:
    """The lifetimes' parameters, and any at the fit's condition; an intercept, which says least, comes last."""
    names = list(dict.fromkeys([*problem.lifetimes.shown, *(problem.free if problem.condition else ())]))
    return sorted(names, key=lambda name: is_an_intercept(problem, problem.target(name)))


@quietly
def prior_density(posterior: Posterior, quantity: Quantity, x: np.ndarray) -> np.ndarray | None:
    """Exact where the target has a prior of its own, else from draws. None where it cannot be found."""
    priors = (
        prior for slot, prior in zip(posterior.slots, posterior.priors, strict=True) if slot.name == quantity.name
    )
    prior, u = None if posterior.specification.joints else next(priors, None), tuple(posterior.blank)
    if posterior.specification.rule and not _is_stated_as_drawn(posterior, quantity):
        prior = None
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
def posterior(fit: Result[Any], target: Any = None, ax: Any = None, *, level: float = 0.95, kind: str = "hpd") -> Any:
    """The prior and posterior densities of a target (by default the first parameter), with an interval shaded."""
    whole, target = _whole(fit), (leading_parameters(fit.problem) or fit.problem.free)[0] if target is None else target
    engine, quantity = whole.route(target)
    low, high = whole.interval(target, level, kind)
    first, last = min(whole.quantile(target, 0.001), low), max(whole.quantile(target, 0.998), high)
    if not np.isfinite(last):
        raise EstimateError(DOES_NOT_EXIST(f"{quantity.name} may be infinite, so its density cannot be drawn."))
    logged = first > 0 and last > _WIDE * first
    x = np.union1d((np.geomspace if logged else np.linspace)(first, last, 160), [low, high])
    stretch = x if logged else 1.0
    density, inside = whole.pdf(target, x) * stretch, (x >= low) & (x <= high)
    ax = axes(
        ax,
        labelled(quantity.name, unit(fit.problem, quantity.target)),
        "Density of the logarithm" if logged else "Density",
    )
    if quantity.target.at == fit.problem.condition and depends_on_the_condition(fit.problem, quantity.target):
        small_title(ax, place(fit.problem))
    ax.plot(x, density, color=BLUE, label="Posterior")
    ends = f"{rounded(low, high - low)} to {rounded(high, high - low)}"
    label = f"{100 * level:g}% {'HPD' if kind == 'hpd' else 'interval'}: {ends}"
    ax.fill_between(x[inside], density[inside], color=BLUE, alpha=0.18, linewidth=0, label=label)
    if (prior := prior_density(engine.posterior, quantity, x)) is not None:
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
    free = leading_parameters(problem)
    names = names or tuple(free[:2])
    if len(set(names)) != 2 or not set(names) <= set(free):
        raise DataError(NOT_SUPPORTED(f"A joint plot needs two of the free lifetime parameters: {', '.join(free)}."))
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
    legend_above(ax, place(problem) if problem.condition else "", ncols=4)
    return ax


def _density_on_a_sheet(fit: PosteriorResult, names: tuple[str, ...]) -> tuple[list[np.ndarray], np.ndarray]:
    """Two parameters' values on a curved grid, and the mass of its cells: exact, or smoothed from draws."""
    from scipy.ndimage import gaussian_filter

    survey, quantities = fit.problem.survey.straightened(), [fit.route(name)[1] for name in names]
    u, weights = fit.points()
    exact = survey.posterior.dimension == 2 and not survey.posterior.linear.batches
    if exact:
        held = survey.posterior.encode(tuple(np.reshape(value, (1, -1)) for value in u))[0]
    else:
        held = np.array([quantity.link(u) for quantity in quantities])
    held, weights = held[:, np.isfinite(held).all(axis=0)], weights[np.isfinite(held).all(axis=0)]
    centre, root = held @ weights, np.linalg.cholesky(np.cov(held, aweights=weights))
    edges = np.linspace(-7, 7, 141)
    middles = (edges[:-1] + edges[1:]) / 2
    sheet = centre[:, None] + root @ np.reshape(np.meshgrid(middles, middles, indexing="ij"), (2, -1))
    if exact:
        log_density, u = survey.posterior.evaluate(sheet[None])
        density, values = np.exp(log_density - log_density.max()), [quantity.value(u) for quantity in quantities]
    else:
        white = np.linalg.solve(root, held - centre[:, None])
        density = gaussian_filter(np.histogramdd(white.T, [edges, edges], weights=weights)[0], 3.0)
        values = [quantity.from_link(row) for quantity, row in zip(quantities, sheet, strict=True)]
    return [np.clip(value, -1e300, 1e300).reshape(140, 140) for value in values], density.reshape(140, 140)


def _chains(fit: Result[Any], targets: Targets | None = None) -> tuple[Any, list[str]]:
    """For ArviZ: the draws, and the names to plot. A regression's are taken at the fit's condition, if it has one."""
    if not isinstance(fit, NutsResult):
        raise EstimateError(NOT_SUPPORTED("Trace and pair plots need a NUTS fit."))
    from ..models.sampling.arviz_groups import draws_group
    from ..models.sampling.arviz_versions import container

    problem = fit.problem
    if targets is None:
        targets = leading_parameters(problem)[:_MOST_CHAINS] if problem.rule else problem.specification.free
    flat = target_values(problem, fit.chains, named_as_typed(targets, problem.specification.names))
    values = {name: draws.reshape(fit.shape) for name, draws in flat.items()}
    if not 0 < len(values) <= _MOST_CHAINS:
        raise DataError(BAD_VALUE(f"A trace plot takes 1 to {_MOST_CHAINS} targets, not {len(values)}."))
    for name, chains in values.items():
        if not np.isfinite(chains).all() or not np.ptp(chains):
            raise EstimateError(DOES_NOT_EXIST(f"{name} is constant, or infinite at some draws, so it has no trace."))
    return container({"posterior": draws_group(values), "sample_stats": draws_group(fit.stats)}), list(values)


def trace(fit: Result[Any], targets: Targets | None = None) -> Any:
    """ArviZ's trace plot, as an array of axes."""
    from ..models.sampling.arviz_versions import plot_trace

    return plot_trace(*_chains(fit, targets))


def pair(fit: Result[Any]) -> Any:
    """ArviZ's pair plot, as an array of axes."""
    from ..models.sampling.arviz_versions import plot_pair

    if len(fit.problem.specification.shown) < 2:
        raise DataError(NOT_SUPPORTED("A pair plot needs two free parameters."))
    return plot_pair(*_chains(fit))


def rank(fit: Result[Any]) -> Any:
    """ArviZ's rank plot, as an array of axes."""
    from ..models.sampling.arviz_versions import plot_rank

    return plot_rank(*_chains(fit))


def energy(fit: Result[Any]) -> Any:
    """ArviZ's energy plot, as an array of axes."""
    from ..models.sampling.arviz_versions import plot_energy

    return plot_energy(_chains(fit)[0])

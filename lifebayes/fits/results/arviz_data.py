"""Any posterior as ArviZ's groups. ArviZ has no weights, so every draw counts alike."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._version import VERSION
from ...analytic.codes import INFINITE_EXPECTATION, NEEDS_POSTERIOR
from ...likelihoods import checks
from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError, warn
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Spelled, warning
from ...likelihoods.sequences.histories import histories
from ...likelihoods.unit_replays import MAX_CELLS
from ...models.losses.loss import Tilt
from ...models.prior_densities import log_prior_densities
from ...models.targets.target import Target, Targets, as_target, as_targets, one_or_many
from ...progress import working
from ..model.problem import Problem
from .bayesian import EqualDraws, PosteriorResult
from .result import Result

NO_LOG_LIKELIHOOD = warning(
    "no_log_likelihood", "The sample is too large for ArviZ's data to hold each unit's log-likelihood."
)
MEAN_OF_DRAWS = warning("mean_of_draws", "A target has no posterior mean, though ArviZ will print that of its draws.")


@working("Preparing the draws")
def to_idata(fit: Result[Any], targets: Targets, draws: int | None, seed: checks.Seed) -> Any:
    if not isinstance(fit, PosteriorResult):
        raise EstimateError(
            NEEDS_POSTERIOR(f"{fit.method} gives no posterior distribution to draw from. Use quadrature or nuts.")
        )
    from ...models.sampling.arviz_versions import container

    wanted = named_as_typed(targets, fit.problem.specification.names)
    count = None if draws is None else checks.whole(draws, "draws", 1, 10**7)
    rng = np.random.default_rng(checks.seed_or_fresh(fit.seed if seed is None else seed))
    drawn = fit.equal_draws(count, rng)
    groups = groups_of(fit.problem, drawn, wanted)
    for target in wanted:
        _warn_if_no_mean(fit, target)
    return container(groups)


def named_as_typed(targets: Targets, parameters: tuple[str, ...]) -> list[Target]:
    """The user will look B10 up under that name, and not under quantile(0.1)."""
    if not isinstance(targets, Mapping):
        targets = [
            replace(as_target(each, parameters), alias=each) if isinstance(each, str) else each
            for each in one_or_many(targets)
        ]
    return as_targets(targets, parameters)


def groups_of(
    problem: Problem, drawn: EqualDraws, targets: list[Target] | None = None, announce: bool = True
) -> dict[str, Any]:
    """One point of the log-likelihood is one unit."""
    from ...models.sampling import arviz_groups

    sample, u = problem.sample, drawn.points[0]
    flat = log_prior_densities(problem.survey.posterior, u, problem.defaults)
    densities = {name: x.reshape(drawn.shape) for name, x in flat.items()}
    groups = {"posterior": posterior_group(problem, drawn, targets), "log_prior": arviz_groups.draws_group(densities)}
    if drawn.stats:
        groups["sample_stats"] = arviz_groups.draws_group(drawn.stats)
    if sample.units <= MAX_CELLS // 10:
        groups["observed_data"] = arviz_groups.observed_group(sample)
    if sample.sequence and len(histories(sample).first) < 2:
        return groups  # one history has no independent points to leave out
    if max(sample.units, len(sample.count)) * np.prod(drawn.shape) <= MAX_CELLS:
        groups["log_likelihood"] = arviz_groups.log_likelihood_group(sample, problem.lifetimes.parts[0], u, drawn.shape)
    elif announce:
        warn(
            NO_LOG_LIKELIHOOD(
                f"idata has no log_likelihood: {sample.units:,} units are too many. ",
                Spelled("lb.compare", "`lifebayes compare`"),
                " gives LOO without it.",
            )
        )
    return groups


def posterior_group(problem: Problem, drawn: EqualDraws, targets: list[Target] | None = None) -> Any:
    from ...models.sampling import arviz_groups

    parameters = parameter_values(problem, drawn.points)
    more = [target for target in targets or () if not _is_among(problem, target, parameters)]
    group = arviz_groups.with_targets(parameters, target_values(problem, drawn, more), drawn.shape)
    return group.assign_attrs(
        inference_library="lifebayes", inference_library_version=VERSION, origin_of_draws=drawn.origin
    )


def _is_among(problem: Problem, target: Target, parameters: dict[str, np.ndarray]) -> bool:
    unnamed = replace(problem.target(target), alias=None)
    return target.heading in parameters and unnamed == problem.target(target.heading)


@lm.quietly
def parameter_values(problem: Problem, points: list[Point]) -> dict[str, np.ndarray]:
    """From a point of each independent posterior. Under `at`, the family's parameters are those at the condition."""
    values: dict[str, np.ndarray] = {}
    for specification, u in zip(problem.specification.independent, points, strict=False):
        values |= specification.reported(u)
    if problem.condition is not None:
        quantity = problem.survey.posterior.quantity
        values |= {name: quantity(problem.target(name)).value(points[0]) for name in problem.free}
    return values


@lm.quietly
def target_values(problem: Problem, drawn: EqualDraws, targets: list[Target]) -> dict[str, np.ndarray]:
    """Flat arrays, by heading."""
    values, points = {}, [*drawn.points, problem.specification.side_by_side(drawn.points)]
    for target in map(problem.target, targets):
        index = problem.surveys.holding(target)
        quantity = problem.surveys[index].posterior.quantity(target)
        values[target.heading] = np.broadcast_to(quantity.value(points[index]), int(np.prod(drawn.shape)))
    return values


@lm.quietly
def _warn_if_no_mean(fit: PosteriorResult[Any], target: Target) -> None:
    parsed = fit.problem.target(target)
    survey = fit.problem.surveys[fit.problem.surveys.holding(parsed)]
    quantity = survey.posterior.quantity(parsed)
    if quantity.may_not_exist or INFINITE_EXPECTATION.marks(survey.infinite(Tilt(quantity, 1.0, power=True))[0]):
        warn(
            MEAN_OF_DRAWS(
                f"{target.heading} has no finite posterior mean, or one that an extreme tail sets, so the mean and SD "
                "of its draws say nothing. Read its median and interval."
            )
        )

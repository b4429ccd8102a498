"""A NUTS fit: its draws, diagnostics and ArviZ groups."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...analytic.codes import NOT_CONVERGED
from ...analytic.methods.draws import Draws
from ...analytic.survey import Survey
from ...likelihoods.codes import BAD_VALUE
from ...likelihoods.conditions import Level
from ...likelihoods.errors import DataError
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Spelled, warning
from ...models.answers import raise_if_failed
from ...models.batch_posterior import BatchPosterior
from ...models.posterior import Posterior
from ...models.sampling.garbage import collector_paused
from ...models.sampling.settings import CAREFUL_ACCEPT, USUAL_ACCEPT, Settings
from ...progress import working
from ..model.surveys import Surveys, has_a_grid
from . import smc
from .arviz_data import groups_of
from .bayesian import DrawsResult, EqualDraws
from .result import Drawn, Run
from .sampling import Request

DIVERGENCES = warning("divergences", "Some NUTS draws diverged.")
CHAINS_DISAGREE = warning("chains_disagree", "R-hat is above 1.01.")
FEW_EFFECTIVE_DRAWS = warning("few_effective_draws", "The chains' effective sample size is below 400.")
TREE_DEPTH = warning("tree_depth", "Some NUTS trajectories were cut short at the largest tree depth.")
OPTIONS = ("draws", "tune", "chains", "target_accept", "sampler")
_HOPELESS_R_HAT = 1.2
_STARTS = 101


def with_defaults(options: dict[str, Any]) -> dict[str, Any]:
    settings = Settings(0, **options)
    return {name: getattr(settings, name) for name in OPTIONS}


def draw(surveys: Surveys, request: Request) -> tuple[Drawn, dict[str, Any]]:
    """Sample all the independent posteriors in one PyMC model. After divergences, try again with smaller steps."""
    settings = Settings(request.seed, progress=request.progress, cores=request.cores, **request.options)
    with working("Loading PyMC and compiling the model", request.progress):
        for survey in surveys.apart:
            raise_if_failed(survey.failure)
        with collector_paused():
            from ...models.sampling import nuts

        straight, rng = [survey.straightened() for survey in surveys.apart], np.random.default_rng(request.seed)
        starts = [_starts(survey, rng) for survey in straight]
        posteriors = [survey.posterior for survey in straight]
        if request.progress and settings.sampler == "nutpie":  # the sampler's own bar starts only after this
            nuts.compiled_for(posteriors)
    chains = nuts.sample(posteriors, np.hstack(starts), settings)
    if chains.stats["diverging"].any() and "target_accept" not in request.stated:
        settings = replace(settings, target_accept=CAREFUL_ACCEPT)
        chains = nuts.sample(posteriors, np.hstack(starts), settings)
    z = chains.z.reshape(-1, chains.z.shape[2]).T
    columns = np.split(z, np.cumsum([own.shape[1] for own in starts])[:-1])
    flat = list(map(_draws_of, posteriors, columns))
    drawn = Drawn(flat, [np.zeros(z.shape[1]) for _ in flat], chains.stats)
    return drawn, {**request.options, "target_accept": settings.target_accept}


def _starts(survey: Survey, rng: np.random.Generator) -> np.ndarray:
    """(points, coordinates). Batch effects that have no slots follow the posterior's own coordinates."""
    shared, effects = survey.scatter(_STARTS, rng), len(survey.posterior.linear.effects_without_slots)
    return np.hstack([shared, rng.uniform(-1, 1, (_STARTS, effects))])


def _draws_of(posterior: Posterior, z: np.ndarray) -> Point:
    shared, effects = np.split(z, [posterior.dimension])
    u = tuple(value[0] if np.ndim(value) else value for value in posterior.point(shared[None]))
    return posterior.with_sampled_effects(u, effects) if isinstance(posterior, BatchPosterior) else u


def named_for_arviz(stats: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """nutpie's own name stays too, since programs written for earlier releases read it."""
    return stats | ({"reached_max_treedepth": stats["maxdepth_reached"]} if "maxdepth_reached" in stats else {})


def diagnosed(survey: Survey, u: Point, log_weights: np.ndarray, run: Run) -> Draws:
    """The draws, with what their diagnostics say of them."""
    from ...models.sampling.arviz_versions import convergence

    assert run.drawn is not None
    stats = run.drawn.stats
    draws, shape = Draws("nuts", survey, u), stats["diverging"].shape
    with np.errstate(all="ignore"):
        # In the standard labelling, so that chains which differ only in their labels agree.
        r_hats, bulk, tail = np.array([convergence(value.reshape(shape)) for value in draws.u if np.ndim(value)]).T
    r_hat, divergences = float(r_hats.max()), int(stats["diverging"].sum())
    draws.diagnostics = {
        "divergences": divergences,
        "r_hat": r_hat,
        "ess_bulk": float(bulk.min()),
        "ess_tail": float(tail.min()),
    }
    other = "quadrature" if has_a_grid(survey) else "importance"
    if survey.posterior.family.has_rival_groups:
        other = "smc"
        smc.check_chains(draws, float(bulk.min()))
    last_resort = "merge some batches" if survey.posterior.linear.has_many_batches else f"use {other}"
    if divergences:
        higher = 0.999 if np.max(stats.get("target_accept", 0)) >= CAREFUL_ACCEPT else CAREFUL_ACCEPT
        draws.warnings.append(
            DIVERGENCES(
                f"{divergences} of {draws.count:,} NUTS draws diverged, so the sampler may have missed part of the "
                f"posterior. Raise ",
                Spelled("target_accept", "--target-accept", "target_accept (in the code under Take away)"),
                f" to {higher}, use a more informative prior, or {last_resort}.",
            )
        )
    if cut_short := int(np.sum(named_for_arviz(stats).get("reached_max_treedepth", 0))):
        draws.warnings.append(
            TREE_DEPTH(
                f"{cut_short} of {draws.count:,} NUTS draws reached the largest tree depth, so the chains cross the "
                "posterior slowly. Raise ",
                Spelled("tune", "--tune", "tune (in the code under Take away)"),
                f", use a more informative prior, or {last_resort}.",
            )
        )
    if r_hat > 1.01:
        draws.warnings.append(
            CHAINS_DISAGREE(
                f"R-hat is {r_hat:.3f}: the chains disagree. Raise ",
                Spelled("tune and draws", "--tune and --draws", "tune and draws (in the code under Take away)"),
                f", or {last_resort}.",
            )
        )
        if r_hat > _HOPELESS_R_HAT:
            draws.unusable = NOT_CONVERGED("NUTS did not converge. ", draws.warnings[-1])
    if not (effective := np.minimum(bulk, tail).min()) >= 400:
        draws.warnings.append(
            FEW_EFFECTIVE_DRAWS(
                f"The effective sample size (ESS) is only {effective:.0f}; 400 is needed. Raise ",
                Spelled("draws", "--draws", "draws (in the code under Take away)"),
                ".",
            )
        )
    return draws


class NutsResult(DrawsResult):
    @property
    def stats(self) -> dict[str, np.ndarray]:
        assert self.run.drawn is not None
        return named_for_arviz(self.run.drawn.stats)

    @property
    def shape(self) -> tuple[int, ...]:
        """The chains, and the draws in each."""
        return self.stats["diverging"].shape

    @property
    def diagnostics(self) -> dict[str, float]:
        """The divergences, the largest R-hat and the smallest effective sample sizes."""
        found = [engine.diagnostics for engine in self.engines]
        return {key: (min if key.startswith("ess") else max)(each[key] for each in found) for key in found[0]}

    def at(self, values: Mapping[str, Level]) -> Self:
        there = super().at(values)
        vars(there).pop("idata", None)  # it was made for another condition
        return there

    @cached_property
    def idata(self) -> Any:
        """Kept, since a user may add to it."""
        from ...models.sampling.arviz_versions import container

        return container(self.groups())

    def groups(self, announce: bool = True) -> dict[str, Any]:
        return groups_of(self.problem, self.chains, announce=announce)

    @property
    def chains(self) -> EqualDraws:
        return EqualDraws([engine.u for engine in self.engines], self.shape, "chains of NUTS", self.stats)

    def equal_draws(self, count: int | None, rng: np.random.Generator) -> EqualDraws:
        """Each chain is thinned evenly. Chains that did not converge are given too, since ArviZ may show why."""
        if count is None:
            return self.chains
        if count > self.engine.count:
            raise DataError(
                BAD_VALUE(f"This fit has {self.engine.count:,} draws, not {count:,}. Ask for fewer, or fit it again.")
            )
        chains, length = self.shape
        kept = math.ceil(count / chains)
        return self.chains.taken(np.arange(kept) * length // kept)

    def facts(self) -> list[tuple[str, str]]:
        found, (chains, draws) = self.diagnostics, self.shape
        r_hat = "needs two chains" if np.isnan(found["r_hat"]) else f"{found['r_hat']:.3f}"
        run = f"{chains} chains of {draws:,} by {self.run.options['sampler']}, seed {self.seed}"
        if self.run.options["target_accept"] != USUAL_ACCEPT:
            run += f", target_accept {self.run.options['target_accept']:g}"
        return [
            ("Draws", run),
            (
                "Diagnostics",
                f"{found['divergences']} divergences, R-hat {r_hat}, "
                f"bulk ESS {found['ess_bulk']:,.0f}, tail ESS {found['ess_tail']:,.0f}",
            ),
        ]

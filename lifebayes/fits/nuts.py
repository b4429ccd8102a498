"""A NUTS fit: its draws, diagnostics and ArviZ groups."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analytic.methods.draws import Draws
from ..analytic.survey import Survey
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError, warn
from ..likelihoods.families.formulas import Point
from ..models.answers import raise_if_failed
from ..models.posterior import draw_from_prior, natural_values
from ..models.sampling.garbage import collector_paused
from ..models.sampling.settings import CAREFUL_ACCEPT, USUAL_ACCEPT, Settings
from .bayesian import DrawsFit

if TYPE_CHECKING:
    from ..model import Model

_HOPELESS_R_HAT = 1.2


def run_nuts(survey: Survey, removal: Survey | None, settings: Settings) -> tuple[list[Point], dict[str, np.ndarray]]:
    """Flat draws in log space for the lifetimes and, if it is modelled, the removal probability.

    The statistics of each draw include the `target_accept` that was used.
    """
    parts = [survey, *filter(None, [removal])]
    for part in parts:
        raise_if_failed(part.failure)
    with collector_paused():
        from ..models.sampling import nuts

    parts[0], rng = survey.straightened(), np.random.default_rng(settings.seed)
    starts = np.hstack([part.scatter(101, rng) for part in parts])
    posteriors = parts[0].posterior, removal.posterior if removal else None
    chains = nuts.sample(*posteriors, starts, settings)
    if chains.stats["diverging"].any() and settings.may_repeat and settings.target_accept == USUAL_ACCEPT:
        chains = nuts.sample(*posteriors, starts, replace(settings, target_accept=CAREFUL_ACCEPT))
    columns = np.split(chains.z.reshape(-1, starts.shape[1]).T, [survey.posterior.dimension])
    points = (part.posterior.point(z[None]) for part, z in zip(parts, columns, strict=False))
    return [tuple(value[0] if np.ndim(value) else value for value in u) for u in points], chains.stats


def diagnosed(survey: Survey, u: Point, stats: dict[str, np.ndarray]) -> Draws:
    """The draws, with what their diagnostics say of them."""
    from ..models.sampling.arviz_versions import convergence

    draws, shape = Draws("nuts", survey, u), stats["diverging"].shape
    with np.errstate(all="ignore"):
        r_hats, bulk, tail = np.array([convergence(value.reshape(shape)) for value in u if np.ndim(value)]).T
    r_hat, divergences = float(r_hats.max()), int(stats["diverging"].sum())
    draws.diagnostics = {
        "divergences": divergences,
        "r_hat": r_hat,
        "ess_bulk": float(bulk.min()),
        "ess_tail": float(tail.min()),
    }
    if divergences:
        higher = 0.999 if np.max(stats.get("target_accept", 0)) >= CAREFUL_ACCEPT else CAREFUL_ACCEPT
        draws.warnings.append(
            f"{divergences} of {draws.count:,} NUTS draws diverged, so the sampler may have missed part of the "
            f"posterior. Raise target_accept to {higher}, use a more informative prior, or use quadrature."
        )
    if r_hat > 1.01:
        draws.warnings.append(f"R-hat is {r_hat:.3f}: the chains disagree. Raise tune and draws, or use quadrature.")
        if r_hat > _HOPELESS_R_HAT:
            draws.unusable = f"NUTS did not converge. {draws.warnings[-1]}"
    if not (effective := np.minimum(bulk, tail).min()) >= 400:
        draws.warnings.append(f"The effective sample size (ESS) is only {effective:.0f}; 400 is needed. Raise draws.")
    return draws


class NutsFit(DrawsFit):
    def __init__(self, model: "Model", points: list[Point], stats: dict[str, np.ndarray]) -> None:
        surveys = filter(None, (model._survey, model._removal))
        self._parts = [diagnosed(survey, u, stats) for survey, u in zip(surveys, points, strict=True)]
        self._stats, self._shape = stats, stats["diverging"].shape
        super().__init__(model, "nuts", *self._parts)

    @property
    def diagnostics(self) -> dict[str, float]:
        """The divergences, the largest R-hat and the smallest effective sample sizes."""
        found = [part.diagnostics for part in self._parts]
        return {key: (min if key.startswith("ess") else max)(each[key] for each in found) for key in found[0]}

    @cached_property
    def idata(self) -> Any:
        """The posterior, sample stats, observed data and log-likelihood, for ArviZ. One point is one unit."""
        from ..models.sampling.arviz_versions import container

        return container(self._groups())

    def predictive(self, draws: int = 500, seed: int | None = None) -> Any:
        """Like `idata`, thinned to about `draws`, with prior and posterior predictive replays of the whole test.

        Each group has the units of `observed_data`, in its order. `time` and `failed` are what the test would record
        for a unit: use `time` with ArviZ's `loo_pit`. `lifetime` is its life without censoring: use that with
        `plot_ppc_censored(..., var_names="lifetime", extrapolation_factor=None)`.
        """
        from ..models.sampling import arviz_groups
        from ..models.sampling.arviz_versions import container

        model, posterior = self.model, self.model._survey.posterior
        step = max(1, self._engine.count // checks.whole(draws, "draws", 1))
        u = tuple(x.reshape(self._shape)[:, ::step].ravel() if np.ndim(x) else x for x in self._engine.u)
        shape = self._stats["diverging"][:, ::step].shape
        if model.sample.units * shape[0] * shape[1] > arviz_groups.MAX_CELLS:
            raise EstimateError(f"{model.sample.units:,} units are too many for {draws} replays. Ask for fewer draws.")
        rng = np.random.default_rng(checks.seed_or_fresh(self.seed if seed is None else seed))
        groups = {
            name: g.isel(draw=slice(None, None, step), missing_dims="ignore") for name, g in self._groups().items()
        }
        groups["observed_data"]["lifetime"] = groups["observed_data"]["time"]
        groups["constant_data"] = groups["observed_data"][["failed"]].rename(failed="lifetime")  # ArviZ's status
        replayed = arviz_groups.predictive_group(model.sample, model.family, u, shape, rng)
        groups["posterior_predictive"] = replayed.assign_coords(draw=groups["posterior"]["draw"])
        if model._specification.proper:
            shape = (1, shape[0] * shape[1])
            u = draw_from_prior(model._specification, posterior.priors, shape[1], rng)
            groups["prior"] = arviz_groups.draws_group(self._named(u, shape))
            groups["prior_predictive"] = arviz_groups.predictive_group(model.sample, model.family, u, shape, rng)
        return container(groups)

    @lm.quietly
    def _named(self, u: Point, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        values = natural_values(self.model.family, u, self.model._specification.free)
        return {name: value.reshape(shape) for name, value in values.items()}

    def _groups(self, announce: bool = True) -> dict[str, Any]:
        from ..models.sampling import arviz_groups

        sample, u = self.model.sample, self._engine.u
        values = self._named(u, self._shape)
        if self._removal_engine:
            values["p"] = np.exp(self._removal_engine.u[0]).reshape(self._shape)
        groups = {"posterior": arviz_groups.draws_group(values), "sample_stats": arviz_groups.draws_group(self._stats)}
        if sample.units <= arviz_groups.MAX_CELLS // 10:
            groups["observed_data"] = arviz_groups.observed_group(sample)
        if sample.units * self._engine.count <= arviz_groups.MAX_CELLS:
            groups["log_likelihood"] = arviz_groups.log_likelihood_group(sample, self.model.family, u, self._shape)
        elif announce:
            warn(f"idata has no log_likelihood: {sample.units:,} units are too many. lb.compare gives LOO without it.")
        return groups

    def _facts(self) -> list[tuple[str, str]]:
        found, (chains, draws) = self.diagnostics, self._shape
        r_hat = "needs two chains" if np.isnan(found["r_hat"]) else f"{found['r_hat']:.3f}"
        run = f"{chains} chains of {draws:,} by {self._options['sampler']}, seed {self.seed}"
        if self._options["target_accept"] != USUAL_ACCEPT:
            run += f", target_accept {self._options['target_accept']:g}"
        return [
            ("Draws", run),
            (
                "Diagnostics",
                f"{found['divergences']} divergences, R-hat {r_hat}, "
                f"bulk ESS {found['ess_bulk']:,.0f}, tail ESS {found['ess_tail']:,.0f}",
            ),
        ]

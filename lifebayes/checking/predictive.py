"""Prior and posterior predictive replays of a test, as ArviZ groups."""

from typing import Any

import numpy as np

from ..fits.results.arviz_data import parameter_values
from ..fits.results.nuts import NutsResult
from ..likelihoods import checks
from ..likelihoods.codes import TOO_LARGE
from ..likelihoods.errors import EstimateError
from ..likelihoods.unit_replays import MAX_CELLS
from ..models.posterior import draw_from_prior
from ..progress import working


@working("Replaying the test")
def predictive_groups(fit: NutsResult, draws: int, seed: int | None) -> Any:
    from ..models.sampling import arviz_groups
    from ..models.sampling.arviz_versions import container

    sample, lifetimes, posterior = fit.problem.sample, fit.problem.lifetimes.parts[0], fit.problem.survey.posterior
    step = max(1, fit.engine.count // checks.whole(draws, "draws", 1))
    u = tuple(x.reshape(fit.shape)[:, ::step].ravel() if np.ndim(x) else x for x in fit.engine.u)
    shape = (fit.shape[0], len(range(0, fit.shape[1], step)))
    if max(sample.units, len(sample.count)) * shape[0] * shape[1] > MAX_CELLS:
        raise EstimateError(TOO_LARGE(f"{sample.units:,} units are too many for {draws} replays. Ask for fewer draws."))
    rng = np.random.default_rng(checks.seed_or_fresh(fit.seed if seed is None else seed))
    groups = {name: g.isel(draw=slice(None, None, step), missing_dims="ignore") for name, g in fit.groups().items()}
    if not sample.sequence:
        groups["observed_data"]["lifetime"] = groups["observed_data"]["time"]
        groups["constant_data"] = groups["observed_data"][["failed"]].rename(failed="lifetime")  # ArviZ's status
    replayed = arviz_groups.predictive_group(sample, lifetimes, u, shape, rng)
    groups["posterior_predictive"] = replayed.assign_coords(draw=groups["posterior"]["draw"])
    if posterior.specification.proper:
        shape = (1, shape[0] * shape[1])
        u = draw_from_prior(posterior.specification, posterior.priors, shape[1], rng)
        values = parameter_values(fit.problem, [u])
        groups["prior"] = arviz_groups.parameters_group({name: x.reshape(shape) for name, x in values.items()})
        groups["prior_predictive"] = arviz_groups.predictive_group(sample, lifetimes, u, shape, rng)
    return container(groups)

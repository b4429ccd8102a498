"""Importance sampling, from an adapted mixture of Student t distributions or from Sultan et al.'s proposal."""

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError, unknown
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Option, Piece, Spelled, warning
from ...models.answers import raise_if_failed
from ...models.batch_posterior import require_few_batches
from ...models.priors.distributions import Gamma, LogFlat
from ..codes import NOT_CONVERGED, UNSUITABLE_METHOD
from ..numerics.weights import effective_size, pareto_k
from ..peaks.shares import covering_mixture
from ..survey import Survey
from .draws import Draws

WEIGHTS_COLLAPSED = warning("weights_collapsed", "Few of the importance sampler's draws carry any weight.")


@lm.quietly
def importance(survey: Survey, draws: int, rng: np.random.Generator, proposal: str) -> tuple[Point, np.ndarray]:
    """Flat draws in log space, and the logs of their weights."""
    if proposal not in ("student", "sultan"):
        raise unknown("proposal", proposal, ("student", "sultan"))
    require_few_batches(survey.posterior, "Importance sampling")
    raise_if_failed(survey.failure)
    return (_student if proposal == "student" else _sultan)(survey, draws, rng)


def weighed(survey: Survey, u: Point, log_weights: np.ndarray, proposal: str) -> Draws:
    """The draws with their diagnostics."""
    result = Draws("importance", survey, u, log_weights)
    effective, tail = effective_size(log_weights), pareto_k(log_weights)
    result.diagnostics = {"draws": result.count, "ess": effective, "pareto_k": tail}
    remedy: list[Piece] = ["Raise ", Option("draws"), ", or use quadrature or nuts."]
    if proposal == "sultan":
        remedy = ["Use the default proposal."]
    if survey.posterior.family.has_rival_groups:
        remedy = ["Use smc."]
    if has_collapsed(result.diagnostics):
        message = WEIGHTS_COLLAPSED(
            f"The importance weights have collapsed: {effective:.0f} of {result.count:,} draws are effective "
            f"(Pareto k = {tail:.2f}). ",
            *remedy,
        )
        result.warnings.append(message)
        if effective < 10:
            result.unusable = NOT_CONVERGED(message)
    return result


def has_collapsed(diagnostics: dict[str, float]) -> bool:
    """Among nearly equal weights the tail's shape is noise, and harmless."""
    effective, draws = diagnostics["ess"], diagnostics["draws"]
    return effective < max(100, draws / 20) or (diagnostics["pareto_k"] > 0.7 and effective < draws / 2)


def _student(survey: Survey, draws: int, rng: np.random.Generator) -> tuple[Point, np.ndarray]:
    survey = survey.straightened()
    mixture = covering_mixture(survey.posterior, survey.peaks, rng)
    z = mixture.draw(draws, rng)
    log_density, u = survey.posterior.evaluate(z[None])
    return tuple(value[0] if np.ndim(value) else value for value in u), log_density[0] - mixture.log_density(z)


def _sultan(survey: Survey, draws: int, rng: np.random.Generator) -> tuple[Point, np.ndarray]:
    """The posterior of the failures alone: alpha from its marginal, then lam from a gamma. Removals weigh the draws."""
    posterior = survey.posterior
    priors = {slot.name: slot.prior for slot in posterior.slots}
    on_lam = priors.get("lam")
    suits = isinstance(priors.get("alpha"), LogFlat) and isinstance(on_lam, Gamma) and not on_lam.needs()
    if (
        posterior.family.text != "inverse_weibull"
        or not suits
        or posterior.rule
        or posterior.specification.joints
        or "exact" not in posterior.rows.blocks
    ):
        raise EstimateError(
            UNSUITABLE_METHOD(
                "Sultan et al.'s proposal needs timed failures, the inverse_weibull family and their prior, ",
                Spelled("lb.paper_prior('sultan', a=..., b=...)", "--prior 'sultan(a=...,b=...)'"),
                ". Use the default proposal.",
            )
        )
    assert isinstance(on_lam, Gamma)
    log_t, count = posterior.rows.log_times["exact"][0][0], posterior.rows.blocks["exact"].count[0]
    m = count.sum()

    def log_rate(log_alpha: np.ndarray) -> np.ndarray:
        return np.logaddexp(np.log(on_lam.rate), lm.log_sum_exp(np.log(count) - np.exp(log_alpha)[:, None] * log_t))

    def log_marginal(log_alpha: np.ndarray) -> np.ndarray:
        return m * log_alpha - np.exp(log_alpha) * (count @ log_t) - (m + on_lam.shape) * log_rate(log_alpha)

    edges = survey.peak.z[0, 0] + np.linspace(-12, 6, 4001)
    for _ in range(2):
        chances = special.softmax(log_marginal((edges[:-1] + edges[1:]) / 2))
        cells, used = edges, np.flatnonzero(chances > 1e-16)
        edges = np.linspace(edges[max(used[0] - 1, 0)], edges[min(used[-1] + 2, 4000)], 4001)
    cell = rng.choice(len(chances), draws, p=chances)
    log_alpha = rng.uniform(cells[cell], cells[cell + 1])
    u = (log_alpha, np.log(rng.standard_gamma(m + on_lam.shape, draws)) - log_rate(log_alpha))
    of_failures = count @ posterior.family.law.log_pdf(log_t[:, None], *u)
    log_weights = posterior.log_likelihood(tuple(value[None] for value in u))[0] - of_failures
    return u, np.where(np.isnan(log_weights), -np.inf, log_weights)

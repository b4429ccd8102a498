"""A fit as the prior of the next one."""

from typing import Any

from ...analytic.codes import NEEDS_POSTERIOR
from ...likelihoods import checks
from ...likelihoods.codes import BAD_VALUE
from ...likelihoods.errors import DataError, EstimateError, quoted, warn
from ...likelihoods.notices import warning
from ...models.answers import raise_if_failed
from ...models.batch_posterior import MANY_BATCHES
from ...models.codes import BAD_TARGET
from ...models.priors.distributions import Prior
from ...models.regression.columns import MAX_COEFFICIENTS
from ..model.earlier import EarlierFit
from ..model.marginals import marginal_of
from .bayesian import RESTING_ON_THE_DEFAULT, ApproximateResult
from .result import Result

CARRIES_THE_DEFAULT = warning(
    "carries_the_default", "A parameter is carried over from a fit that rests on the default prior."
)


def as_prior(fit: Result[Any], name: Any, weight: float) -> Prior:
    """Whatever the method, it is the exact posterior of the fit's model."""
    if not isinstance(fit, ApproximateResult) or fit.method == "e_bayes":
        raise EstimateError(
            NEEDS_POSTERIOR(f"A fit by {fit.method} has no one posterior to carry over. Use quadrature or nuts.")
        )
    if not 0 < checks.finite(weight, "weight") <= 1:
        raise DataError(
            BAD_VALUE(
                f"weight is the share of the earlier data that counts: above 0 and at most 1, not {quoted(weight)}."
            )
        )
    if fit.problem.linear.has_many_batches:  # its survey's density is only approximate
        raise EstimateError(
            MANY_BATCHES(
                f"Nothing can be carried over from a fit with over {MAX_COEFFICIENTS} coefficients and batch effects. "
                "Combine the samples and fit them together, or state a prior from a parameter's interval."
            )
        )
    earlier = EarlierFit(fit.problem, float(weight))
    raise_if_failed(earlier.survey.failure)
    if name is None:
        earlier.require_portable()
        return earlier
    if fit.problem.surveys.holding(target := fit.problem.target(name)):
        raise DataError(
            BAD_TARGET(f"{target.name} belongs to the removals, which are not carried over. Give p a Beta prior.")
        )
    marginal = marginal_of(earlier.survey, target, earlier.origin)
    if any(code.among(fit.warnings) for code in RESTING_ON_THE_DEFAULT):
        warn(
            CARRIES_THE_DEFAULT(
                f"The earlier fit rests on the default prior, and so may this prior on {marginal.name}, though it will "
                "be taken as stated. Carry over the whole fit, or state a prior yourself."
            )
        )
    return marginal

"""Notice stated priors that hold a fit far from its data.

A narrow prior hardly gives way, and a shape or a slope can bend until a misplaced prior is met. The posterior then lies
well inside every prior, and only the likelihood shows that something is wrong.
"""

from scipy import special

from ...analytic.codes import PRIOR_CONFLICT
from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError, harmless
from ...likelihoods.notices import Notice
from ..model.problem import Problem
from .rivals import maximum_of

_CLEAR = 1e-3  # a prior that holds the truth is doubted less often than this


def allowance(parameters: int, failures: int) -> float:
    """With few failures the chi-square rejects too often: two that happen to lie close give any shape at all."""
    return max(1 - (parameters - 1) / max(failures, 1), 0.5)


@lm.quietly
def overruled_data(problem: Problem) -> list[Notice]:
    """A warning if the posterior's peak lies outside a very wide likelihood-ratio region."""
    linear, survey = problem.linear, problem.survey
    priors = problem.lifetimes.stated_priors
    stated = [name for name, prior in priors.items() if prior and prior.proper and name not in problem.defaults]
    # Batch effects have no MLE, and a mixture's highest peak may be a spurious one.
    if not stated or linear.batches or problem.family.has_rival_groups:
        return []
    try:
        best = maximum_of(problem)
    except EstimateError:
        return []
    at_peak = survey.posterior.log_likelihood(survey.posterior.point(survey.peak.z[:, :, None]))[0, 0]
    ratio = 2 * (best.loglik - at_peak)
    if not ratio * allowance(best.size, problem.sample.failures) > special.chdtri(len(stated), _CLEAR):
        return []
    message = (
        f"The data are at odds with the prior on {' or '.join(stated)} (likelihood ratio {ratio:.3g}). Check the "
        "prior, and that it is in the data's time unit."
    )
    moved = [problem.family.names[at] for each in linear.predictors for at in linear.moved_by(each)]
    for name in dict.fromkeys(name for name in moved if name in stated):
        message += (
            f" Under this formula {name} is an intercept: its value with every term at 0. For what you know of life at "
            "one condition, give a prior such as 'B10 at NAME=VALUE'."
        )
    return [PRIOR_CONFLICT(harmless(message))]

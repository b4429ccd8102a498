"""Notice stated priors that hold a regression far from its data.

A slope can bend until a misplaced prior on the intercept is met. The posterior then lies well inside every prior, and
only the likelihood shows that something is wrong.
"""

from scipy import special

from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError, harmless
from .problem import Problem
from .rivals import maximum_of

_CLEAR = 1e-4  # as rare as four standard deviations, at which any other prior is called at odds with the data


@lm.quietly
def overruled_data(problem: Problem) -> list[str]:
    """A warning if the posterior's peak lies outside a very wide likelihood-ratio region."""
    rule, survey = problem.rule, problem.survey
    stated = [slot.name for slot in problem.lifetimes.slots if slot.name not in problem.defaults]
    if rule is None or rule.batches or not stated:
        return []
    try:
        best = maximum_of(problem)
    except EstimateError:
        return []
    at_peak = survey.posterior.log_likelihood(survey.posterior.point(survey.peak.z[:, :, None]))[0, 0]
    ratio = 2 * (best.loglik - at_peak)
    if not ratio > special.chdtri(best.size, _CLEAR):
        return []
    message = f"The data are at odds with the prior on {' or '.join(stated)} (likelihood ratio {ratio:.3g}). Check it."
    moved = [problem.family.names[position] for each in rule.predictors for position in rule.moved_by(each)]
    for name in dict.fromkeys(name for name in moved if name in stated):
        message += (
            f" Under this formula {name} is an intercept: its value with every term at 0. For what you know of life at "
            "one condition, give a prior such as 'B10 at NAME=VALUE'."
        )
    return [harmless(message)]

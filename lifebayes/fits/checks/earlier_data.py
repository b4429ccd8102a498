"""Notice new data that conflict with the earlier fit that is their prior.

The posterior's peak is a compromise. What it costs the new likelihood, and the earlier posterior, adds up to the
likelihood ratio of "each test has its own parameters" to "they share them".
"""

from scipy import special

from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError
from ...likelihoods.notices import Notice, Spelled, warning
from ..model.earlier import EarlierFit
from ..model.problem import Problem
from .overruling import allowance
from .rivals import highest_reached

EARLIER_DATA_CONFLICT = warning("earlier_data_conflict", "The data disagree with the earlier fit that is their prior.")
_CLEAR = 0.01  # two tests of one population are doubted about this often


@lm.quietly
def conflict_with(earlier: EarlierFit, problem: Problem) -> list[Notice]:
    survey, before = problem.survey, earlier.survey
    u = survey.posterior.point(survey.peak.z[:, :, None])
    at_peak = survey.posterior.log_likelihood(u)[0, 0]
    try:
        best = highest_reached(problem).loglik if problem.sample.failures else 0.0
    except EstimateError:
        best = at_peak
    cost_to_earlier = before.peak.height[0] - before.posterior.log_density(before.posterior.encode(u))[0, 0]
    ratio, size = 2 * (max(best - at_peak, 0.0) + cost_to_earlier), survey.posterior.dimension
    if not ratio * allowance(size, problem.sample.failures) > special.chdtri(size, _CLEAR):
        return []
    return [
        EARLIER_DATA_CONFLICT(
            f"These data conflict with the earlier fit that is their prior (likelihood ratio {ratio:.3g} on {size} "
            "degrees of freedom), so the answer is a blend that may suit neither. Check that both are of one "
            "population and one time unit; or count the earlier data for less, as with ",
            Spelled("as_prior(weight=0.2)", "--prior 'FILE, weight=0.2'"),
            ".",
        )
    ]

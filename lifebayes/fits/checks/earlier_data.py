"""Notice new data that conflict with the earlier fit that is their prior, or that repeat its data.

The posterior's peak is a compromise. What it costs the new likelihood, and the earlier posterior, adds up to the
likelihood ratio of "each test has its own parameters" to "they share them".
"""

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError
from ...likelihoods.notices import Notice, Spelled, warning
from ...likelihoods.rows import Rows
from ..model.earlier import EarlierFit
from ..model.problem import Problem
from .overruling import allowance
from .rivals import highest_reached

EARLIER_DATA_CONFLICT = warning("earlier_data_conflict", "The data disagree with the earlier fit that is their prior.")
DATA_USED_TWICE = warning("data_used_twice", "The sample repeats the failures of an earlier fit that is its prior.")
_BEYOND_CHANCE = 3  # distinct failure times in common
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


def repeated_data(problem: Problem) -> list[Notice]:
    """The usual cause is a file that has grown since it was first fitted."""
    times = _failure_times(problem.survey.posterior.rows)
    earlier = (each.rows for joint in problem.specification.joints for each in joint.earlier)
    if not any(_repeats(times, _failure_times(rows)) for rows in earlier):
        return []
    return [
        DATA_USED_TWICE(
            "Every failure time of an earlier fit in the prior is in this sample too. If they are the same units, they "
            "count twice and the intervals are too narrow. Leave them out of the sample, or fit all the data under the "
            "first prior."
        )
    ]


def _repeats(times: dict[float, float], before: dict[float, float]) -> bool:
    if len(before) < _BEYOND_CHANCE or not before.keys() <= times.keys():
        return False
    is_untied = max(times.values()) == 1
    return is_untied or _shares(before) == _shares(times)  # rounded times recur by chance, but not their counts


def _failure_times(rows: Rows) -> dict[float, float]:
    """With the count at each."""
    if (exact := rows.blocks.get("exact")) is None:
        return {}
    times, index = np.unique(exact.times[0][0], return_inverse=True)
    return dict(zip(times, np.bincount(index, exact.count[0]), strict=True))


def _shares(counts: dict[float, float]) -> dict[float, float]:
    """These are free of an earlier fit's weight."""
    total = sum(counts.values())
    return {time: round(count / total, 12) for time, count in counts.items()}

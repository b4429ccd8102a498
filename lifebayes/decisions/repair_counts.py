"""The repairs to come. Under minimal repair they are Poisson, given the parameters."""

import numpy as np
from scipy import special

from ..fits.model.problem import Problem
from ..likelihoods import logmath as lm
from ..likelihoods.codes import DOES_NOT_EXIST
from ..likelihoods.errors import EstimateError, warn
from ..likelihoods.notices import warning
from ..likelihoods.sequences.histories import SYSTEM
from ..predictions.failure_counts import NEARLY_NORMAL, Mixture
from .lots import Lots
from .period_counts import Count
from .scenarios import Scenarios

FAR_REPAIRS = warning("far_repairs", "Most of a forecast of repairs lies at ages well beyond any in the log.")
ONE_PACE = warning("one_pace", "Several new systems are forecast as if all had one pace, so the interval is too wide.")
_TILE = 200_000  # numbers worked on at once
_NUMBERS = np.arange(2 * int(NEARLY_NORMAL))  # all that a Poisson count of a smaller mean can be, to 1e-17
_LARGEST = 1e15  # a count that floats still hold exactly
_FAR = 1.5  # times the oldest age in the data


@lm.quietly
def repairs_due(lots: Lots, cases: Scenarios, closings: np.ndarray) -> np.ndarray:
    """The whole fleet's expected repairs, as (scenarios, times), from each lot's own times from now."""
    now = lots.ages[:, None]
    ages, parts = np.maximum(np.hstack([now, now + closings]), 0), []
    for tile in cases.tiles(_TILE // max(ages.size, 1)):
        hazard = tile.cumulative_hazard(ages)
        more = np.nan_to_num(hazard[..., 1:] - hazard[..., :1], nan=np.inf, posinf=np.inf)
        parts.append(lots.count @ np.maximum(more, 0))
    return np.concatenate(parts)


def repair_counts(problem: Problem, lots: Lots, cases: Scenarios) -> tuple[list[Count], list[Count]]:
    """The count of each period, and the total up to the end of each."""
    warn_of_one_pace(problem, lots)
    oldest_seen = problem.sample.recorded.max()
    within = np.clip(_FAR * oldest_seen - lots.ages[:, None], 0, lots.closings[:, -1:])
    due = repairs_due(lots, cases, np.hstack([lots.closings, within]))
    totals, near = due[:, :-1], cases.weights @ due[:, -1]
    if not totals.max() < _LARGEST:
        words = "The model allows repairs without limit by then. Forecast a shorter time, or state a prior."
        raise EstimateError(DOES_NOT_EXIST(words))
    if near < cases.weights @ totals[:, -1] / 2:
        warn(
            FAR_REPAIRS(
                f"Most of these repairs come after age {_FAR * oldest_seen:g}, and the log ends at {oldest_seen:g}. "
                "The interval holds only if the rate goes on as the family says."
            )
        )
    periods = np.maximum(np.diff(totals, axis=1, prepend=0), 0)
    return [_count(means, cases.weights) for means in periods.T], [_count(means, cases.weights) for means in totals.T]


def warn_of_one_pace(problem: Problem, lots: Lots) -> None:
    """A prediction draws one effect for a new batch, and here each system is a batch of its own."""
    if SYSTEM in problem.unnamed_batches and lots.count.sum() > 1:
        warn(
            ONE_PACE(
                "These new systems are all given one unknown pace, though each will have its own. An expected count "
                "holds, but an interval is too wide, and a wait is off. Ask about one system at a time."
            )
        )


def _count(means: np.ndarray, weights: np.ndarray) -> Count:
    """Every cumulant of a Poisson count is its mean."""
    mean, wide = float(weights @ means), means >= NEARLY_NORMAL
    small = means[~wide, None]
    masses = weights[~wide] @ np.exp(
        _NUMBERS * np.log(np.maximum(small, 1e-300)) - small - special.gammaln(_NUMBERS + 1)
    )
    mixture = Mixture(_NUMBERS, masses, np.tile(means[wide], (4, 1)), weights[wide])
    return Count(mean, float(np.sqrt(mean + weights @ (means - mean) ** 2)), mixture)


def chance_of_repairs(j: int, lots: Lots, cases: Scenarios, time: float) -> float:
    """That j or more come within this time."""
    return float(cases.weights @ special.gammainc(j, repairs_due(lots, cases, np.array([[time]]))[:, 0]))

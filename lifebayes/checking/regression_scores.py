"""LOO of any model: by quadrature up to three parameters, and importance beyond."""

from dataclasses import replace

import numpy as np

from ..analytic.codes import NO_LOO
from ..analytic.survey import Survey
from ..fits.model.problem import Problem
from ..fits.model.weighed import Weighed, is_collapsed, weighed_posterior
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError
from ..likelihoods.observations import Observations
from ..models.posterior import Posterior
from .loo import holds_an_end, scores_on_grid

MOST_ROWS = 3_000  # rows under different conditions cannot be condensed, and each meets every node or draw
_MOST_REFITS = 12  # of a model by importance sampling, for units that sway it too far to be weighed out
_CELLS = 1_000_000  # rows times points at once


@lm.quietly
def left_out_scores(problem: Problem, whole: Weighed) -> np.ndarray:
    """As `leave_one_out`, with each row under its own conditions and cause. A unit's batch stays in."""
    sample = problem.sample
    scores, step = np.empty(len(sample.count)), max(1, _CELLS // len(whole.log_weights))
    for start in range(0, len(scores), step):
        rows = slice(start, start + step)
        ends = {name: getattr(sample, name)[rows] for name in ("lower", "upper", "count", "entry")}
        some = replace(
            sample, **ends, limit=sample.limits[rows], cause=None if sample.cause is None else sample.cause[rows]
        )
        family, own = problem.lifetimes.parts[0].by_row(whole.u, rows)
        scores[rows] = _weighed_out(whole, some.row_log_likelihood(family, own).T)
    points = tuple(value[None] if np.ndim(value) else value for value in whole.u)
    scores[holds_an_end(sample, problem.survey.posterior, points, np.exp(whole.log_weights - whole.log_evidence))] = (
        np.nan
    )
    swaying = np.flatnonzero(~np.isfinite(scores))
    if whole.quadrature is None and len(swaying) > _MOST_REFITS:
        raise EstimateError(
            NO_LOO(f"There is no LOO: {len(swaying)} rows each sway the posterior too far to be weighed out.")
        )
    for row in swaying.tolist():
        rest = weighed_posterior(Survey(_without(row, sample, problem.survey.posterior)))
        scores[row] = whole.log_evidence - rest.log_evidence
    return scores


def _weighed_out(whole: Weighed, log_likelihoods: np.ndarray) -> np.ndarray:
    """From (rows, points) log-likelihoods; NaN where the points do not reach the posterior without the unit."""
    if whole.quadrature:
        return scores_on_grid(whole.quadrature.resolved_grid(), log_likelihoods)
    tilted = np.where(whole.log_weights > -np.inf, whole.log_weights - log_likelihoods, -np.inf)
    return np.array([np.nan if is_collapsed(each) else whole.log_evidence - lm.log_sum_exp(each) for each in tilted])


def _without(row: int, sample: Observations, posterior: Posterior) -> Posterior:
    """Under the same prior and in the same coordinates, though both would move with the data."""
    rest = replace(sample, count=sample.count - (np.arange(len(sample.count)) == row))
    return Posterior.of(posterior.written_out, posterior.parts[0].batch_of(rest))

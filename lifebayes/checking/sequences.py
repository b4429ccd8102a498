"""Tests of fit and cross-validation for repairs and records, whose rows are not independent."""

import numpy as np

from ..analytic.codes import NO_LOO
from ..analytic.methods.grid import Grid
from ..analytic.methods.quadrature import Quadrature
from ..analytic.survey import Survey
from ..fits.model.problem import Problem
from ..likelihoods import logmath as lm
from ..likelihoods.combining import rows_of
from ..likelihoods.errors import EstimateError
from ..likelihoods.families.formulas import Point
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.histories import LOWER_RECORDS, histories
from ..models.posterior import Posterior
from .loo import scores_on_grid
from .residuals import on_the_hazard_scale

NO_LOO_OF_SEQUENCES = NO_LOO(
    "For repairs and records, LOO leaves out one system at a time. It needs several systems, and a model of up to "
    "three parameters with no formula."
)
_CELLS = 2_000_000  # rows times nodes, worked on at once


@lm.quietly
def sequence_distances(problem: Problem, sample: Observations, source: np.ndarray, u: Point) -> np.ndarray:
    """D, W^2 and A^2 of each failure's share of its system's whole cumulative hazard, which is uniform (Crow, 1974)."""
    found = histories(sample)
    if problem.rule:
        level = np.log(on_the_hazard_scale(sample, source, problem.rule, u).lower)
    else:
        level = problem.family.law.log_cumulative_hazard(np.log(sample.lower), *u)
    level = lm.other_tail(level) if problem.sample.sequence == LOWER_RECORDS else level
    shares = np.exp(level - level[found.last[found.system]])[sample.upper < np.inf]
    shares = np.sort(np.maximum(shares[shares < 1], 1e-300))
    if not (n := len(shares)):
        return np.zeros(3)
    middles = (np.arange(n) + 0.5) / n
    anderson_darling = -n - 2 * middles @ (np.log(shares) + np.log1p(-shares[::-1]))
    gaps = shares - middles
    return np.array([np.abs(gaps).max() + 0.5 / n, gaps @ gaps + 1 / (12 * n), anderson_darling])


@lm.quietly
def leave_one_system_out(sample: Observations, posterior: Posterior, grid: Grid) -> np.ndarray:
    """The log predictive density of each system's whole history, given the other systems."""
    found = histories(sample)
    if len(found.first) < 2:
        raise EstimateError(NO_LOO_OF_SEQUENCES)
    u, step = tuple(map(np.ravel, grid.u)), max(1, _CELLS // grid.weights.size)
    scores = []
    for first, last in zip(found.first, found.last + 1, strict=True):
        parts = (rows_of(sample, np.arange(start, min(start + step, last))) for start in range(first, last, step))
        own = sum(part.row_log_likelihood(posterior.family, u).sum(axis=1) for part in parts)
        score = scores_on_grid(grid, np.where(np.isnan(own), -np.inf, own)[None])[0]
        if not np.isfinite(score):  # the grid cannot resolve it, so the others are fitted under the same prior
            others = rows_of(sample, np.flatnonzero(found.system != found.system[first]))
            refit = Quadrature(Survey(Posterior(posterior.written_out, others.rows)))
            score = grid.log_evidence[0] - refit.log_evidence().one()
        scores.append(score)
    return np.array(scores)

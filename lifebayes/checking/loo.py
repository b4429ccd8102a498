"""Leave-one-out cross-validation by quadrature. One left-out point is one unit."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev

from ..analytic.codes import NO_LOO
from ..analytic.methods.grid import Grid
from ..analytic.methods.quadrature import Quadrature
from ..analytic.survey import Survey
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError
from ..likelihoods.families.formulas import Point
from ..likelihoods.observations import Observations
from ..models.posterior import Posterior

_DEGREES = (48, 192)  # of the polynomials tried for a large sample's scores
_SELDOM = 0.01  # a row that bounds a threshold in less of the posterior than this is weighed out like any other
_SERIES_ERROR = 1e-7  # allowed in a score, judged by the last quarter of the coefficients


def total_and_error(scores: np.ndarray, count: np.ndarray) -> tuple[float, float]:
    """The sum over units of their rows' scores, and its standard error."""
    total = float(count @ scores)
    return total, float(np.sqrt(count @ (scores - total / count.sum()) ** 2))


@lm.quietly
def leave_one_out(sample: Observations, posterior: Posterior, grid: Grid) -> np.ndarray:
    """The log predictive density of one unit of each row, given all the other units.

    It is 1 / E[1 / the unit's likelihood]. Where the grid cannot resolve that, the model is fitted again
    without the unit.
    """
    if sample.count.sum() < 2:
        raise EstimateError(NO_LOO("LOO needs at least two units."))
    rows = np.stack([sample.lower, sample.upper, sample.entry, sample.limits])
    (lower, upper, entry, limit), first, which = np.unique(rows, axis=1, return_index=True, return_inverse=True)
    scores = np.full(len(first), np.nan)
    for alike in (lower == upper, upper == np.inf, lower == 0):
        if (on_a_curve := alike & (entry == 0) & (limit == np.inf)).sum() > sum(_DEGREES):
            scores[on_a_curve] = _interpolated(sample, grid, lower[on_a_curve], upper[on_a_curve])
    left = np.isnan(scores)
    if left.any():
        scores[left] = _on_grid(sample, grid, lower[left], upper[left], entry[left], limit[left])
    scores[which.ravel()[holds_an_end(sample, posterior, grid.u, grid.weights[0])]] = np.nan
    for row in np.flatnonzero(~np.isfinite(scores)):
        scores[row] = grid.log_evidence[0] - _log_evidence_without(first[row], sample, posterior)
    return scores[which.ravel()]


def holds_an_end(sample: Observations, posterior: Posterior, u: Point, weights: np.ndarray) -> np.ndarray:
    """The rows that bound a threshold at these (1, points) values.

    Without such a row the posterior reaches where it now has no points at all, so no weighing can stand for a refit.
    """
    holds = np.zeros(len(sample.count), bool)
    for end in posterior.ends.values():
        log_times = end.log_bound[0]
        if end.moves:
            nearest = (end.sign * end.log_bounds(u)[0]).argmin(axis=-1)
            log_times = end.by_condition[0][0, np.flatnonzero(np.bincount(nearest, weights) > _SELDOM)]
        holds |= np.isin(np.log(sample.upper if end.sign > 0 else sample.lower), log_times)
    return holds


def _on_grid(
    sample: Observations, grid: Grid, lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, limit: np.ndarray
) -> np.ndarray:
    """The scores of such rows; NaN where the grid cannot resolve them."""
    scores, step = np.empty(len(lower)), max(1, 100_000 // grid.weights.size)
    for start in range(0, len(scores), step):
        rows = slice(start, start + step)
        part = replace(sample, lower=lower[rows], upper=upper[rows], entry=entry[rows], count=np.ones(len(lower[rows])))
        part = replace(part, cause=None, limit=limit[rows])
        by_row = part.row_log_likelihood(grid.posterior.family, tuple(map(np.ravel, grid.u)))
        scores[rows] = scores_on_grid(grid, by_row.T)
    return scores


def scores_on_grid(grid: Grid, log_likelihoods: np.ndarray) -> np.ndarray:
    """From (rows, nodes) log-likelihoods of one unit; NaN where the grid cannot resolve the score."""
    integral = grid.expectation(-log_likelihoods)
    resolved = (integral.roughness < 3e-3).all(axis=1) & (integral.ends < 1e-6).all(axis=1)
    return np.where(resolved, -np.log(integral.scaled) - integral.log_scale, np.nan)


def _interpolated(sample: Observations, grid: Grid, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The scores of many rows of one kind, from a Chebyshev series in log time; NaN if that does not converge."""
    survivors, found_failed = upper[0] == np.inf, lower[0] == 0
    log_t = np.log(lower if survivors else upper)

    def score(at: np.ndarray) -> np.ndarray:
        times, zeros = np.exp(at), np.zeros(len(at))
        never = zeros + np.inf
        return _on_grid(sample, grid, zeros if found_failed else times, never if survivors else times, zeros, never)

    for degree in _DEGREES:
        series = Chebyshev.interpolate(score, degree, [log_t.min(), log_t.max()])
        if np.abs(series.coef[-degree // 4 :]).sum() < _SERIES_ERROR:
            return series(log_t)
    return np.full(len(log_t), np.nan)


def _log_evidence_without(row: int, sample: Observations, posterior: Posterior) -> float:
    """Under the same prior, though a default one would move with the data."""
    count = sample.count - (np.arange(len(sample.count)) == row)
    kept = count > 0
    rest = replace(
        sample,
        lower=sample.lower[kept],
        upper=sample.upper[kept],
        entry=sample.entry[kept],
        count=count[kept],
        cause=None,
        limit=sample.limits[kept],
    )
    return Quadrature(Survey(Posterior(posterior.written_out, rest.rows))).log_evidence().one()

"""Leave-one-out cross-validation by quadrature. One left-out point is one unit."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..analytic.methods.quadrature import Quadrature
from ..analytic.survey import Survey
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError
from ..likelihoods.sample import Sample
from ..models.posterior import Posterior

if TYPE_CHECKING:
    from ..model import Model


def _with_counts(sample: Sample, rows: slice | np.ndarray, count: np.ndarray) -> Sample:
    return replace(
        sample, lower=sample.lower[rows], upper=sample.upper[rows], entry=sample.entry[rows], count=count[rows]
    )


@lm.quietly
def leave_one_out(model: "Model", quadrature: Quadrature) -> tuple[float, float]:
    """The expected log predictive density and its standard error.

    A unit's predictive density is 1 / E[1 / its likelihood]. Where the grid cannot resolve that, the
    model is fitted again without the unit.
    """
    sample, grid = model.sample, quadrature.resolved_grid()
    if sample.count.sum() < 2:
        raise EstimateError("LOO needs at least two units.")
    scores, step = np.empty(len(sample.count)), max(1, 1_000_000 // grid.weights.size)
    for start in range(0, len(scores), step):
        rows = slice(start, start + step)
        pointwise = _with_counts(sample, rows, sample.count)._row_log_likelihood(model.family._law, grid.u).T
        integral = grid.expectation(-pointwise)
        resolved = (integral.roughness < 3e-3).all(axis=1) & (integral.ends < 1e-6).all(axis=1)
        scores[rows] = np.where(resolved, -np.log(integral.scaled) - integral.log_scale, np.nan)
    posterior = model._survey.posterior
    slots = tuple(slot._replace(prior=prior) for slot, prior in zip(posterior.slots, posterior.priors, strict=True))
    for row in np.flatnonzero(~np.isfinite(scores)):
        count = sample.count - (np.arange(len(scores)) == row)
        rest = Posterior(replace(posterior.specification, slots=slots), _with_counts(sample, count > 0, count)._rows)
        scores[row] = grid.log_evidence[0] - Quadrature(Survey(rest)).log_evidence().one()
    total = float(sample.count @ scores)
    return total, float(np.sqrt(sample.count @ (scores - total / sample.count.sum()) ** 2))

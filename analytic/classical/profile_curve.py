"""A target's profile likelihood as a curve, by the penalty of `profile.py`, with all its points climbed at once."""

import numpy as np

from ...likelihoods.logmath import quietly
from ...models.targets.quantities import Quantity
from ..numerics.newton import Objective, maximise
from .mle import MaximumLikelihood
from .profile import penalised

_SHIFTS = 2 * np.sinh(np.linspace(-2.6, 2.6, 61))  # in standard errors: close at the peak, and far into a long tail
_VISIBLE = 5e-3  # of the peak's height


@quietly
def profile_curve(mle: MaximumLikelihood, quantity: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """The target's values in order, and the greatest likelihood with each, as a share of the peak's."""
    likelihood = mle.likelihood
    centre, error = (float(value[0]) for value in mle.link_error(quantity))

    def objective_of(index: np.ndarray) -> Objective:
        return penalised(mle, quantity, centre, error, _SHIFTS[index])

    starts, frames = (np.repeat(each, len(_SHIFTS), axis=0) for each in (mle.peak.z, mle.peak.frame))
    peaks = maximise(objective_of, starts, frames, iterations=60)
    u = likelihood.point(peaks.z[peaks.found].T[None])
    values, heights = np.ravel(quantity.value(u)), np.exp(np.ravel(likelihood.log_likelihood(u)) - mle.peak.height[0])
    kept = np.flatnonzero(np.isfinite(values) & (heights > _VISIBLE))
    order = kept[np.argsort(values[kept])]
    return values[order], heights[order]

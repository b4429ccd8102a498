"""Profile-likelihood intervals for any target.

The maximum of log L - penalty (link(target) - y)^2 lies on the profile curve whatever the penalty,
so no parameter has to be solved for. Moving y slides it along the curve.
"""

import numpy as np
from scipy import special

from ..likelihoods.errors import EstimateError
from ..likelihoods.logmath import quietly
from ..models.targets import Quantity
from .mle import MaximumLikelihood
from .numerics.newton import Peak, maximise

_ENDLESS = 60.0  # on the link scale: e^60 times the estimate


@quietly
def profile_interval(mle: MaximumLikelihood, quantity: Quantity, level: float) -> tuple[float, float]:
    """An end that the likelihood never closes is the end of the target's range."""
    wald = mle.interval(quantity, level).one()
    centre, error = (float(value[0]) for value in mle.link_error(quantity))
    if quantity.constant is not None or not error:
        return wald[0], wald[1]
    cutoff = float(special.ndtri((1 + level) / 2))
    low, high = (_end(mle, quantity, centre, sign * error, cutoff) for sign in (-1, 1))
    return low, high


def _end(mle: MaximumLikelihood, quantity: Quantity, centre: float, error: float, cutoff: float) -> float:
    from scipy.optimize import brentq

    likelihood = mle.likelihood
    visited: dict[float, Peak] = {0.0: mle.peak}

    def excess(shift: float) -> float:
        """The root of twice the drop in log-likelihood, less the cutoff, `shift` standard errors out."""

        def objective(z: np.ndarray) -> np.ndarray:
            u = likelihood.point(z)
            return likelihood.log_likelihood(u) - 15 * ((quantity.link(u) - centre) / error - shift) ** 2

        nearest = visited[min(visited, key=lambda other: abs(other - shift))]
        visited[shift] = peak = maximise(lambda _: objective, nearest.z, nearest.frame, tolerance=1e-10)
        drop = mle.peak.height[0] - likelihood.log_density(peak.z[:, :, None])[0, 0]
        if not drop > -1e-6:
            raise EstimateError(f"The profile of {quantity.name} could not be followed. Use the bootstrap.")
        return float(np.sqrt(2 * max(drop, 0))) - cutoff

    inside, outside = 0.0, cutoff / 2
    while excess(outside) < 0:
        if outside > 30 and abs(outside * error) > _ENDLESS:
            return quantity.upper if error > 0 else quantity.lower
        inside, outside = outside, outside * 1.5
    shift = brentq(excess, inside, outside, xtol=1e-9)
    if abs(excess(shift)) > 1e-4:
        raise EstimateError(f"The profile of {quantity.name} jumps between peaks. Use the bootstrap.")
    return float(np.ravel(quantity.value(likelihood.point(visited[shift].z[:, :, None])))[0])

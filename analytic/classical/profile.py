"""Profile-likelihood intervals for any target.

The maximum of log L - penalty (link(target) - y)^2 lies on the profile curve whatever the penalty,
so no parameter has to be solved for. Moving y slides it along the curve.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Point, first_point
from ...likelihoods.logmath import quietly
from ...models.targets.parameters import ParameterTarget
from ...models.targets.quantities import Quantity
from ..codes import NO_INTERVAL
from ..numerics.newton import Objective, Peak, maximise
from .mle import MaximumLikelihood

_ENDLESS = 60.0  # on the link scale: e^60 times the estimate
_PLATEAU = 3.0  # in standard errors; a profile level for so long has met a limit, beyond which lies only rounding
_ON_THE_CUTOFF = 1e-3  # in standard errors; over so short a step the profile is straight
_REMEDY = "Use the interval of a Bayesian fit."


class _Stop(NamedTuple):
    """A point on the profile curve."""

    peak: Peak
    excess: float  # the root of twice the drop in log-likelihood, less the cutoff
    link: float


class ProfileEnd(NamedTuple):
    value: float
    point: Point | None  # the parameters there; or on the way, if it is open
    is_open: bool = False  # whether the likelihood never closes on this side


def profile_interval(mle: MaximumLikelihood, quantity: Quantity, level: float) -> tuple[float, float]:
    """An end that the likelihood never closes is the end of the target's range."""
    low, high = profile_ends(mle, quantity, level)
    return low.value, high.value


@quietly
def profile_ends(mle: MaximumLikelihood, quantity: Quantity, level: float) -> list[ProfileEnd]:
    wald = mle.interval(quantity, level, "profile").one()
    centre, error = (float(value[0]) for value in mle.link_error(quantity))
    if quantity.constant is not None or not error:
        return [ProfileEnd(value, first_point(mle.u)) for value in wald]
    cutoff = float(special.ndtri((1 + level) / 2))
    known = _along_the_parameters(mle, cutoff) if mle.likelihood.rows.is_truncated else []
    links = np.array([centre, *(np.ravel(quantity.link(u))[0] for u in known)])
    ends = []
    for sign, limit in ((-1, quantity.lower), (1, quantity.upper)):
        farthest = np.nanmax(sign * (links - centre))
        endless = farthest > _ENDLESS or bool(sign > 0 and quantity.ever_failing and wald[1] == np.inf)
        end = ProfileEnd(limit, None, True) if endless else _end(mle, quantity, centre, sign * error, cutoff, {})
        if sign * (quantity.from_link(centre + sign * farthest * (1 - 1e-3)) - end.value) > 0:
            raise EstimateError(NO_INTERVAL(f"The profile of {quantity.name} jumps between peaks. {_REMEDY}"))
        ends.append(end)
    return ends


def penalised(
    mle: MaximumLikelihood, quantity: Quantity, centre: float, error: float, shift: float | np.ndarray
) -> Objective:
    """Its peak is on the profile, about `shift` standard errors out. Each climb may have a shift of its own."""
    likelihood = mle.likelihood

    def objective(z: np.ndarray) -> np.ndarray:
        u = likelihood.point(z.transpose(1, 0, 2).reshape(1, z.shape[1], -1))
        shifts = np.repeat(np.broadcast_to(shift, len(z)), z.shape[2])
        penalty = 15 * ((quantity.link(u) - centre) / error - shifts) ** 2
        return (likelihood.log_likelihood(u) - penalty).reshape(len(z), -1)

    return objective


def _along_the_parameters(mle: MaximumLikelihood, cutoff: float) -> list[Point]:
    """Points that every interval must hold.

    Under late entry the region bends back on itself: as a shape falls, the scale first rises and then drops to 0.
    """
    likelihood, stops = mle.likelihood, list[_Stop]()
    for slot in likelihood.slots:
        quantity = mle.quantity(ParameterTarget(likelihood.parameters[slot.position].name))
        centre, error = (float(value[0]) for value in mle.link_error(quantity))
        for sign in (-1, 1):
            visited: dict[float, _Stop] = {}
            with suppress(EstimateError):
                _end(mle, quantity, centre, sign * error, cutoff, visited)
            stops += visited.values()
    return [likelihood.point(stop.peak.z[:, :, None]) for stop in stops if stop.excess < 0]


def _end(
    mle: MaximumLikelihood, quantity: Quantity, centre: float, error: float, cutoff: float, visited: dict[float, _Stop]
) -> ProfileEnd:
    """`visited` is filled with the stops on the way, by their distance in standard errors."""
    from scipy.optimize import brentq

    likelihood = mle.likelihood
    visited[0.0] = _Stop(mle.peak, -cutoff, centre)

    def excess(shift: float) -> float:
        """Slide to `shift` standard errors out."""
        if shift in visited:
            return visited[shift].excess

        objective = penalised(mle, quantity, centre, error, shift)
        # Where the curve runs into a limit of the family the likelihood is level, and a climb that starts
        # there cannot come back. So one also starts from the estimate.
        nearest = visited[min(visited, key=lambda other: abs(other - shift))].peak
        starts, frames = np.vstack([nearest.z, mle.peak.z]), np.vstack([nearest.frame, mle.peak.frame])
        ends = maximise(lambda _: objective, starts, frames, tolerance=1e-10, level=1e-9)
        peak = ends.take(ends.height.argmax(axis=0, keepdims=True))
        u = likelihood.point(peak.z[:, :, None])
        drop = mle.peak.height[0] - likelihood.log_likelihood(u)[0, 0]
        if not drop > -1e-6:
            raise EstimateError(NO_INTERVAL(f"The profile of {quantity.name} could not be followed. {_REMEDY}"))
        visited[shift] = _Stop(peak, float(np.sqrt(2 * max(drop, 0))) - cutoff, float(np.ravel(quantity.link(u))[0]))
        return visited[shift].excess

    inside, outside = 0.0, cutoff / 2
    while excess(outside) < 0:
        last, before = visited[outside], visited[inside]
        moved = (last.link - before.link) / error
        has_levelled = moved > _PLATEAU and abs(last.excess - before.excess) < _ON_THE_CUTOFF
        if has_levelled or (outside > 30 and abs(outside * error) > _ENDLESS):
            on_the_way = visited[min(visited, key=lambda shift: abs(shift - _PLATEAU))].peak
            limit = quantity.upper if error > 0 else quantity.lower
            return ProfileEnd(limit, likelihood.point(on_the_way.z[:, :, None]), True)
        inside, outside = outside, outside * 1.5
    brentq(excess, inside, outside, xtol=1e-8)
    # Every stop is on the curve, so a straight line between the nearest on each side finishes the job.
    below = max((stop for stop in visited.values() if stop.excess <= 0), key=lambda stop: stop.excess)
    above = min((stop for stop in visited.values() if stop.excess >= 0), key=lambda stop: stop.excess)
    if min(-below.excess, above.excess) > _ON_THE_CUTOFF:
        raise EstimateError(NO_INTERVAL(f"The profile of {quantity.name} jumps between peaks. {_REMEDY}"))
    value = float(quantity.from_link(np.interp(0, [below.excess, above.excess], [below.link, above.link])))
    nearest = min(below, above, key=lambda stop: abs(stop.excess))
    return ProfileEnd(value, likelihood.point(nearest.peak.z[:, :, None]))

"""True values that a sample allows, at which to replay its test.

The likelihood says how far they reach, since truths drawn from the posterior would flatter the prior.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..analytic.classical.mle import MaximumLikelihood
from ..analytic.classical.profile import profile_ends
from ..analytic.numerics.newton import maximise
from ..analytic.survey import Survey
from ..fits.model.problem import Problem
from ..fits.results.classical import PointResult
from ..fits.results.result import Result
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.posterior import Posterior
from ..models.targets.parameters import ParameterTarget
from ..models.targets.target import Target
from ..tables import Reason, or_reason

CONFIDENCE = 0.95
DROP = float(special.ndtri((1 + CONFIDENCE) / 2)) ** 2 / 2  # in log-likelihood, at the ends of such an interval
_FAR = 3.0  # in posterior SDs: the truth tried on a side that the data leave open
_OPEN = 10.0  # in a coordinate, which is about a logarithm: a side that has not closed so far out is taken as open
_SAME = 1e-3  # of the spread of the truths


class Truth(NamedTuple):
    name: str
    u: Point | None  # the lifetimes' vector
    lacks: str = ""  # on a side that the data leave open: such as "upper limit on shape"


class Allowed(NamedTuple):
    tried: list[Truth]  # the fit's own estimate first
    unlimited: list[str]  # what the truths lack
    walked: list[str]  # the parameters that have no profile interval


@quietly
def allowed_truths(fit: Result[Any], target: Target) -> Allowed:
    """The estimate, the MLE, and both ends of the profile interval of the target and of each parameter."""
    problem, mle = fit.problem, fit.problem.survey.mle
    truths, walked = [Truth("estimate", _estimate(fit))], list(problem.lifetimes.free)
    if not mle.failure[0]:
        profiles = {each.name: or_reason(_at_the_ends, mle, each) for each in _profiled(problem, target)}
        truths += [Truth("MLE", _scalars(mle.u))]
        truths += [truth for ends in profiles.values() if not isinstance(ends, Reason) for truth in ends]
        walked = [name for name in walked if isinstance(profiles.get(name), Reason)]
    if walked and problem.survey.failure[0]:
        walked = []
    truths += [truth for name in walked for truth in _walked(problem.survey, name)]
    unlimited = list(dict.fromkeys(truth.lacks for truth in truths if truth.lacks))
    return Allowed(_distinct([truth for truth in truths if truth.u is not None]), unlimited, walked)


def _estimate(fit: Result[Any]) -> Point:
    if isinstance(fit, PointResult):
        return fit.best
    survey = fit.problem.survey
    return _scalars(survey.posterior.point(survey.peak.z[:, :, None]))


def _scalars(u: Point) -> Point:
    return tuple(x[0, 0] if np.ndim(x) else x for x in u)


def _profiled(problem: Problem, target: Target) -> list[Target]:
    """A parameter that a formula moves is left out: it is the value with every term at 0, far from the data."""
    own = (name for at, name in enumerate(problem.family.names) if at not in problem.linear.moved)
    parameters = [ParameterTarget(name) for name in own if name in problem.lifetimes.free and name != target.name]
    return [target, *parameters]


def _at_the_ends(mle: MaximumLikelihood, target: Target) -> list[Truth]:
    ends = profile_ends(mle, mle.quantity(target), CONFIDENCE)
    return [
        _on_one_side(side, target.heading, end.point and _scalars(end.point), end.is_open)
        for side, end in zip(("low", "high"), ends, strict=True)
    ]


def _on_one_side(side: str, name: str, u: Point | None, is_open: bool) -> Truth:
    lacks = f"{'lower' if side == 'low' else 'upper'} limit on {name}" if is_open else ""
    return Truth(f"{side} {name}", u, lacks)


def _walked(survey: Survey, name: str) -> list[Truth]:
    """One parameter, moved each way from the posterior's peak while the others keep to the posterior's ridge.

    The likelihood alone would send them to infinity, as it sends the scale when no unit failed.
    """
    posterior = survey.posterior
    position = posterior.specification.names.index(name)
    axis = [slot.position for slot in posterior.slots].index(position)
    ends = sorted((_walk(survey, axis, sign) for sign in (-1, 1)), key=lambda end: end[0][position])
    is_bounded = axis in posterior.ends  # as a threshold is, by 0 and the first failure
    return [
        _on_one_side(side, name, u, is_open and not is_bounded)
        for side, (u, is_open) in zip(("low", "high"), ends, strict=True)
    ]


def _walk(survey: Survey, axis: int, sign: int) -> tuple[Point, bool]:
    """Where the log-likelihood has fallen by `DROP`; or a far point, and True, if it never does."""
    from scipy.optimize import brentq

    posterior, peak = survey.posterior, survey.peak.z[0]
    sd, visited = float(np.sqrt(survey.peak.covariance[0, axis, axis])), {0.0: peak}

    def point(distance: float) -> Point:
        if distance not in visited:
            start = visited[min(visited, key=lambda other: abs(other - distance))].copy()
            start[axis] = peak[axis] + sign * distance
            visited[distance] = _on_the_ridge(posterior, start, axis)
        return posterior.point(visited[distance][None, :, None])

    def excess(distance: float) -> float:
        fall = posterior.log_likelihood(point(0.0)) - posterior.log_likelihood(point(distance))
        return float(np.nan_to_num(fall[0, 0])) - DROP

    inside, outside = 0.0, sd / 2
    while excess(outside) < 0:
        if outside > max(_OPEN, _FAR * sd):
            return _scalars(point(_FAR * sd)), True
        inside, outside = outside, 1.5 * outside
    return _scalars(point(brentq(excess, inside, outside, xtol=1e-3 * sd))), False


def _on_the_ridge(posterior: Posterior, start: np.ndarray, axis: int) -> np.ndarray:
    """The posterior's highest point with one coordinate held."""
    if posterior.dimension == 1:
        return start

    def height(others: np.ndarray) -> np.ndarray:
        return posterior.log_density(np.insert(others, axis, start[axis], axis=1))

    best = maximise(lambda _: height, np.delete(start, axis)[None], tolerance=1e-6)
    return np.insert(best.z[0], axis, start[axis])


def _distinct(truths: list[Truth]) -> list[Truth]:
    """With one free parameter, its ends are also the target's."""
    points = np.array([truth.u for truth in truths], float)
    tolerance = _SAME * np.nan_to_num(np.ptp(points, axis=0), posinf=0) + 1e-9
    return [
        truth
        for index, truth in enumerate(truths)
        if not np.isclose(points[:index], points[index], rtol=0, atol=tolerance).all(axis=1).any()
    ]

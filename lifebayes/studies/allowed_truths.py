"""True values that a sample allows, at which to replay its test.

All but the fit's own estimate come from the likelihood alone. Truths from the posterior would flatter the prior.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..analytic.classical.mle import MaximumLikelihood
from ..analytic.classical.profile import profile_ends
from ..fits.model.problem import Problem
from ..fits.results.classical import PointResult
from ..fits.results.result import Result
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.posterior import Likelihood
from ..models.targets.parameters import ParameterTarget
from ..models.targets.target import Target
from ..tables import Reason, or_reason

CONFIDENCE = 0.95
DROP = float(special.ndtri((1 + CONFIDENCE) / 2)) ** 2 / 2  # in log-likelihood, at the ends of such an interval
_STEPS = np.geomspace(1e-4, 30, 1500)  # along one coordinate, which is about a logarithm
_SAME = 1e-3  # of the spread of the truths


class Truth(NamedTuple):
    name: str
    u: Point | None  # the lifetimes' vector
    lacks: str = ""  # on a side that the data leave open: such as "upper limit on shape"


class Allowed(NamedTuple):
    tried: list[Truth]  # the fit's own estimate first
    unlimited: list[str]  # what the truths lack
    moved_alone: bool  # whether there was a profile that could not be followed


@quietly
def allowed_truths(fit: Result[Any], target: Target) -> Allowed:
    """The estimate, the MLE, and both ends of the profile interval of the target and of each parameter."""
    problem, mle = fit.problem, fit.problem.survey.mle
    has_mle, estimate = not mle.failure[0], _estimate(fit)
    centre = _scalars(mle.u) if has_mle else estimate
    truths = [Truth("estimate", estimate), Truth("MLE", centre)]
    profiles = [or_reason(_at_the_ends, mle, each) for each in _profiled(problem, target)] if has_mle else []
    followed = [ends for ends in profiles if not isinstance(ends, Reason)]
    truths += [truth for ends in followed for truth in ends]
    if moved_alone := not has_mle or len(followed) < len(profiles):
        truths += _moved_alone(Likelihood.of(problem.lifetimes.without_priors(), problem.surveys.batch), centre)
    unlimited = list(dict.fromkeys(truth.lacks for truth in truths if truth.lacks))
    return Allowed(_distinct([truth for truth in truths if truth.u is not None]), unlimited, moved_alone)


def _estimate(fit: Result[Any]) -> Point:
    if isinstance(fit, PointResult):
        return fit.best
    survey = fit.problem.survey
    return _scalars(survey.posterior.point(survey.peak.z[:, :, None]))


def _scalars(u: Point, column: int = 0) -> Point:
    return tuple(x[0, column] if np.ndim(x) else x for x in u)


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


def _on_one_side(side: str, name: str, u: Point | None, is_open: bool, how: str = "") -> Truth:
    lacks = f"{'lower' if side == 'low' else 'upper'} limit on {name}" if is_open else ""
    return Truth(f"{side} {name}{how}", u, lacks)


def _moved_alone(likelihood: Likelihood, centre: Point) -> Iterator[Truth]:
    """Each of the family's parameters, as far each way as it goes before the log-likelihood has fallen by `DROP`."""
    start = likelihood.encode(centre, margin=1e-6)
    for index, slot in enumerate(likelihood.slots):
        if slot.position in likelihood.linear.positions:
            continue
        for sign in (-1, 1):
            z = np.repeat(start, len(_STEPS), axis=2)
            z[0, index] += sign * _STEPS
            u = likelihood.point(z)
            heights, held = likelihood.log_likelihood(u)[0], u[slot.position][0]
            beyond = np.flatnonzero(heights < heights[0] - DROP)
            side = "high" if held[len(held) // 2] > held[0] else "low"
            last = _scalars(u, beyond[0] - 1) if len(beyond) else None
            yield _on_one_side(side, slot.name, last, last is None, " alone")


def _distinct(truths: list[Truth]) -> list[Truth]:
    """With one free parameter, its ends are also the target's."""
    points = np.array([truth.u for truth in truths], float)
    tolerance = _SAME * np.nan_to_num(np.ptp(points, axis=0), posinf=0) + 1e-9
    return [
        truth
        for index, truth in enumerate(truths)
        if not np.isclose(points[:index], points[index], rtol=0, atol=tolerance).all(axis=1).any()
    ]

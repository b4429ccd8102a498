"""Planning values: one guess at the parameters, or the posterior of a pilot test."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..analytic.methods.quadrature import Quadrature
from ..fits.classical import PointResult
from ..fits.result import Result
from ..likelihoods.errors import EstimateError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.specification import Specification
from ..predictions.prediction import thinned

_DRAWS = 250


class PlanningValues(NamedTuple):
    family: Distribution
    u: Point  # (points,) arrays
    weights: np.ndarray
    centre: Point  # (1,) arrays: where durations are computed
    free: list[int]
    pilot: Result[Any] | None  # where the points are a posterior


def from_guess(family: Distribution, params: Any, fixed: Mapping[str, float] | None) -> PlanningValues:
    specification = Specification.checked(family, None, fixed)
    return _at(
        specification, family.one_point({**specification.fixed, **params} if isinstance(params, Mapping) else params)
    )


def from_pilot(fit: Result[Any]) -> PlanningValues:
    specification = fit.problem.lifetimes
    return _at(specification, fit.best) if isinstance(fit, PointResult) else _from_posterior(specification, fit)


def _at(specification: Specification, u: Point) -> PlanningValues:
    point = tuple(np.reshape(value, 1) for value in u)
    free = sorted(slot.position for slot in specification.slots)
    return PlanningValues(specification.family, point, np.ones(1), point, free, None)


@quietly
def _from_posterior(specification: Specification, fit: Result[Any]) -> PlanningValues:
    survey = fit.problem.survey
    try:  # a few hundred grid nodes carry a posterior far better than as many draws
        u, weights = Quadrature(survey, quick=True).points() if survey.posterior.dimension < 3 else fit.points()
    except EstimateError:
        u, weights = fit.points()
    used = weights > 1e-6 * weights.max()
    u = tuple(np.broadcast_to(value, len(weights))[used] for value in u)
    u, weights = thinned(
        u, weights[used] / weights[used].sum(), _DRAWS if survey.posterior.dimension > 2 else 3 * _DRAWS
    )
    centre = _at(specification, survey.posterior.point(survey.peak.z[:, :, None]))
    return centre._replace(u=tuple(map(np.ravel, u)), weights=weights, pilot=fit)

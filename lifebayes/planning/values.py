"""Planning values: one guess at the parameters, or the posterior of a pilot test."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..analytic.methods.quadrature import Quadrature
from ..fits.classical import PointFit
from ..fits.fit import Fit
from ..likelihoods.errors import DataError, EstimateError
from ..likelihoods.families.distribution import Family
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.specification import Specification
from ..predictions.prediction import thinned

_DRAWS = 250


class PlanningValues(NamedTuple):
    family: Family
    u: Point  # (points,) arrays
    weights: np.ndarray
    centre: Point  # (1,) arrays: where durations are computed
    free: list[int]
    pilot: Fit | None  # where the points are a posterior


def planning_values(family: Any, params: Any, fixed: Mapping[str, float] | None) -> PlanningValues:
    if isinstance(family, Fit) and params is None:
        family, params = family.model.family, family
    family = Family.named(family)
    if not isinstance(params, Fit):
        specification = Specification.checked(family, None, fixed)
        u = family._one_point({**specification.fixed, **params} if isinstance(params, Mapping) else params)
        return _at(specification, u)
    if params.model.family is not family or fixed:
        raise DataError(f"The fit is of {params.model.family.name}, and brings its own family and fixed values.")
    specification = params.model._specification
    return _at(specification, params._best) if isinstance(params, PointFit) else _from_posterior(specification, params)


def _at(specification: Specification, u: Point) -> PlanningValues:
    point = tuple(np.reshape(value, 1) for value in u)
    free = sorted(slot.position for slot in specification.slots)
    return PlanningValues(specification.family, point, np.ones(1), point, free, None)


@quietly
def _from_posterior(specification: Specification, fit: Fit) -> PlanningValues:
    survey = fit.model._survey
    try:  # a few hundred grid nodes carry a posterior far better than as many draws
        u, weights = Quadrature(survey, quick=True).points() if survey.posterior.dimension < 3 else fit._points()
    except EstimateError:
        u, weights = fit._points()
    used = weights > 1e-6 * weights.max()
    u = tuple(np.broadcast_to(value, len(weights))[used] for value in u)
    u, weights = thinned(
        u, weights[used] / weights[used].sum(), _DRAWS if survey.posterior.dimension > 2 else 3 * _DRAWS
    )
    centre = _at(specification, survey.posterior.point(survey.peak.z[:, :, None]))
    return centre._replace(u=tuple(map(np.ravel, u)), weights=weights, pilot=fit)

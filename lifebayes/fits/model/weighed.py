"""Any posterior with its marginal likelihood: by quadrature up to three parameters, and by sampling beyond."""

from typing import NamedTuple

import numpy as np

from ...analytic.codes import NO_LOO
from ...analytic.methods import tempering
from ...analytic.methods.importance import has_collapsed, importance
from ...analytic.methods.quadrature import Quadrature
from ...analytic.numerics.student import log_constant
from ...analytic.numerics.weights import effective_size, pareto_k
from ...analytic.survey import Survey
from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Spelled
from .surveys import has_a_grid

_DRAWS = 20_000


class Weighed(NamedTuple):
    """A posterior as flat points, with weights whose sum is the marginal likelihood."""

    u: Point
    log_weights: np.ndarray
    quadrature: Quadrature | None = None

    @property
    def log_evidence(self) -> float:
        return float(lm.log_sum_exp(self.log_weights))


def weighed_posterior(survey: Survey) -> Weighed:
    """The seed is fixed, so that a ranking does not change from call to call."""
    posterior = survey.posterior
    if posterior.family.has_rival_groups:
        u, log_evidence = tempering.tempered(survey, _DRAWS, np.random.default_rng(0))
        if tempering.is_sticky((draws := tempering.diagnosed(survey, u)).diagnostics):
            raise EstimateError(draws.warnings[-1])
        return Weighed(u, draws.log_weights[0] + log_evidence)
    if has_a_grid(survey):
        engine = Quadrature(survey)
        log_evidence, grid = engine.log_evidence().one(), engine.resolved_grid()
        u = tuple(np.ravel(value) if np.ndim(value) else value for value in grid.u)
        return Weighed(u, grid.log_weights[0] - lm.log_sum_exp(grid.log_weights[0]) + log_evidence, engine)
    u, log_weights = importance(survey, _DRAWS, np.random.default_rng(0), "student")
    if is_collapsed(log_weights):
        raise EstimateError(
            NO_LOO(
                "The importance weights have collapsed. For LOO, give ",
                Spelled("a NUTS fit's idata to arviz.loo", "ArviZ a NUTS fit that --save wrote"),
                ".",
            )
        )
    return Weighed(u, log_weights - log_constant(posterior.dimension) - np.log(_DRAWS))


def is_collapsed(log_weights: np.ndarray) -> bool:
    found = {"draws": len(log_weights), "ess": effective_size(log_weights), "pareto_k": pareto_k(log_weights)}
    return has_collapsed(found)

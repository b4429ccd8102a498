"""Each method's name, and the code that runs it on a batch of samples."""

from collections.abc import Callable

import numpy as np

from ..analytic.amle import ApproximateMLE
from ..analytic.methods.base import Method
from ..analytic.methods.closed_form import closed_form
from ..analytic.methods.lindley import Lindley, LindleyAtMode
from ..analytic.methods.quadrature import Quadrature
from ..analytic.methods.tierney_kadane import TierneyKadane
from ..analytic.mle import PointEstimate, RemovalFraction
from ..analytic.survey import Survey
from ..likelihoods.errors import unknown
from ..models.posterior import Likelihood
from ..models.removals import REMOVAL

Engine = Method | PointEstimate

CLASSICAL = ("mle", "amle")
APPROXIMATE = ("lindley", "lindley_mode", "tierney_kadane")
RANDOM = ("importance", "nuts")
METHODS = (*CLASSICAL, "closed_form", *APPROXIMATE, "quadrature", *RANDOM)

_BAYESIAN: dict[str, Callable[[Survey], Method]] = {
    "closed_form": closed_form,
    "lindley": Lindley,
    "lindley_mode": LindleyAtMode,
    "tierney_kadane": TierneyKadane,
}


def method_name(method: object) -> str:
    if not isinstance(method, str) or (name := method.strip().lower().replace("-", "_")) not in METHODS:
        raise unknown("method", method, METHODS)
    return name


def deterministic(method: str, survey: Survey, removed: np.ndarray | None, quick: bool = False) -> Engine:
    """`removed` holds each sample's removals, where the samples are progressive Type-II."""
    posterior = survey.posterior
    if method in CLASSICAL and posterior.family is REMOVAL:
        return RemovalFraction(Likelihood(posterior.specification.without_priors(), posterior.rows))
    if method == "mle":
        return survey.mle
    if method == "amle":
        return ApproximateMLE(Likelihood(posterior.specification.without_priors(), posterior.rows), removed)
    return Quadrature(survey, quick) if method == "quadrature" else _BAYESIAN[method](survey)

"""The log-likelihood of the standard log-location-scale laws, with its exact derivatives."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm

Terms = tuple[np.ndarray, np.ndarray, np.ndarray]  # each row's log-likelihood, its slope in z, and minus its curvature


def _extreme_value(z: np.ndarray, failed: np.ndarray) -> Terms:
    hazard = np.exp(z)
    return failed * z - hazard, failed - hazard, hazard


def _logistic(z: np.ndarray, failed: np.ndarray) -> Terms:
    share, times = special.expit(z), 1 + failed
    return failed * z - times * lm.softplus(z), failed - times * share, times * share * (1 - share)


def _normal(z: np.ndarray, failed: np.ndarray) -> Terms:
    log_pdf, log_survival = -0.5 * z * z - lm.LOG_ROOT_2PI, special.log_ndtr(-z)
    hazard = np.exp(log_pdf - log_survival)
    pull = np.where(failed, z, hazard)
    return np.where(failed, log_pdf, log_survival), -pull, pull * (pull - z) + failed


STANDARD: dict[str, Callable[[np.ndarray, np.ndarray], Terms]] = {
    "weibull": _extreme_value,
    "loglogistic": _logistic,
    "lognormal": _normal,
}

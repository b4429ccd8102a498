"""Tierney and Kadane (1986)'s ratio of two Laplace approximations, in the family's own parameters."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value, quietly
from ...models.answers import Answer
from ...models.losses.loss import Tilt
from ...models.posterior import Posterior
from ...models.targets.quantities import Quantity
from ..codes import APPROXIMATION_FAILS
from ..numerics.differences import MOST_FOR_THIRD, laplacian_slope, precise_derivatives
from ..numerics.newton import Expansion, Objective
from ..survey import Survey
from .base import Method
from .lindley import NO_INNER_MODE

_GENTLE = 1e-3  # the least tilt, per standard deviation, whose effect stands clear of rounding


class TierneyKadane(Method):
    name = "tierney_kadane"

    @quietly
    def __init__(self, survey: Survey) -> None:
        super().__init__(survey)
        self._expands_about_one_peak()
        self._mode = survey.natural_mode
        self._expands_about(self._mode)
        self._u = self.posterior.point(self._mode.points)
        self._requires_regular_ends(self._u, self._mode.covariance)
        self._log_evidence = self._laplace(self._mode)
        self.failure = Answer(self._log_evidence, self.failure).refuse(~self._mode.peak.found, NO_INNER_MODE).reason

    def _laplace(self, expansion: Expansion) -> np.ndarray:
        """At a peak, the Hessian changes with the coordinates by the Jacobian alone."""
        peak = expansion.peak
        log_jacobian = self.posterior.log_jacobian(self.posterior.decode(peak.z[:, :, None]))
        return peak.height + np.linalg.slogdet(peak.covariance)[1] / 2 + np.ravel(log_jacobian)

    def _ratio(self, log_factor: Callable[[Point], Value], label: str) -> Answer:
        def tilted(part: Posterior) -> Objective:
            def objective(z: np.ndarray) -> np.ndarray:
                state = part.decode(z)
                prior = part.log_prior(state) - part.log_jacobian(state)
                return part.log_likelihood(state.u) + prior + log_factor(state.u)

            return objective

        expansion = self.survey.expand_natural(self._mode.peak, tilted)
        reason = APPROXIMATION_FAILS(
            f"The posterior times {label} has no peak inside the parameters' range. Use quadrature or nuts."
        )
        return Answer.of(self._laplace(expansion) - self._log_evidence).refuse(~expansion.peak.found, reason)

    def _spread(self, values: Value) -> float:
        """The typical posterior standard deviation of a function, which may be level at the mode."""
        values = np.broadcast_to(values, self._mode.points[:, 0].shape)
        gradient, hessian = precise_derivatives(values, self.posterior.dimension, 2)
        covariance, bend = self._mode.covariance, hessian @ self._mode.covariance
        by_slope, by_bend = (
            np.einsum("bi,bij,bj->b", gradient, covariance, gradient),
            np.einsum("bij,bji->b", bend, bend),
        )
        spread = np.sqrt(np.fmax(by_slope, by_bend / 2))
        usable = spread[(self.failure == "") & (spread > 0)]
        return float(np.median(usable)) if len(usable) else 1.0

    def _cumulants(self, function: Callable[[Point], Value], label: str) -> tuple[Answer, np.ndarray]:
        """The mean and variance, from the generating function (Tierney, Kass and Kadane, 1989)."""
        step = _GENTLE / self._spread(function(self._u))
        up, down = self._ratio(lambda u: step * function(u), label), self._ratio(lambda u: -step * function(u), label)
        mean = Answer((up.value - down.value) / (2 * step), up.reason).after(down.reason)
        return mean, (up.value + down.value) / step**2

    def _mean(self, quantity: Quantity) -> Answer:
        if quantity.positive:
            return self._ratio(quantity.log_size, quantity.name).map(np.exp)
        if self.posterior.dimension > MOST_FOR_THIRD:
            return self._mean_in_the_limit(quantity.value)
        return self._cumulants(quantity.value, quantity.name)[0]

    def _mean_in_the_limit(self, function: Callable[[Point], Value]) -> Answer:
        """As the tilt vanishes, every function's mean follows from one drift. Each would else cost two Hessians."""
        values = np.broadcast_to(function(self._u), self._mode.points[:, 0].shape)
        gradient, hessian = precise_derivatives(values, self.posterior.dimension, 2)
        by_bend = (hessian * self._mode.covariance).sum(axis=(1, 2)) / 2
        return Answer.of(values[:, 0] + by_bend + (gradient * self._drift).sum(axis=1))

    @cached_property
    def _drift(self) -> np.ndarray:
        """From the mode to the mean of the coordinates, in its frame: the covariance times the slope of `_laplace`."""
        mode, posterior = self._mode, self.posterior
        covariance = np.where(mode.peak.found[:, None, None], mode.covariance, np.eye(posterior.dimension))
        root = np.linalg.cholesky(covariance)
        by_volume = laplacian_slope(posterior.log_natural_density, mode.peak.z, mode.peak.frame @ root)
        log_jacobian = np.broadcast_to(posterior.log_jacobian(posterior.decode(mode.points)), mode.points[:, 0].shape)
        (slope,) = precise_derivatives(log_jacobian, posterior.dimension, 1)
        return (root @ by_volume[..., None] / 2 + covariance @ slope[..., None])[..., 0]

    def _log_expectation(self, tilt: Tilt) -> Answer:
        if self._spread(tilt.log(self._u)) > _GENTLE / 10:
            return self._ratio(tilt.log, tilt.label)
        mean, variance = self._cumulants(tilt.log, tilt.label)
        return mean.map(lambda value: value + variance / 2)

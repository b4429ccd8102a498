"""Closed-form posteriors: Kim (2006), Soliman et al. (2013), and the general case of both.

An expectation with no finite form, such as the LINEX estimate of a reliability, is integrated
against the same density in one dimension.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import quietly
from ...models.answers import Answer
from ...models.losses.loss import Tilt
from ...models.posterior import Posterior
from ...models.priors.distributions import Beta, Gamma, LogFlat
from ...models.specification.removals import REMOVAL, removal_counts
from ...models.targets.at_a_time import Hazard, Reliability
from ...models.targets.parameters import ParameterTarget
from ...models.targets.quantities import Quantity
from ..classical.proportional import is_proportional, kernel
from ..codes import UNSUITABLE_METHOD
from ..numerics.marginals import Marginal
from ..survey import Survey
from .gamma_sum import GammaSum
from .quadrature import Quadrature


def has_closed_form(posterior: Posterior) -> bool:
    is_conjugate = isinstance(posterior.priors[0], Gamma | LogFlat) and posterior.specification.has_only_slot_priors
    return is_proportional(posterior) and is_conjugate


def closed_form(survey: Survey) -> Quadrature:
    return BetaPosterior(survey) if survey.posterior.family is REMOVAL else GammaPosterior(survey)


class GammaPosterior(Quadrature):
    name = "closed_form"

    def __init__(self, survey: Survey) -> None:
        posterior = survey.posterior
        prior = posterior.prior_given(0, posterior.blank)
        if not has_closed_form(posterior):
            raise EstimateError(
                UNSUITABLE_METHOD(
                    "No closed form serves this model. It needs a Gamma or LogFlat prior on a single free parameter "
                    "that multiplies -log S or -log F, as in burr12 with c fixed, exponential or burr10. Use "
                    "quadrature."
                )
            )
        super().__init__(survey)
        shape, rate = (prior.shape, prior.rate) if isinstance(prior, Gamma) else (0.0, 0.0)
        self.failure = self.failure.copy()
        self._sums: dict[int, GammaSum] = {}
        for member in np.flatnonzero(self.failure == "").tolist():
            try:
                form = kernel(posterior, member)
                self._sums[member] = GammaSum(shape + form.m, rate + form.w, form.q, form.n)
            except EstimateError as error:
                self.failure[member] = error.notice

    def _at(self, log_theta: np.ndarray | float) -> Point:
        u = list(self.posterior.blank)
        u[self.posterior.slots[0].position] = log_theta
        return tuple(u)

    def _log_moments(self, power: float, decay: float) -> np.ndarray:
        values = np.zeros(self.size)
        for member, density in self._sums.items():
            values[member] = density.log_moment(power, decay)
        return values

    def _finite_form(self, tilt: Tilt) -> np.ndarray | None:
        """The log expectation, where the tilt is a multiple of theta^power exp(-decay theta)."""
        target, reverse = tilt.quantity.target, self.posterior.family.reversed
        at_one = self._at(np.float64(0))
        if isinstance(target, ParameterTarget) or (isinstance(target, Hazard) and not reverse):
            if tilt.power:
                return tilt.log(at_one) + self._log_moments(tilt.coefficient, 0.0)
            return self._log_moments(0.0, -float(tilt.log(at_one)))
        if isinstance(target, Reliability) and tilt.power and not reverse:
            return self._log_moments(0.0, -float(tilt.log(at_one)))
        if isinstance(target, Reliability) and tilt.power and tilt.coefficient == 1:
            decay = np.exp(self.posterior.family.law.log_reversed(np.log(target.time), *at_one))
            return np.log(-np.expm1(self._log_moments(0.0, float(decay)))) if 1e-12 < decay < np.inf else None
        return None

    def _exact_or(self, tilt: Tilt, integrate: Callable[[Tilt], Answer]) -> Answer:
        exact = self._finite_form(tilt)
        return integrate(tilt) if exact is None or np.isnan(exact).any() else Answer.of(exact)

    def _positive(self, tilt: Tilt) -> Answer:
        return self._exact_or(tilt, super()._positive)

    def _log_expectation(self, tilt: Tilt) -> Answer:
        return self._exact_or(tilt, super()._log_expectation)

    @quietly
    def marginal(self, quantity: Quantity) -> tuple[Marginal | None, np.ndarray]:
        if not self._sums:
            return None, self.failure
        knots = next(iter(self._sums.values())).log_quantile(special.expit(np.linspace(-12, 12, 200)))
        changes = np.diff(np.broadcast_to(quantity.link(self._at(knots)), knots.shape))
        if not ((changes > 0).all() or (changes < 0).all()):
            return super().marginal(quantity)
        sums = [self._sums.get(member) for member in range(self.size)]
        return _Monotone(sums, lambda x: quantity.value(self._at(x)), bool(changes[0] > 0)), self.failure


class _Monotone(Marginal):
    """The distribution of a target that only rises, or only falls, with theta."""

    smooth = True

    def __init__(self, sums: list[GammaSum | None], value: Callable[[np.ndarray], np.ndarray], rising: bool) -> None:
        self._sums, self._value, self._rising = sums, value, rising

    @quietly
    def quantile(self, p: np.ndarray) -> np.ndarray:
        p = np.broadcast_to(p if self._rising else 1 - p, (len(self._sums), p.shape[1]))
        return self._value(
            np.array([s.log_quantile(row) if s else 0 * row for s, row in zip(self._sums, p, strict=True)])
        )


class BetaPosterior(Quadrature):
    """The removal probability under a Beta prior."""

    name = "closed_form"

    def __init__(self, survey: Survey) -> None:
        prior = survey.posterior.priors[0]
        if not isinstance(prior, Beta):
            raise EstimateError(UNSUITABLE_METHOD("The closed form for p needs a Beta prior. Use quadrature."))
        super().__init__(survey)
        withdrawn, kept = removal_counts(survey.posterior.rows)
        self._a, self._b = prior.a + withdrawn, prior.b + kept

    def _positive(self, tilt: Tilt) -> Answer:
        a, b = self._a, self._b
        if tilt.power:
            return Answer.of(special.betaln(a + tilt.coefficient, b) - special.betaln(a, b))
        exact = np.log(special.hyp1f1(a, a + b, tilt.coefficient))
        return Answer.of(exact) if np.isfinite(exact).all() else super()._positive(tilt)

    def _log_expectation(self, tilt: Tilt) -> Answer:
        by_formula = isinstance(tilt.quantity.target, ParameterTarget) and abs(tilt.coefficient) > 1e-4
        return self._positive(tilt) if by_formula else Quadrature(self.survey)._log_expectation(tilt)

    def marginal(self, quantity: Quantity) -> tuple[Marginal | None, np.ndarray]:
        return _Beta(self._a[:, None], self._b[:, None]), self.failure


class _Beta(Marginal):
    smooth = True

    def __init__(self, a: np.ndarray, b: np.ndarray) -> None:
        self._a, self._b = a, b

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return special.betaincinv(self._a, self._b, p)

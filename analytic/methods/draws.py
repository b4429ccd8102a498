"""Expectations and intervals from weighted draws: NUTS and importance sampling."""

import copy
from collections.abc import Callable

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import DOES_NOT_EXIST
from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import refusal, warning
from ...models.answers import Answer
from ...models.losses.loss import Loss, Tilt
from ...models.targets.parameters import ParameterTarget
from ...models.targets.quantities import Quantity
from ...models.targets.target import Target
from ..codes import ABSOLUTE_LOSS
from ..numerics.marginals import Empirical, Marginal
from ..numerics.weights import effective_size, pareto_k
from ..survey import Survey
from .base import Method
from .quadrature import MAX_DIMENSION

UNVISITED_TAIL = refusal("unvisited_tail", "A posterior mean rests on a tail that the draws hardly visit.")
HEAVY_TAIL = warning("heavy_tail", "A few draws decide a mean, so it and its Monte Carlo error are probably too small.")
_BLOCKS = 40


class Draws(Method):
    """Draws from a single posterior, as flat arrays in log space, chain after chain."""

    @lm.quietly
    def __init__(self, name: str, survey: Survey, u: Point, log_weights: np.ndarray | None = None) -> None:
        super().__init__(survey)
        self.name, self.u = name, survey.peaks.labels.standard(u)
        self.count = max(np.size(value) for value in u)
        # Weighted draws come from a proposal that covers every peak. Chains go only where they happen to.
        if log_weights is None and not survey.shares.matched_by(u):
            self._warn_of_peaks("The chains did not move between them in those proportions")
        log_weights = np.zeros(self.count) if log_weights is None else log_weights
        self.log_weights = (log_weights - lm.log_sum_exp(log_weights))[None]
        self._checked, self._standard = True, dict[Quantity, Quantity]()
        self._last_values: tuple[Quantity | None, np.ndarray] = None, np.empty(0)
        self.unusable = ""  # why the draws, though kept for inspection, may give no number

    def quantity(self, target: Target) -> Quantity:
        """The tails are probed in every labelling, so a mixture's target must be that of the standard one there too."""
        quantity = super().quantity(target)
        if not self.posterior.family.has_rival_groups or not (isinstance(target, ParameterTarget) or target.cause):
            return quantity
        return self._standard.setdefault(quantity, self.survey.peaks.labels.in_standard(quantity))

    @property
    def _has_a_grid(self) -> bool:
        return self.posterior.dimension <= MAX_DIMENSION and not self.posterior.linear.batches

    def _at_draws(self, function: Callable[[Point], lm.Value]) -> np.ndarray:
        """Draws of no weight may lie where the formulas fail."""
        return np.where(self.log_weights.max(axis=0) > -700, function(self.u), 0.0)

    @lm.quietly
    def _obstacles(self, tilt: Tilt) -> np.ndarray:
        reasons = Answer.refused(1, self.unusable).reason if self.unusable else super()._obstacles(tilt)
        if reasons[0] or not self._checked:
            return reasons
        tilted = effective_size(self.log_weights[0] + self._at_draws(tilt.log))
        thin = tilted < min(20, effective_size(self.log_weights[0]) / 20)
        if thin or (not tilt.bounded and self.survey.tails.is_remote(tilt.log)):
            return Answer.refused(
                1,
                UNVISITED_TAIL(
                    f"The mean of {tilt.label} rests on a tail of the posterior that {self.name} hardly visits. "
                    f"Use {'quadrature, or ' if self._has_a_grid else ''}the median (",
                    ABSOLUTE_LOSS,
                    ").",
                ),
            ).reason
        return reasons

    @lm.quietly
    def has_heavy_tail(self, tilt: Tilt) -> bool:
        """Whether a few draws decide the mean of a power of a target."""
        if tilt.bounded or not tilt.power:
            return False
        terms = self.log_weights[0] + self._at_draws(tilt.log)
        return pareto_k(terms) > 0.7 and effective_size(terms) < effective_size(self.log_weights[0]) / 2

    def _warn_of_heavy_tail(self, tilt: Tilt) -> None:
        if self._checked and self.has_heavy_tail(tilt):
            self.warnings.append(
                HEAVY_TAIL(
                    f"The posterior of {tilt.label} has a heavy tail, so its mean by {self.name} and that mean's "
                    "Monte Carlo error are probably too small. Use the median",
                    ", or quadrature." if self._has_a_grid else ".",
                )
            )

    def log_expectation(self, tilt: Tilt) -> Answer:
        is_new = ("log", *tilt) not in self.known
        answer = super().log_expectation(tilt)
        if is_new and not answer.reason[0]:
            self._warn_of_heavy_tail(tilt)
        return answer

    def _mean(self, quantity: Quantity) -> Answer:
        self._warn_of_heavy_tail(Tilt(quantity, 1.0, power=True))
        return Answer.of(np.exp(self.log_weights) @ self._at_draws(quantity.value))

    def _log_expectation(self, tilt: Tilt) -> Answer:
        log_g = self._at_draws(tilt.log)
        if np.abs(log_g).max() < 1:
            return Answer.of(np.log1p(np.exp(self.log_weights) @ np.expm1(log_g)))
        return Answer.of(lm.log_sum_exp(self.log_weights + log_g))

    @lm.quietly
    def marginal(self, quantity: Quantity) -> tuple[Marginal | None, np.ndarray]:
        # A plot asks for a median and then an interval at each point, and some targets are integrals.
        if self._last_values[0] is not quantity:
            self._last_values = quantity, self._at_draws(quantity.value)
        values = self._last_values[1]
        undefined = DOES_NOT_EXIST(f"{quantity.name} is undefined at some draws.")
        reason = self.unusable or (undefined if np.isnan(values).any() else "")
        used = self.log_weights.max(axis=0) > -700
        return Empirical(values[used], np.exp(self.log_weights[:, used])), Answer.refused(self.size, reason).reason

    def points(self) -> tuple[Point, np.ndarray]:
        if self.unusable:
            raise EstimateError(self.unusable)
        used = self.log_weights[0] > -40
        return tuple(x[used] if np.ndim(x) else x for x in self.u), np.exp(self.log_weights[0, used])

    @lm.quietly
    def monte_carlo_error(self, quantity: Quantity, loss: Loss) -> Answer:
        """By a jackknife that leaves out runs of consecutive draws, which allows for autocorrelation."""
        estimate = self.estimate(quantity, loss)
        if estimate.reason[0] or quantity.constant is not None:
            return estimate.map(lambda value: 0 * value)
        blocks = min(_BLOCKS, self.count)
        left_out = np.arange(self.count) * blocks // self.count == np.arange(blocks)[:, None]
        log_weights = np.where(left_out, -np.inf, self.log_weights)
        replicas = copy.copy(self)
        replicas.log_weights = log_weights - lm.log_sum_exp(log_weights)[:, None]
        replicas.size, replicas._checked, replicas.known = blocks, False, {}
        replicas._last_values = None, np.empty(0)
        return Answer.of(np.sqrt((blocks - 1) * loss.estimate(replicas, quantity).value.var(keepdims=True)))

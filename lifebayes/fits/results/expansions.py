"""Fits by Lindley's and Tierney and Kadane's expansions, which are set against quadrature where that is cheap."""

from functools import cached_property

import numpy as np

from ...analytic.methods.base import Method
from ...analytic.methods.quadrature import Quadrature
from ...likelihoods.notices import warning
from ...models.losses.loss import Loss
from ...models.losses.loss_text import LossLike, as_loss
from ...models.targets.quantities import Quantity
from ...models.targets.target import TargetLike
from ...tables import number
from ..model.surveys import has_a_grid
from .bayesian import ApproximateResult

APPROXIMATION_OFF = warning(
    "approximation_off", "Lindley's or Tierney and Kadane's estimate is over half a posterior SD from the exact one."
)
_FAR = 0.5  # posterior SDs
_MOST_ROWS = {1: 1_000_000, 2: 30_000, 3: 2_000}  # by free parameters; with more, a grid takes over a second or so
_NORMAL_QUARTILES = 1.349  # SDs between them
_LEAST_SD = 8**-0.5  # of any distribution, over the distance between its quartiles: a quarter lies beyond each


class ExpansionResult(ApproximateResult[Method]):
    def estimate(self, target: TargetLike, loss: LossLike = "squared") -> float:
        value = super().estimate(target, loss)
        if self.is_announced:
            self._warn_if_far_off(target, as_loss(loss), value)
        return value

    def _warn_if_far_off(self, target: TargetLike, loss: Loss, value: float) -> None:
        engine, quantity = self.route(target)
        if quantity.constant is not None or not (exact := self._quadrature_beside(engine)):
            return
        quantity = exact.quantity(quantity.target)
        answer = exact.estimate(quantity, loss)
        quartiles = np.ptp(exact.interval(quantity, 0.5, "equal_tailed").value[0])
        if answer.reason[0] or (gap := abs(value - answer.value[0])) <= _FAR * _LEAST_SD * quartiles:
            return
        if gap > _FAR * (spread := _spread(exact, quantity, quartiles)) > 0:
            self.warn_once(
                APPROXIMATION_OFF(
                    f"{self.method} gives {number(value, 3)} for {quantity.name} under {loss} loss, which is "
                    f"{gap / spread:.2g} posterior SDs from the exact {number(answer.value[0], 3)}. Use quadrature."
                )
            )

    def _quadrature_beside(self, engine: Method) -> Quadrature | None:
        """A study's rough grid serves, unless it cannot resolve the posterior."""
        posterior = engine.posterior
        if not has_a_grid(engine.survey) or posterior.rows.width > _MOST_ROWS[posterior.dimension]:
            return None
        if engine not in self._quadratures:
            rough = Quadrature(engine.survey, quick=True)
            self._quadratures[engine] = Quadrature(engine.survey) if rough.log_evidence().reason[0] else rough
        return self._quadratures[engine]

    @cached_property
    def _quadratures(self) -> dict[Method, Quadrature]:
        return {}


def _spread(exact: Quadrature, quantity: Quantity, quartiles: float) -> float:
    """As in the cross-check: the SD, or a normal's with the same quartiles where a heavy tail sets the SD."""
    by_quartiles, sd = quartiles / _NORMAL_QUARTILES, exact.sd(quantity).value[0]
    return float(sd if sd <= 2 * by_quartiles else by_quartiles)

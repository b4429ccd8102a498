"""The posterior of a model with many batches, in the parameters that they share.

The search for a peak, and the checks of tails and priors, cost a high power of the dimension. So here the effects
have no coordinates. The density is an approximation that serves only those checks, and to start NUTS: that samples the
exact model, effects and all.
"""

import copy
import math
from typing import Self

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.codes import TOO_LARGE
from ..likelihoods.designs.base import Batch
from ..likelihoods.errors import DataError, EstimateError
from ..likelihoods.families.formulas import Point
from ..likelihoods.notices import refusal
from .posterior import Posterior
from .regression import marginal
from .regression.columns import MAX_COEFFICIENTS
from .regression.rows import RegressionRows
from .specification.specification import Specification

MANY_BATCHES = refusal("many_batches", "The method cannot take so many batch effects.")


class BatchPosterior(Posterior):
    rows: RegressionRows
    _held: list[np.ndarray] | None = None

    @lm.quietly
    def evaluate(self, z: np.ndarray) -> tuple[np.ndarray, Point]:
        state = self.decode(z)
        if self._held is None:
            density = marginal.integrated(self.rows, state.u)
        else:
            density = marginal.with_effects(self.rows, state.u, self._held)
        others = (part.log_likelihood(rows, state.u) for part, rows in zip(self.parts[1:], self.more_rows, strict=True))
        density = density + sum(others) + self.log_prior(state)
        return np.where(density < math.inf, density, -math.inf), state.u

    def likeliest_effects(self, z: np.ndarray) -> np.ndarray:
        """A single sample's working effects, given (1, d) coordinates."""
        return np.concatenate(marginal.modes(self.rows, self.point(z[:, :, None])), axis=None)

    def with_effects_held(self, z: np.ndarray) -> Self:
        """An exact slice through the whole posterior, for places too far out for Laplace's method."""
        held = copy.copy(self)
        held._held = marginal.modes(self.rows, self.point(z[:, :, None]))
        return held

    @lm.quietly
    def require_free_of_effects(self) -> None:
        """The effects are drawn after the shared parameters, so no bound or prior of those may depend on them."""
        moved, z = copy.copy(self), np.zeros((self.size, self.dimension, 1))
        moved.blank = self.linear.with_effects(self.blank, np.ones(len(self.linear.effects)))
        states = self.decode(z), moved.decode(z)
        first, second = ([self.log_prior(s), *(s.u[slot.position] for slot in self.slots)] for s in states)
        if not np.array_equal(first, second, equal_nan=True):
            raise DataError(
                TOO_LARGE(
                    f"With over {MAX_COEFFICIENTS} coefficients and batch effects, an effect may neither move a "
                    "threshold or a bound, nor enter a prior. Put the batches on the scale alone, as in scale ~, and "
                    "state priors for a typical batch."
                )
            )


def posterior_of(specification: Specification, batch: Batch) -> Posterior:
    if not specification.linear.has_many_batches:
        return Posterior.of(specification, batch)
    posterior = BatchPosterior.of(specification, batch)
    posterior.require_free_of_effects()
    return posterior


def require_few_batches(posterior: Posterior, method: str) -> None:
    if posterior.linear.has_many_batches:
        raise EstimateError(
            MANY_BATCHES(
                f"{method} can take {MAX_COEFFICIENTS} coefficients and batch effects, and this model has "
                f"{len(posterior.linear.parameters):,}. Use nuts."
            )
        )

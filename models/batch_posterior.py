"""The posterior of a model with many batches, in the parameters that they share.

The search for a peak, and the checks of tails and priors, cost a high power of the dimension. So here the effects
have no coordinates. The density is an approximation that serves only those checks, and to start NUTS: that samples the
exact model, effects and all.
"""

import copy
import math
from functools import cached_property
from typing import NamedTuple, Self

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
from .regression.predictor import Batches, log_unit
from .regression.rows import RegressionRows
from .specification.specification import Specification

MANY_BATCHES = refusal("many_batches", "The method cannot take so many batch effects.")
_NUDGE = 1e-4  # in a parameter as it is held
_NO_INFORMATION = 1e-12


class Frame(NamedTuple):
    """NUTS's coordinates for one term's effects: an effect is (coordinate + drift) * unit.

    A well-measured batch fixes the sum of the intercept and its effect, so that chains could hardly move either alone.
    The drift is how the likeliest effect follows the shared parameters, to first order.
    """

    batches: Batches
    log_information: np.ndarray  # of each level, for `log_unit`
    slopes: np.ndarray  # (slots, levels), of the drift in the parameters as they are held
    origin: np.ndarray  # each level's drift where those are 0

    @classmethod
    def rough(cls, batches: Batches, slots: int) -> Self:
        levels = len(batches.levels)
        return cls(batches, np.log(batches.information), np.zeros((slots, levels)), np.zeros(levels))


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

    @lm.quietly
    def log_density_with_effects(self, z: np.ndarray, u: Point) -> np.ndarray:
        """`log_natural_density`, jointly with the literal effects of `u`, which is one point."""
        state = self.decode(z)
        density = self.log_likelihood(u) + self.log_prior(state) - self.log_jacobian(state)
        for batches in self.linear.batches:
            effects, log_sd = batches.effects_at(np.arange(len(batches.levels)), u), u[batches.position]
            density = density - ((effects * np.exp(-log_sd)) ** 2 / 2 + log_sd + lm.LOG_ROOT_2PI).sum()
        return np.asarray(density)

    @cached_property
    def frames(self) -> list[Frame]:
        return [Frame.rough(batches, self.dimension) for batches in self.linear.batches]

    @lm.quietly
    def framed_at(self, z: np.ndarray) -> Self:
        """A single sample's, with frames that are measured at these (1, d) coordinates. There, 0 is the likeliest."""
        u, sds = list(self.point(z[:, :, None])), [batches.position for batches in self.linear.batches]
        centre = np.array([u[slot.position].item() for slot in self.slots])
        nudges = _NUDGE * np.eye(self.dimension, self.dimension + 1)  # the last point is the centre
        for slot, value, nudge in zip(self.slots, centre, nudges, strict=True):
            # An effect's unit already follows its SD, which may range too far for a straight line.
            u[slot.position] = value + (slot.position not in sds) * nudge[None]
        framed, measured = copy.copy(self), marginal.measured_effects(self.rows, tuple(u))
        framed.frames = []
        for batches, (effects, information) in zip(self.linear.batches, measured, strict=True):
            log_information = np.log(np.fmax(information[0, -1], _NO_INFORMATION))
            scaled = effects[0] * np.exp(-log_unit(np.ravel(u[batches.position])[-1], log_information))
            slopes = np.nan_to_num(scaled[:-1] - scaled[-1]) / _NUDGE
            framed.frames.append(Frame(batches, log_information, slopes, scaled[-1] - centre @ slopes))
        return framed

    def with_sampled_effects(self, u: Point, sampled: np.ndarray) -> Point:
        """From flat draws of the shared parameters, and NUTS's (effects, draws) coordinates."""
        shared, working = np.array([u[slot.position] for slot in self.slots]), []
        edges = np.cumsum([len(frame.origin) for frame in self.frames])[:-1]
        for (batches, log_information, slopes, origin), own in zip(self.frames, np.split(sampled, edges), strict=True):
            log_ratio = log_unit(u[batches.position], log_information[:, None]) - batches.log_units(u).T
            working += list((own + slopes.T @ shared + origin[:, None]) * np.exp(log_ratio))
        return self.linear.with_effects(u, working)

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

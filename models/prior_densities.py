"""The log density of each prior, for the quantity that it was stated on and with no Jacobian to any other."""

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from .posterior import Posterior
from .priors.distributions import Prior
from .priors.joint import Joint
from .specification.joint_priors.by_group import ByGroup
from .specification.joint_priors.two_quantiles import TwoQuantiles
from .specification.specification import Slot
from .targets.base import Target


@lm.quietly
def log_prior_densities(posterior: Posterior, u: Point) -> dict[str, np.ndarray]:
    """By the priors' names, at flat arrays of parameters.

    Batch effects are left out: their normal distribution is part of the model, and the prior is on its SD.
    """
    densities: dict[str, Value] = {}
    u = tuple(value[None] if np.ndim(value) else value for value in u)
    by_slot = {
        slot.position: _of_slot(posterior, slot, prior, u)
        for slot, prior in zip(posterior.slots, posterior.priors, strict=True)
        if prior and slot.position not in posterior.linear.effects
    }
    for joint in posterior.specification.joints:
        covered = [by_slot.pop(position, 0.0) for position in joint.positions]
        if targets := _stated_on(joint):
            densities |= {each.name: _of_target(posterior, each, joint.stated[each.name], u) for each in targets}
        else:
            densities[", ".join(joint.stated)] = joint.log_factor(u) + sum(covered)
    densities |= {slot.name: by_slot[slot.position] for slot in posterior.slots if slot.position in by_slot}
    return {name: (density + np.zeros((1, max(map(np.size, u)))))[0] for name, density in densities.items()}


def _stated_on(joint: Joint) -> tuple[Target, ...]:
    """The quantities that each have a prior of their own, where the joint factor only carries those over."""
    if isinstance(joint, TwoQuantiles):
        return joint.first, joint.second
    return joint.targets if isinstance(joint, ByGroup) else ()


def _of_slot(posterior: Posterior, slot: Slot, prior: Prior, u: Point) -> Value:
    if slot.target:
        return _of_target(posterior, slot.target, prior, u)
    is_literal = posterior.specification.is_literal(slot)
    held = posterior.linear.literal_at(slot.position, u) if is_literal else u[slot.position]
    return _log_density(posterior, prior, u, held, posterior.parameters[slot.position].logged)


def _of_target(posterior: Posterior, target: Target, prior: Prior, u: Point) -> Value:
    quantity = posterior.quantity(target)
    held = quantity.log_size(u) if quantity.positive else quantity.value(u)
    return _log_density(posterior, prior, u, held, quantity.positive)


def _log_density(posterior: Posterior, prior: Prior, u: Point, held: Value, logged: bool) -> Value:
    """A value may round to an end of the support, as a reliability does to 1, and still lie inside it."""
    given = prior.given(posterior.specification.natural_values(u, prior.needs())) if prior.needs() else prior
    value, (lower, upper) = np.exp(held) if logged else held, given.support()
    return np.where((value < lower) | (value > upper), -np.inf, given.log_density_held(held, logged))

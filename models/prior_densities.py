"""The log density of each prior, for the quantity that it was stated on and with no Jacobian to any other.

A default is normal in a logarithm, a level or a score, and has the density of that. A power of it is then the same
prior, wider or narrower. With a Jacobian it would also move, and ArviZ would report a conflict where there is none.
"""

from collections.abc import Collection

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from .posterior import Posterior
from .priors.defaults import AtTestEnd
from .priors.distributions import LogNormal, Prior
from .priors.hazard_change import HazardChange
from .specification.specification import Slot
from .targets.base import Target


@lm.quietly
def log_prior_densities(posterior: Posterior, u: Point, defaults: Collection[str]) -> dict[str, np.ndarray]:
    """By the priors' names, at flat arrays of parameters.

    Batch effects are left out: their normal distribution is part of the model, and the prior is on its SD.
    """
    densities: dict[str, Value] = {}
    u = tuple(value[None] if np.ndim(value) else value for value in u)
    by_position = {
        slot.position: (slot, _given(posterior, prior, u))
        for slot, prior in zip(posterior.slots, posterior.priors, strict=True)
        if prior and slot.position not in posterior.linear.effects
    }
    for joint in posterior.specification.joints:
        covered = [by_position.pop(position) for position in joint.positions if position in by_position]
        for target, prior in joint.on_targets.items():
            densities[target.name] = _given(posterior, prior, u).log_density_held(*_held_target(posterior, target, u))
        if not joint.on_targets:
            own = (prior.log_density_held(*_held(posterior, slot, u)) for slot, prior in covered)
            densities[", ".join(joint.stated)] = joint.log_factor(u) + sum(own)
    for slot, prior in by_position.values():
        held, logged = _held(posterior, slot, u)
        is_default = slot.name in defaults
        densities[slot.name] = _of_default(prior, held, logged) if is_default else prior.log_density_held(held, logged)
    return {name: (density + np.zeros((1, max(map(np.size, u)))))[0] for name, density in densities.items()}


def _given(posterior: Posterior, prior: Prior, u: Point) -> Prior:
    return prior.given(posterior.specification.natural_values(u, prior.needs())) if prior.needs() else prior


def _held(posterior: Posterior, slot: Slot, u: Point) -> tuple[Value, bool]:
    """The value that a slot's prior is on, and whether that is its logarithm."""
    if slot.target:
        return _held_target(posterior, slot.target, u)
    is_literal = posterior.specification.is_literal(slot)
    held = posterior.linear.literal_at(slot.position, u) if is_literal else u[slot.position]
    return held, posterior.parameters[slot.position].logged


def _held_target(posterior: Posterior, target: Target, u: Point) -> tuple[Value, bool]:
    quantity = posterior.quantity(target)
    return (quantity.log_size(u), True) if quantity.positive else (quantity.value(u), False)


def _of_default(prior: Prior, held: Value, logged: bool) -> Value:
    if isinstance(prior, AtTestEnd):
        own = (*prior.others[: prior.position], held, *prior.others[prior.position + 1 :])
        return _log_normal(prior.family.law.log_cumulative_hazard(np.log(prior.end), *own), prior.sigma)
    if isinstance(prior, HazardChange):
        return _log_normal(prior.score_at(held).value, 1.0)
    return prior.log_density_held(held, logged) + (held if isinstance(prior, LogNormal) else 0.0)


def _log_normal(x: Value, sigma: Value) -> Value:
    return -0.5 * (x / sigma) ** 2 - np.log(sigma) - lm.LOG_ROOT_2PI

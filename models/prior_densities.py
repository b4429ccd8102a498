"""The log density of each prior, for the quantity that it was stated on and with no Jacobian to any other."""

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.families.formulas import Point
from .posterior import Posterior


@lm.quietly
def log_prior_densities(posterior: Posterior, u: Point) -> dict[str, np.ndarray]:
    """By the priors' names, at flat arrays of parameters.

    Batch effects are left out: their normal distribution is part of the model, and the prior is on its SD.
    """
    specification, densities = posterior.specification, {}
    for index, slot in enumerate(posterior.slots):
        prior, parameter = posterior.prior_given(index, u), posterior.parameters[slot.position]
        if prior is None or slot.position in posterior.linear.effects:
            continue
        held, logged = u[slot.position], parameter.logged
        if slot.target:
            held, logged = posterior.quantity(slot.target).log_size(u), True
        elif specification.is_literal(slot):
            held = posterior.linear.literal_at(slot.position, u)
        value, (lower, upper) = np.exp(held) if logged else held, prior.support()
        outside = (value < lower) | (value > upper)
        densities[slot.name] = np.where(outside, -np.inf, prior.log_density_held(held, logged))
    return densities

"""Whether a model leaves it to the log to say if the rate of repairs rises or falls."""

import numpy as np

from ..fits.model.problem import Problem
from ..likelihoods import logmath as lm

_LOG_AGES = np.arange(-12.0, 21.0)
_TRIES = 200  # of the free parameters
_LEVEL = 1e-6  # a smaller change in the log of the rate may be rounding
_MOST_LOG_HAZARD = 10.0  # beyond this log cumulative hazard, a rate that is a density over a survival loses its digits


@lm.quietly
def trend_is_assumed(problem: Problem) -> bool:
    """It is if only the rate's height is estimated, or if the rate goes one way at all ages and parameter values."""
    family = problem.family
    free = {name for name in family.names if name in problem.free}
    if not family.reversed and free <= {family.proportional}:
        return True
    rng, u, possible = np.random.default_rng(0), [], np.ones((_TRIES, 1), bool)
    for parameter, held in zip(family.parameters, problem.specification.blank, strict=False):
        u.append(rng.normal(parameter.typical, 2, (_TRIES, 1)) if parameter.name in free else held)
        if parameter.name in free:
            possible &= (parameter.lower < parameter.natural(u[-1])) & (parameter.natural(u[-1]) < parameter.upper)
    change = family.law.log_hazard(_LOG_AGES + 1, *u) - family.law.log_hazard(_LOG_AGES, *u)
    is_sound = possible & (family.law.log_cumulative_hazard(_LOG_AGES + 1, *u) < _MOST_LOG_HAZARD)
    return not ((is_sound & (change > _LEVEL)).any() and (is_sound & (change < -_LEVEL)).any())

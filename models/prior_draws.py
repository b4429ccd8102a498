"""Draws from a prior before there are any data."""

from collections.abc import Mapping

import numpy as np

from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.notices import Spelled
from .codes import BAD_PRIOR, NEEDS_PRIOR
from .coordinates.support import Support
from .posterior import draw_from_prior
from .regression.rule import Regression
from .specification.imposing import whole_prior
from .specification.joint_priors.jeffreys import Jeffreys
from .specification.removals import specification_of
from .specification.specification import Specification
from .specification.stating import Priors
from .targets.base import Scope, Target
from .targets.quantities import Quantity

_LIKELY_RANGE = Spelled("lb.Between(low, high)", "between(low, high)")


def before_any_data(
    family: Distribution, prior: Priors | None, fixed: Mapping[str, float] | None = None, rule: Regression | None = None
) -> Specification:
    """The model, if its prior is a distribution that needs no sample."""
    is_jeffreys = isinstance(whole_prior(prior), Jeffreys)  # it is improper under any design
    if is_jeffreys or not (specification := specification_of(family, prior, fixed, False, rule)).proper:
        raise DataError(
            BAD_PRIOR(
                "This prior is improper, or is not known to be proper, so nothing can be drawn from it. Give each "
                "parameter a distribution, such as a likely range with ",
                _LIKELY_RANGE,
                ".",
            )
        )
    # A regression's default, even when it is copied from a model, holds at the mean condition of the failures.
    centred = {slot.name for slot in specification.slots if rule and specification.is_working(slot)}
    if unstated := [name for name, each in specification.stated_priors.items() if each is None or name in centred]:
        raise DataError(
            NEEDS_PRIOR(
                f"The default prior is set from the data, and there are none yet. State a prior on "
                f"{' and '.join(unstated)}, such as a likely range with ",
                _LIKELY_RANGE,
                ".",
            )
        )
    return specification


def prior_points(specification: Specification, size: int, rng: np.random.Generator) -> Point:
    """Flat arrays in log space. `specification.reported` gives the parameters as users know them."""
    u = draw_from_prior(specification, specification.priors(), size, rng)
    return tuple(np.ravel(value) if np.ndim(value) else value for value in u)


def bound_to_prior(target: Target, specification: Specification, u: Point) -> Quantity:
    """A target as a function of such points."""
    ranges = {each.name: Support(each.lower, each.upper, each.logged) for each in specification.parameters}
    first = tuple(value[0] if np.ndim(value) else value for value in u)
    return target.bind(
        Scope(specification.parameters, specification.parts[0], ranges, lambda: first, specification.fixed)
    )

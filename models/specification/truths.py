"""True values of a regression, from which a design's samples are drawn."""

from collections.abc import Mapping

import numpy as np

from ...likelihoods.codes import NEEDS_DESIGN
from ...likelihoods.designs.base import Procedure
from ...likelihoods.designs.combined import CombinedTest
from ...likelihoods.errors import DataError
from ...likelihoods.families.distribution import Distribution, Params
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Spelled
from ..regression.building import Formulas, Tested, regression_of
from ..regression.rule import Regression
from .specification import Specification


def rule_of_design(
    design: Procedure, family: Distribution, formula: Formulas | None, fixed: Mapping[str, float]
) -> Regression | None:
    """The formula's rule, with a row for each piece of the design."""
    if formula is None:
        return None
    if not isinstance(design, CombinedTest):
        raise DataError(
            NEEDS_DESIGN(
                "A formula needs a design with conditions. ",
                Spelled(
                    "Use lb.Design.combine or design.stepped.", "Give the design its conditions, or drop the formula."
                ),
            )
        )
    conditions, units = design.known_conditions(), np.array([piece.n for piece in design.pieces if piece], float)
    return regression_of(family, formula, Tested(conditions, units, units), fixed)


def for_simulation(
    design: Procedure,
    family: Distribution,
    params: Params,
    formula: Formulas | None,
    size: int,
    rng: np.random.Generator,
) -> tuple[Distribution, Point]:
    """What `design.simulate` takes. Each of the `size` samples has its own batch effects."""
    # Known coefficients need not be told apart, so a design with a single condition can be drawn from too.
    rule = rule_of_design(design, family, formula, dict.fromkeys(params if isinstance(params, Mapping) else (), 0.0))
    if rule is None:
        return family, family.one_point(params)
    lifetimes = Specification.checked(family, rule=rule)
    return lifetimes.parts[0].for_simulation(rule.with_effects_drawn(true_point(lifetimes, params), size, rng))


def true_point(specification: Specification, params: Params) -> Point:
    """The lifetimes' vector, with any batch effects at 0."""
    no_effects = {specification.names[at]: 0.0 for at in specification.linear.effects}
    return specification.point({**params, **no_effects} if isinstance(params, Mapping) else params)

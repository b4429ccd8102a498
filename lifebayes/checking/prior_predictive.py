"""What a planned test would record if the prior were right, as ArviZ groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..fits.model.repair_limits import (
    draws_repairs,
    require_no_groups,
    require_no_prior_on_a_life,
    require_targets_of_a_rate,
)
from ..fits.results.arviz_data import named_as_typed
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.codes import NEEDS_DESIGN, NOT_SUPPORTED, TOO_LARGE
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.errors import DataError, EstimateError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.sequences.plans import RecordWatch, RepairWatch, SequencePlan
from ..likelihoods.sequences.replays import replayed_repairs
from ..likelihoods.unit_replays import MAX_CELLS, replayed_units
from ..models.prior_draws import before_any_data, bound_to_prior, prior_points
from ..models.regression.building import Formulas
from ..models.regression.rule import Regression
from ..models.specification.imposing import whole_prior
from ..models.specification.removals import has_removals
from ..models.specification.specification import checked_values
from ..models.specification.stating import Priors
from ..models.specification.truths import rule_of_design
from ..models.targets.target import Targets
from ..progress import working


@working("Simulating the test")
@lm.quietly
def prior_groups(
    design: Procedure,
    family: Distribution,
    prior: Priors | None,
    draws: int,
    seed: checks.Seed,
    targets: Targets,
    fixed: Mapping[str, float] | None,
    formula: Formulas | None,
) -> Any:
    size, rng = checks.whole(draws, "draws", 1, 10**7), np.random.default_rng(checks.seed_or_fresh(seed))
    specification = before_any_data(family, prior, fixed, _rule(design, family, prior, fixed, formula))
    wanted = named_as_typed(targets, specification.names)
    if draws_repairs(design):
        require_no_groups(family)
        require_no_prior_on_a_life(specification, "design")
        require_targets_of_a_rate(wanted, "design")
    if has_removals(specification) and not design.own_parameters:
        raise DataError(
            NEEDS_DESIGN("A prior on p needs a design with binomial removals. Use one, or drop that prior.")
        )
    if design.n * size > MAX_CELLS:
        raise EstimateError(TOO_LARGE(f"{design.n:,} units are too many for {size:,} draws. Ask for fewer draws."))
    u = prior_points(specification, size, rng)
    parameters = specification.reported(u)
    more = {
        target.heading: bound_to_prior(target, specification, u).value(u)
        for target in wanted
        if not (target.heading == target.name and target.name in parameters)
    }
    columns = tuple(value[:, None] if np.ndim(value) else value for value in u)
    design = design.given(specification.natural_values(columns))
    outcomes = _outcomes(design, *specification.parts[0].for_simulation(columns), size, rng)

    from ..models.sampling import arviz_groups
    from ..models.sampling.arviz_versions import container

    return container(
        {
            "prior": arviz_groups.with_targets(parameters, more, (1, size)),
            "prior_predictive": arviz_groups.draws_group({name: x[None] for name, x in outcomes.items()}),
        }
    )


def _rule(
    design: Procedure,
    family: Distribution,
    prior: Priors | None,
    fixed: Mapping[str, float] | None,
    formula: Formulas | None,
) -> Regression | None:
    """An earlier fit brings its own columns, so the next test may run at one stress only."""
    if (whole := whole_prior(prior)) is not None and isinstance(design, CombinedTest):
        conditions = design.known_conditions()
        if rule := whole.carried_rule(formula, conditions, np.ones(conditions.start.shape, bool)):
            return rule
    return rule_of_design(design, family, formula, checked_values(fixed))


def _outcomes(
    design: Procedure, family: Distribution, u: Point, size: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """(draw, unit) arrays, named as in a fit's own replays."""
    if isinstance(design, RepairWatch):
        return replayed_repairs(np.array(design.ends), np.array(design.stops), family, u, size, rng)
    if isinstance(design, RecordWatch):
        return {"time": design.simulate(family, u, size, rng).rows.blocks["exact"].times[0]}
    if isinstance(design, CombinedTest) and any(isinstance(piece, SequencePlan) for piece in design.pieces):
        raise EstimateError(NOT_SUPPORTED("Combined logs of repairs or records cannot be drawn. Take one at a time."))
    time, failed, row = replayed_units(design, family, u, size, rng)
    own = tuple(value[:, row] if np.shape(value)[1:] > (1,) else value for value in u)
    return {"time": time, "failed": failed, "lifetime": family.time_at(rng.standard_exponential(time.shape), own)}

"""A study's regression: its model on each design, and on each simulated sample.

A regression is fitted in centred and scaled columns. A batch shares those of its design, where `lb.Model` takes them
from the sample's failures. That changes neither the likelihood nor a stated prior. It does change a default prior, so
under one each replicate gets a model of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..fits.model.problem import Problem
from ..likelihoods.codes import MISSING_INPUT
from ..likelihoods.designs.base import Procedure
from ..likelihoods.designs.combined import CombinedTest
from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.notices import Spelled
from ..likelihoods.observations import Observations
from ..models.regression.building import Formulas
from ..models.specification.removals import specification_of
from ..models.specification.specification import Slot, Specification, checked_values
from ..models.specification.stating import Priors
from ..models.specification.truths import rule_of_design
from ..tables import Reason


@dataclass(frozen=True)
class StatedModel:
    """What the user said of the model."""

    family: Distribution
    prior: Priors | None
    fixed: Mapping[str, float] | None
    formula: Formulas | None

    def on_designs(self, designs: Sequence[Procedure], binomial: bool) -> tuple[Specification, ...]:
        if self.formula is None:
            for design in designs:
                _require_no_covariates(design)
            return tuple(specification_of(self.family, self.prior, self.fixed, binomial, None, x) for x in designs)
        rules = [rule_of_design(design, self.family, self.formula, checked_values(self.fixed)) for design in designs]
        return tuple(specification_of(self.family, self.prior, self.fixed, binomial, rule) for rule in rules)

    def on_sample(self, sample: Observations) -> Problem | Reason:
        """As `lb.Model` has it. That may refuse, as when no unit lived to see a second step."""
        try:
            return Problem.checked(sample, self.family, self.prior, self.fixed, self.formula)
        except DataError as error:
            return Reason(error.notice)


def _require_no_covariates(design: Procedure) -> None:
    if isinstance(design, CombinedTest) and (names := list(design.known_conditions().columns)):
        raise DataError(
            MISSING_INPUT(
                f"This design sets {' and '.join(names)}, so the study needs ",
                Spelled("formula=", "a formula"),
                f", such as 'life ~ {names[0]}'. If life is the same under every condition, give ",
                Spelled("formula='life ~ 1'", "the formula 'life ~ 1'"),
                ".",
            )
        )


def open_slots(specification: Specification) -> list[Slot]:
    """Those that a user can give a prior: all but the batch effects, which follow their SD."""
    return [slot for slot in specification.slots if slot.position not in specification.linear.effects]


def prior_follows_the_sample(specification: Specification) -> bool:
    """Whether a regression has a prior that is stated at the failures' mean condition, as the defaults are."""
    alone = (slot for slot in open_slots(specification) if not specification.joint_over(slot.position))
    return specification.rule is not None and any(slot.prior is None or slot.centred for slot in alone)

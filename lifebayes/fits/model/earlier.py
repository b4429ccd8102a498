"""An earlier fit as a prior: its own prior, times its likelihood to a power.

The new model takes over the earlier one's slots, with any default written out, and a regression's columns. Both then
have the same parameter vector, and the earlier rows are simply one more factor of the prior.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...analytic.methods.grid_draws import independent_draws
from ...analytic.survey import Survey
from ...likelihoods.conditions import Conditions, spelled
from ...likelihoods.errors import DataError, EstimateError, quoted
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value, quietly
from ...likelihoods.notices import Option, Piece, Spelled
from ...likelihoods.observations import Observations
from ...likelihoods.rows import Rows
from ...models.codes import BAD_PRIOR
from ...models.posterior import Posterior
from ...models.priors.distributions import Prior
from ...models.priors.joint import EarlierRows, Joint
from ...models.priors.narrowed import Narrowed
from ...models.regression.columns import covariate
from ...models.regression.formula import parse_formula
from ...models.regression.rule import Regression
from ...models.specification.joint_priors.whole import Source, WholePrior, key_of
from ...models.specification.specification import Slot, Specification
from ...models.targets.target import one_or_many
from .problem import Problem
from .weighed import Weighed, weighed_posterior

_ONE_PARAMETER = Spelled("fit.as_prior(NAME)", "--prior NAME=FILE")


@dataclass(frozen=True, repr=False, eq=False)
class EarlierFit(WholePrior):
    problem: Problem
    weight: float

    @cached_property
    def survey(self) -> Survey:
        """Of the earlier posterior at this weight, which is the new prior."""
        if self.weight == 1:
            return self.problem.survey
        batch = self.problem.batch_of(self.problem.sample)
        blocks = {kind: replace(block, count=self.weight * block.count) for kind, block in batch.rows.blocks.items()}
        weighted = batch._replace(rows=Rows(blocks, batch.rows.group_size))
        return Survey(Posterior.of(self.problem.survey.posterior.written_out, weighted))

    @cached_property
    def weighed(self) -> Weighed | None:
        """None if its integral is not found. The prior is still exact, up to a constant."""
        try:
            return weighed_posterior(self.survey)
        except EstimateError:
            return None

    def carried_rule(self, formula: object, conditions: Conditions, met: np.ndarray) -> Regression | None:
        """The new test may then have one stress only, or some of the levels."""
        typed = [] if formula is None else [parse_formula(text) for text in one_or_many(formula)]
        if sorted(str(each) for each in typed if each.terms or each.batches) != sorted(self.problem.formulas):
            formulas = " and ".join(map(quoted, self.problem.formulas))
            raise _mismatch(f"has the formula {formulas}" if formulas else "has no formula")
        if (rule := self.problem.rule) is None:
            return None
        first = rule.first_conditions or rule.conditions
        for name in rule.covariates:
            values = covariate(name, conditions)
            if name in rule.factors and (fresh := set(values.ravel()) - set(first.columns[name].ravel())):
                raise DataError(
                    BAD_PRIOR(
                        f"The earlier fit says nothing of {name} = {spelled(min(fresh))}. Combine the samples and fit "
                        "them together, or carry over one parameter with ",
                        _ONE_PARAMETER,
                        ".",
                    )
                )
        bases = tuple(predictor.basis(conditions) for predictor in rule.predictors)
        return replace(rule, conditions=conditions, bases=bases, met=met, first_conditions=first)

    def imposed_on(self, specification: Specification, source: Source) -> Specification:
        self._require_the_same_model(specification, source)
        earlier, lifetimes = self.problem.lifetimes, specification.parts[0]
        if rule := specification.rule:
            lifetimes = replace(lifetimes, rule=self.carried_rule(rule.formulas, rule.conditions, rule.met))
        others = (slot for slot in specification.slots if slot.position >= len(earlier.names))
        slots, parts = (*self._slots(), *others), (lifetimes, *specification.parts[1:])
        return replace(specification, parts=parts, slots=slots, joints=(EarlierPosterior(self),))

    def _slots(self) -> list[Slot]:
        posterior = self.problem.survey.posterior
        slots = list(posterior.written_out.slots)
        for index in posterior.ends:
            prior, span = slots[index].prior, posterior.quantity(self.problem.target(slots[index].name))
            assert prior is not None
            slots[index] = slots[index]._replace(prior=Narrowed(prior, float(span.lower), float(span.upper)))
        return slots

    def _require_the_same_model(self, specification: Specification, source: Source) -> None:
        earlier, new = self.problem.lifetimes, specification.independent[0]
        if not _is_the_same(earlier.family, new.family):
            family = earlier.family
            same = Spelled(
                "its family, fit.model.family", Option("family", family.text or family.name).worded("command")
            )
            raise _mismatch(f"is of {family.name}", same)
        if earlier.fixed != new.fixed:
            known = ", ".join(f"{name} = {value:g}" for name, value in earlier.fixed.items())
            raise _mismatch(f"fixes {known or 'no parameter'}")
        if earlier.names != new.names:
            formulas = " and ".join(map(quoted, self.problem.formulas))
            raise _mismatch(f"has the parameters {', '.join(earlier.names)}{formulas and f' from {formulas}'}")
        units = {self.problem.sample.time_unit, source.time_unit if isinstance(source, Observations) else None}
        if len(units - {None}) > 1:
            raise DataError(
                BAD_PRIOR(
                    f"The earlier fit's times are in {self.problem.sample.time_unit}, and these are not. Convert the "
                    "times of one of the two."
                )
            )

    def require_portable(self) -> None:
        """Refuse a fit whose parameters do not all mean the same for another test."""
        posterior = self.problem.survey.posterior
        priors = (posterior.priors[index] for index in posterior.ends)
        has_moving_end = any(end.moves for end in posterior.ends.values()) or any(p and p.needs() for p in priors)
        if posterior.linear.batches or has_moving_end:
            what = "batch effects" if posterior.linear.batches else "a bound that depends on other parameters"
            raise DataError(
                BAD_PRIOR(
                    f"A fit with {what} cannot be the prior of another test as a whole. Combine the samples and fit "
                    "them together, or carry over one parameter with ",
                    _ONE_PARAMETER,
                    ".",
                )
            )

    @property
    def origin(self) -> str:
        sample, weighted = self.problem.sample, "" if self.weight == 1 else f" at weight {self.weight:g}"
        failures = f"{sample.failures:,} failure{'s' * (sample.failures != 1)}"
        return f"an earlier {self.problem.family.name} fit ({sample.units:,} units, {failures}){weighted}"

    def __repr__(self) -> str:
        return f"the posterior of {self.origin}"

    def __reduce__(self) -> tuple[Any, ...]:
        return EarlierFit, (self.problem, self.weight)


def _is_the_same(one: Distribution, other: Distribution) -> bool:
    return one is other or (one.text is not None and (one.text, one.names) == (other.text, other.names))


def _mismatch(fact: str, same: Piece = "the same") -> DataError:
    return DataError(
        BAD_PRIOR(
            f"The earlier fit {fact}, and is a prior only for that model. Give the new model ",
            same,
            ", or carry over one parameter with ",
            _ONE_PARAMETER,
            ".",
        )
    )


@dataclass(frozen=True, eq=False)
class EarlierPosterior(Joint):
    """What that prior has beyond the earlier slots."""

    fit: EarlierFit

    @property
    def positions(self) -> tuple[int, ...]:
        return tuple(slot.position for slot in self.fit.problem.lifetimes.slots)

    @property
    def stated(self) -> dict[str, Prior]:
        return {key_of(self.fit.problem.specification): self.fit}

    @property
    def defaults(self) -> frozenset[str]:
        return self.fit.problem.defaults & frozenset(self.fit.problem.lifetimes.shown)

    @property
    def _own(self) -> tuple[Joint, ...]:
        return self.fit.problem.lifetimes.joints

    @property
    def earlier(self) -> tuple[EarlierRows, ...]:
        posterior = self.fit.survey.posterior
        return (
            *(rows for joint in self._own for rows in joint.earlier),
            EarlierRows(posterior.parts[0], posterior.rows),
        )

    @property
    def proper(self) -> bool:
        return self.fit.weighed is not None

    @property
    def is_numerical(self) -> bool:
        return any(joint.is_numerical for joint in self._own)

    @property
    def has_hard_edges(self) -> bool:
        return any(joint.has_hard_edges for joint in self._own)

    @cached_property
    def _log_constant(self) -> float:
        return self.fit.weighed.log_evidence if self.fit.weighed else 0.0

    def log_formula(self, u: Point) -> Value:
        return sum(joint.log_formula(u) for joint in self._own) - self._log_constant

    @quietly
    def draw(self, u: Point, size: int, rng: np.random.Generator) -> dict[int, np.ndarray]:
        weighed = self.fit.weighed
        assert weighed is not None
        if weighed.quadrature:
            drawn = independent_draws(weighed.quadrature.resolved_grid(), size, rng)
            return {position: drawn[position][:, None] for position in self.positions}
        picks = rng.choice(len(weighed.log_weights), (size, 1), p=np.exp(weighed.log_weights - weighed.log_evidence))
        return {position: weighed.u[position][picks] for position in self.positions}


def earlier_fit_of(problem: Problem) -> EarlierFit | None:
    """The one that is this model's prior."""
    return next((joint.fit for joint in problem.specification.joints if isinstance(joint, EarlierPosterior)), None)

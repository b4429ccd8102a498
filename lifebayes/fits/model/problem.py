"""A sample and a specification together: everything that can be fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...analytic.survey import Survey
from ...likelihoods import logmath as lm
from ...likelihoods.codes import CONFLICTING_INPUT
from ...likelihoods.combining import conditions_of, rows_of
from ...likelihoods.conditions import Level
from ...likelihoods.designs.base import Batch, Procedure
from ...likelihoods.designs.progressive import BinomialTest
from ...likelihoods.errors import DataError, harmless
from ...likelihoods.families.distribution import Distribution, Params
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Notice, Option, edited
from ...likelihoods.observations import Observations
from ...likelihoods.sequences.histories import is_repair_log
from ...models.batch_posterior import BatchPosterior
from ...models.end_checks import require_room_for_ends
from ...models.fixed_ends import require_possible
from ...models.posterior import Posterior
from ...models.priors.defaults import Centred
from ...models.priors.distributions import Between, Prior
from ...models.regression.building import Formulas, Tested, regression_of
from ...models.regression.columns import doubtful_labels, doubtful_temperatures
from ...models.regression.populations import Condition, Population, as_condition, checked
from ...models.regression.rule import LinearModel, Regression, log_stretch
from ...models.specification.imposing import single_priors, whole_prior
from ...models.specification.removals import has_removals, specification_of
from ...models.specification.specification import Specification, checked_values
from ...models.specification.stating import Priors
from ...models.targets.target import Target, TargetLike, Targets, as_target, as_targets
from .repair_limits import require_no_groups, require_no_prior_on_a_life, require_targets_of_a_rate
from .surveys import Surveys


@dataclass(frozen=True, eq=False)
class Problem:
    sample: Observations
    specification: Specification
    defaults: frozenset[str]  # the priors that the user did not state; a saved fit holds them written out
    first_default: bool = False  # whether those are the first release's
    condition: Condition | None = None  # that of `fit.at`, at which targets are taken
    typed_priors: Mapping[str, str] = field(default_factory=dict)  # as the user gave them, to be shown back

    @classmethod
    def checked(
        cls,
        sample: Observations,
        family: Distribution,
        prior: Priors | None,
        fixed: Mapping[str, float] | None,
        formula: Formulas | None = None,
    ) -> "Problem":
        require_possible(family, sample)
        if is_repair_log(sample):
            require_no_groups(family)
        rule = _carried_rule(prior, formula, sample)
        if formula is not None and rule is None:
            stated = [name for name in prior if isinstance(name, str)] if isinstance(prior, Mapping) else []
            rule = regression_of(family, formula, _tested(sample), checked_values(fixed), stated)
        specification = specification_of(family, prior, fixed, isinstance(sample.design, BinomialTest), rule, sample)
        if is_repair_log(sample):
            require_no_prior_on_a_life(specification, "sample")
        if has_removals(specification):
            sample = sample.with_binomial_removals()
        if family.causes:
            sample.cause_indices(family.causes)  # which refuses a cause that has no family
            lifetimes = replace(specification.parts[0], masked=sample.failures_from("") / max(sample.failures, 1))
            specification = replace(specification, parts=(lifetimes, *specification.parts[1:]))
        unstated = (slot.name for slot in specification.slots if slot.prior is None)
        defaults = frozenset(unstated).union(*(joint.defaults for joint in specification.joints))
        problem = cls(sample, specification, defaults & frozenset(specification.shown))
        problem = replace(problem, typed_priors=_as_typed(prior, specification))
        if family.ends:
            require_room_for_ends(problem.survey.posterior)
        return problem

    def at(self, values: Mapping[str, Level]) -> "Problem":
        """The same posterior, seen at one condition."""
        condition = as_condition(dict(self.condition or ()) | dict(as_condition(values)))
        if self.rule is None:
            raise DataError(
                CONFLICTING_INPUT(
                    "The model has no formula, so it is the same at every condition. Give it ", Option("formula"), "."
                )
            )
        self.specification.parts[0].population(condition)
        there = replace(self, condition=condition)
        vars(there)["surveys"] = self.surveys
        return there

    @property
    def rule(self) -> Regression | None:
        return self.specification.rule

    @property
    def linear(self) -> LinearModel:
        return self.specification.linear

    @property
    def formulas(self) -> list[str]:
        return self.linear.formulas

    @property
    def doubts(self) -> list[Notice]:
        """What the formulas assumed that the covariates' values call into question."""
        if self.rule is None:
            return []
        doubters, conditions = (doubtful_temperatures, doubtful_labels), self.rule.conditions
        found = (doubter(each.formula, conditions) for each in self.rule.predictors for doubter in doubters)
        return list(dict.fromkeys(edited(message, harmless) for messages in found for message in messages))

    @property
    def unnamed_batches(self) -> list[str]:
        """The covariates with batch effects of which the condition names no level."""
        batches = self.linear.batches
        return list(dict.fromkeys(b.covariate for b in batches if b.covariate not in dict(self.condition or ())))

    def population(self, wanted: str = "This") -> Population:
        return self.specification.parts[0].population(self.condition, wanted)

    @property
    def design(self) -> Procedure:
        """What replays the whole experiment."""
        return self.specification.parts[0].design_of(self.sample)

    @cached_property
    def shown_sample(self) -> Observations | None:
        """The rows that belong to this population: at a condition, those that ran under it throughout, if any did."""
        if self.rule is None or self.condition is None:
            return self.sample
        wanted = checked(self.rule, self.condition).columns
        same = [(self.rule.conditions.columns[name] == value).all(axis=1) for name, value in wanted.items()]
        rows = np.flatnonzero(np.all([np.ones(len(self.sample.count), bool), *same], axis=0))
        return rows_of(self.sample, rows) if len(rows) else None

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters that a summary shows. At a condition, those of the one population."""
        if self.condition is None:
            return self.specification.shown
        moved, free = self.linear.moved, self.specification.free
        return tuple(name for position, name in enumerate(self.family.names) if position in moved or name in free)

    def target(self, target: TargetLike) -> Target:
        parsed = as_target(target, self.specification.names)
        if is_repair_log(self.sample):
            require_targets_of_a_rate([parsed], "sample")
        return parsed if self.condition is None or parsed.at is not None else replace(parsed, at=self.condition)

    @property
    def family(self) -> Distribution:
        return self.specification.family

    @cached_property
    def surveys(self) -> Surveys:
        return Surveys.of(self.specification, self.batch_of(self.sample))

    def batch_of(self, sample: Observations) -> Batch:
        """This model's rows, from its own sample or one made from that."""
        return self.specification.parts[0].batch_of(sample)

    @property
    def survey(self) -> Survey:
        """That of the lifetimes' posterior."""
        return self.surveys.apart[0]

    @property
    def lifetimes(self) -> Specification:
        """The specification, less any part that is independent of the lifetimes."""
        return self.specification.independent[0]

    @property
    def priors(self) -> dict[str, Prior]:
        """The priors in force, defaults included."""
        priors: dict[str, Prior] = {}
        for survey in self.surveys.apart:
            pairs = zip(survey.posterior.slots, survey.posterior.priors, strict=True)
            specification = survey.posterior.specification
            for slot, prior in sorted(pairs, key=lambda pair: pair[0].position):
                if joint := specification.joint_over(slot.position):
                    priors |= joint.stated
                elif prior and (slot.target or slot.name in specification.shown):
                    is_coefficient = slot.position in specification.linear.positions
                    priors[slot.name] = Centred(prior, is_coefficient) if specification.is_working(slot) else prior
        return priors

    @property
    def stated_priors(self) -> dict[str, Prior]:
        """Those that the user gave. An earlier fit is one, though it may carry over a default of the same name."""
        priors = self.priors
        return {name: each for name, each in priors.items() if name not in self.defaults or whole_prior(each)}

    def targets(self, targets: Targets | None) -> list[Target]:
        """By default, the free parameters."""
        return as_targets(self.free if targets is None else targets, self.specification.names)

    def log_likelihood(self, params: Params) -> float:
        return self.log_likelihood_at(self.lifetimes.point(params))

    def log_likelihood_at(self, u: Point) -> float:
        return float(self.survey.posterior.log_likelihood(tuple(np.full((1, 1), value) for value in u))[0, 0])

    @lm.quietly
    def log_posterior(self, params: Params) -> float:
        posterior, u = self.survey.posterior, self.lifetimes.point(params)
        if not np.isfinite(z := posterior.encode(u)).all():
            return -np.inf
        if isinstance(posterior, BatchPosterior):
            density = posterior.log_density_with_effects(z, u).item()
        else:
            density = float(posterior.log_natural_density(z)[0, 0])
        for slot in posterior.slots:  # from a regression's working parameters to the literal ones
            if slot.position in self.linear.needs:
                line = self.linear.line(slot.position, u)
                density -= float(log_stretch(posterior.parameters[slot.position], line, u[slot.position]))
        return density

    def straightened_posteriors(self) -> list[Posterior]:
        return [survey.straightened().posterior for survey in self.surveys.apart]

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been worked out is left behind: it is large, and holds functions that cannot be pickled."""
        return Problem, tuple(getattr(self, each.name) for each in fields(self))


def _carried_rule(prior: Priors | None, formula: Formulas | None, sample: Observations) -> Regression | None:
    if (whole := whole_prior(prior)) is None:
        return None
    conditions = conditions_of(sample)
    return whole.carried_rule(formula, conditions, conditions.start < sample.recorded[:, None])


def _as_typed(prior: Priors | None, specification: Specification) -> dict[str, str]:
    """Those that were text or a range. Any other prints as it was given."""
    return {
        as_target(name, specification.names).name: prior if isinstance(prior, str) else str(stated).strip()
        for name, stated in single_priors(prior).items()
        if isinstance(prior, str) or isinstance(stated, str | Between)
    }


def _tested(sample: Observations) -> Tested:
    failures = sample.failures_by_row
    conditions = conditions_of(sample)
    return Tested(
        conditions, sample.count.astype(float), failures.astype(float), sample.recorded, lambda: _spread(sample)
    )


def _spread(sample: Observations) -> float:
    """Roughly, the SD of log failure times among units that share every covariate; 1 if they do not show it."""
    which, failed = conditions_of(sample).distinct()[1], sample.failures_by_row
    log_t, in_cell = np.log(sample.recorded), np.bincount(which, failed)
    freedom = in_cell.sum() - np.count_nonzero(in_cell)
    residuals = log_t - (np.bincount(which, failed * log_t) / np.maximum(in_cell, 1))[which]
    return float(np.sqrt((failed @ residuals**2 + 0.25) / (freedom + 0.25)))

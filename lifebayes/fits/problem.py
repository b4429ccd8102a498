"""A sample and a specification together: everything that can be fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..analytic.survey import Survey
from ..likelihoods import logmath as lm
from ..likelihoods.designs.progressive import BinomialTest
from ..likelihoods.families.distribution import Distribution, Params
from ..likelihoods.families.formulas import Point
from ..likelihoods.observations import Observations
from ..models.posterior import Posterior
from ..models.priors import Prior
from ..models.removals import has_removals, specification_of
from ..models.specification import Specification
from ..models.stating import Priors
from ..models.targets import Target, Targets, as_targets
from .surveys import Surveys


@dataclass(frozen=True, eq=False)
class Problem:
    sample: Observations
    specification: Specification
    defaults: frozenset[str]  # the priors that the user did not state; a saved fit holds them written out
    first_default: bool = False  # whether those are the first release's

    @classmethod
    def checked(
        cls, sample: Observations, family: Distribution, prior: Priors | None, fixed: Mapping[str, float] | None
    ) -> "Problem":
        specification = specification_of(family, prior, fixed, isinstance(sample.design, BinomialTest))
        if has_removals(specification):
            sample = sample.with_binomial_removals()
        return cls(sample, specification, frozenset(slot.name for slot in specification.slots if slot.prior is None))

    @property
    def family(self) -> Distribution:
        return self.specification.family

    @cached_property
    def surveys(self) -> Surveys:
        return Surveys.of(self.specification, self.sample.batch)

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
            priors |= {slot.name: prior for slot, prior in sorted(pairs, key=lambda pair: pair[0].position) if prior}
        return priors

    def targets(self, targets: Targets | None) -> list[Target]:
        """By default, the free parameters."""
        return as_targets(self.specification.free if targets is None else targets, self.specification.names)

    def log_likelihood(self, params: Params) -> float:
        return float(self.sample.rows.log_likelihood(self.family.law, self._point(params))[0, 0])

    @lm.quietly
    def log_posterior(self, params: Params) -> float:
        posterior = self.survey.posterior
        z = posterior.encode(self._point(params))
        return float(posterior.log_natural_density(z)[0, 0]) if np.isfinite(z).all() else -np.inf

    def straightened_posteriors(self) -> list[Posterior]:
        return [survey.straightened().posterior for survey in self.surveys.apart]

    def _point(self, params: Params) -> Point:
        return self.family.one_point({**self.specification.fixed, **params} if isinstance(params, Mapping) else params)

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been worked out is left behind: it is large, and holds functions that cannot be pickled."""
        return Problem, tuple(getattr(self, field.name) for field in fields(self))

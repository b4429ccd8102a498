"""A model's posteriors: one for each set of parts that shares no parameter with the rest, and one for them all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analytic.methods.quadrature import MAX_DIMENSION
from ...analytic.survey import Survey
from ...likelihoods.designs.base import Batch
from ...likelihoods.errors import DataError
from ...models.batch_posterior import posterior_of
from ...models.posterior import Posterior
from ...models.specification.specification import Specification
from ...models.targets.parameters import ParameterTarget
from ...models.targets.target import Target


@dataclass(frozen=True, eq=False)
class Surveys:
    """Indexed like `apart`, with the joint posterior last."""

    specification: Specification
    batch: Batch
    apart: list[Survey]  # the lifetimes' first

    @classmethod
    def of(cls, specification: Specification, batch: Batch) -> "Surveys":
        return cls(specification, batch, [Survey(posterior_of(each, batch)) for each in specification.independent])

    @cached_property
    def joint(self) -> Survey:
        return self.apart[0] if len(self.apart) == 1 else Survey(posterior_of(self.specification, self.batch))

    def __getitem__(self, index: int) -> Survey:
        return self.apart[index] if index < len(self.apart) else self.joint

    def take(self, index: np.ndarray) -> "Surveys":
        apart = [Survey(survey.posterior.take(index)) for survey in self.apart]
        return Surveys(self.specification, self.batch.take(index), apart)

    def holding(self, target: Target) -> int:
        """The index of the smallest posterior that has all of a target's parameters."""
        if len(self.apart) == 1 or target.is_of_lifetimes:
            return 0
        for index, survey in enumerate(self.apart):
            if _can_answer(survey.posterior, target):
                return index
        return len(self.apart)


def has_a_grid(survey: Survey) -> bool:
    """Whether quadrature takes this posterior."""
    posterior = survey.posterior
    return posterior.dimension <= MAX_DIMENSION and not posterior.linear.batches


def _can_answer(posterior: Posterior, target: Target) -> bool:
    if isinstance(target, ParameterTarget):
        return target.name in posterior.specification.names
    try:  # a function that takes one dict does not say which parameters it will read
        posterior.quantity(target)
    except DataError:
        return False
    return True

"""A prior that is stated for all of the lifetimes' parameters at once, and not for one of them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....likelihoods.conditions import Conditions
from ....likelihoods.designs.base import Procedure
from ....likelihoods.errors import DataError
from ....likelihoods.logmath import Value
from ....likelihoods.observations import Observations
from ...codes import BAD_PRIOR
from ...priors.distributions import Hyper, Prior
from ...priors.joint import Covered
from ...regression.rule import Regression
from ..specification import Slot, Specification

Source = Observations | Procedure | None  # where the data come from: a sample, or the design of a study


@dataclass(frozen=True, repr=False, eq=False)
class WholePrior(Prior):
    proper = False  # until it is imposed on a model, whose `Joint` then knows

    @abstractmethod
    def imposed_on(self, specification: Specification, source: Source) -> Specification:
        """The same model under this prior."""

    def carried_rule(self, formula: object, conditions: Conditions, met: np.ndarray) -> Regression | None:
        """The regression for these conditions, if the prior decides its columns."""
        return None

    def hypers(self) -> dict[str, Hyper]:
        return {}

    def log_density(self, x: Value, log_x: Value) -> Value:
        raise self.misplaced()

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        raise self.misplaced()

    def misplaced(self) -> DataError:
        return DataError(BAD_PRIOR(f"This prior ({self}) is on all the parameters at once. Give it by itself."))


def key_of(specification: Specification) -> str:
    """What such a prior is listed under: the names of its parameters."""
    return ", ".join(specification.independent[0].shown)


def covered_slots(specification: Specification) -> list[Slot]:
    """A flat slot for each of those. Batch effects go on following their SD."""
    places = {name: specification.names.index(name) for name in specification.independent[0].shown}
    return [Slot(at, name, Covered.over(specification.parameters[at])) for name, at in places.items()]

"""A factor of the prior that involves several parameters at once.

A model's prior is the product of its slots' priors and of these factors.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.families.distribution import Parameter
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from ...likelihoods.rows import Rows
from ..coordinates.support import Support
from ..parts import Part
from ..targets.base import Target
from .distributions import Flat, Hyper, Prior


class EarlierRows(NamedTuple):
    """Data whose likelihood is part of a prior. Their counts carry its weight."""

    part: Part
    rows: Rows

    def log_likelihood(self, u: Point) -> np.ndarray:
        """They are one sample, however many members the batch in `u` has."""
        shape = np.broadcast_shapes((1, 1), *map(np.shape, u))
        flat = tuple(np.broadcast_to(value, shape).reshape(1, -1) for value in u)
        return self.part.log_likelihood(self.rows, flat).reshape(shape)


class Joint(ABC):
    """Such a factor, bound to one model. It belongs to the lifetimes' parameters."""

    @property
    @abstractmethod
    def positions(self) -> tuple[int, ...]:
        """Of the parameters whose slots say nothing without it."""

    @property
    @abstractmethod
    def stated(self) -> dict[str, Prior]:
        """What the user is shown in place of those slots' priors. A model that is given it has this prior."""

    @abstractmethod
    def log_formula(self, u: Point) -> Value:
        """The log of the factor, less the likelihood of any `earlier` rows. On arrays or tensors."""

    @property
    def on_targets(self) -> dict[Target, Prior]:
        """The quantities that each have a prior of their own, where the factor only carries those over."""
        return {}

    @property
    def earlier(self) -> tuple[EarlierRows, ...]:
        return ()

    @property
    def proper(self) -> bool:
        """Whether the prior is known to integrate to 1 over its parameters, and can be drawn from."""
        return False

    @property
    def is_numerical(self) -> bool:
        """Whether it is found by numerical integration, which gives out far in the tails."""
        return False

    @property
    def has_hard_edges(self) -> bool:
        """Whether it drops to 0 at limits that no coordinate keeps to."""
        return False

    @property
    def defaults(self) -> frozenset[str]:
        """The parameters for which it carries over an earlier fit's default prior."""
        return frozenset()

    @property
    def is_constant(self) -> bool:
        """Whether the slots' own priors say it all."""
        return False

    def log_factor(self, u: Point) -> Value:
        return self.log_formula(u) + sum(each.log_likelihood(u) for each in self.earlier)

    def draw(self, u: Point, size: int, rng: np.random.Generator) -> dict[int, np.ndarray]:
        """If it is proper: (size, 1) values for its `positions`, given the parameters that their slots need."""
        raise NotImplementedError


@dataclass(frozen=True, repr=False, init=False)
class Covered(Flat):
    """The prior of a slot whose density a `Joint` supplies. That may depend on the parameters `after`."""

    after: tuple[str, ...] = ()

    @classmethod
    def over(cls, parameter: Parameter, after: tuple[str, ...] = ()) -> "Covered":
        ends: dict[str, Any] = {"lower": parameter.lower, "upper": parameter.upper}
        return cls(**{name: end for name, end in ends.items() if np.isfinite(end)}).updated(after=after)

    def hypers(self) -> dict[str, Hyper]:
        return {name: value for name, value in super().hypers().items() if name != "after"}

    def needs(self) -> tuple[str, ...]:
        return self.after


def log_density_anywhere(prior: Prior, held: Value, logged: bool) -> Value:
    """Of a value that no coordinate keeps within the prior's support."""
    ends, density = Support(*prior.support(), logged), prior.log_density_held(held, logged)
    value = lm.exp(held) if logged else held
    if ends.has_lower and not ends._replace(upper=np.inf).is_plain:
        density = lm.where(value > ends.lower, density, -np.inf)
    return lm.where(value < ends.upper, density, -np.inf) if ends.has_upper else density

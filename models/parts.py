"""A model is a list of named parameters and a list of parts. Its likelihood is the product of its parts'."""

from collections.abc import Callable
from dataclasses import dataclass

from ..likelihoods.designs.base import Batch
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from ..likelihoods.rows import Rows


def lifetime_rows(batch: Batch) -> Rows:
    return batch.rows


@dataclass(frozen=True)
class Part:
    """Some rows, a family's formulas, and a rule that gives the family's parameters from the model's."""

    family: Distribution
    positions: tuple[int, ...] = ()  # the rule: where each of the family's parameters stands among the model's
    rows_of: Callable[[Batch], Rows] = lifetime_rows
    name: str = ""  # tells its variables from those of the lifetimes, which have none

    def parameters_in(self, u: Point | list[Value]) -> Point:
        return tuple([u[position] for position in self.positions])

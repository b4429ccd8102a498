"""A model is a list of named parameters and a list of parts. Its likelihood is the product of its parts'."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..likelihoods.designs.base import Batch, Procedure
from ..likelihoods.errors import DataError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import Value
from ..likelihoods.notices import Option, Spelled
from ..likelihoods.observations import Observations
from ..likelihoods.replay import design_by_condition, design_of
from ..likelihoods.rows import Rows
from .codes import BAD_CONDITION, NEEDS_CONDITION
from .regression.populations import Condition, Population, described, example_request, population_at, with_new_batches
from .regression.rows import RegressionRows
from .regression.rule import LinearModel, Regression, one_population


def lifetime_rows(batch: Batch) -> Rows:
    return batch.rows


@dataclass(frozen=True)
class Part:
    """Some rows from one population, and where its family's parameters stand among the model's."""

    family: Distribution
    positions: tuple[int, ...] = ()
    rows_of: Callable[[Batch], Rows] = lifetime_rows
    rule: Regression | None = None  # only a `RegressionPart` has one
    name: str = ""  # tells its variables from those of the lifetimes, which have none
    masked: float = field(default=0.0, compare=False)  # the share of failures whose cause a replay leaves unknown

    @property
    def linear(self) -> LinearModel:
        return self.rule or one_population(self.family)

    def parameters_in(self, u: Point | list[Value]) -> Point:
        return tuple([u[position] for position in self.positions])

    @property
    def uses(self) -> tuple[int, ...]:
        """The positions of all the parameters that it depends on."""
        return (*self.positions, *self.linear.positions)

    @property
    def row_family(self) -> Distribution:
        """The family whose parameters `by_row` gives."""
        return self.family

    def batch_of(self, sample: Observations) -> Batch:
        return sample.batch(False, self.family.causes)

    def design_of(self, sample: Observations) -> Procedure:
        """What replays the whole experiment."""
        return design_of(sample)

    def rows_in(self, batch: Batch) -> Rows:
        return self.rows_of(batch)

    def log_likelihood(self, rows: Rows, u: Point) -> np.ndarray:
        return rows.log_likelihood(self.family.law, self.parameters_in(u))

    def by_row(self, u: Point, rows: slice = slice(None)) -> tuple[Distribution, Point]:
        """From flat arrays: a family, and its flat or (points, rows of the sample) parameters."""
        return self.family, self.parameters_in(u)

    def for_simulation(self, u: Point) -> tuple[Distribution, Point]:
        """From scalars or (size, 1) arrays: what `Procedure.simulate` takes."""
        family = replace(self.row_family, masked=self.masked) if self.masked else self.row_family
        return family, self._simulated_at(u)

    def _simulated_at(self, u: Point) -> Point:
        return self.parameters_in(u)

    def population(self, condition: Condition | None, wanted: str = "This") -> Population:
        """The lifetimes at a condition. `wanted` names what needs them."""
        if condition:
            raise DataError(
                BAD_CONDITION(
                    f"The model has no formula, so there is no {described(condition)}. Give it ",
                    Option("formula"),
                    ".",
                )
            )
        return Population(self.family, self.parameters_in)

    def new_units(self, condition: Condition | None, u: Point) -> tuple[Distribution, Point]:
        """The family and the parameters of units that are yet to be made, from flat arrays."""
        return self.family, u


@dataclass(frozen=True)
class RegressionPart(Part):
    """Rows that each have their own parameters: the rule adds linear predictors to those at `positions`."""

    rule: Regression = field(kw_only=True)

    @property
    def row_family(self) -> Distribution:
        return self.rule.row_family

    def batch_of(self, sample: Observations) -> Batch:
        return sample.batch(True, self.family.causes)

    def design_of(self, sample: Observations) -> Procedure:
        return design_by_condition(sample)

    def rows_in(self, batch: Batch) -> Rows:
        rows = self.rows_of(batch)
        return RegressionRows(rows.blocks, rows.group_size, rule=self.rule)

    def log_likelihood(self, rows: Rows, u: Point) -> np.ndarray:
        return rows.log_likelihood(self.family.law, u)

    def by_row(self, u: Point, rows: slice = slice(None)) -> tuple[Distribution, Point]:
        return self.row_family, tuple(x if np.ndim(x) != 1 else x[None] for x in self.rule.by_row(u, rows))

    def _simulated_at(self, u: Point) -> Point:
        """A `CombinedTest` takes (size or 1, rows) arrays."""
        values = self.rule.by_row(tuple(value[:, 0] if np.ndim(value) else value for value in u))
        return tuple(np.atleast_2d(value) if np.ndim(value) else value for value in values)

    def population(self, condition: Condition | None, wanted: str = "This") -> Population:
        if condition is None and self.rule.covariates:
            raise DataError(
                NEEDS_CONDITION(
                    f"{wanted} depends on the condition. ",
                    Spelled("Ask ", "Give ", "Give "),
                    example_request(self.rule),
                    " for it, with the condition that you mean.",
                )
            )
        return population_at(self.rule, condition or ())

    def new_units(self, condition: Condition | None, u: Point) -> tuple[Distribution, Point]:
        return with_new_batches(self.rule, condition or (), u)

"""A model of two groups, with a common shape or with one for each, and the test between the two."""

from collections.abc import Mapping
from typing import NamedTuple

from ...likelihoods.codes import BAD_VALUE
from ...likelihoods.combining import conditions_of
from ...likelihoods.conditions import Level, spelled
from ...likelihoods.errors import DataError, quoted
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.notices import Option, Piece
from ...likelihoods.observations import Observations
from ...likelihoods.sequences.histories import is_repair_log
from ...models.regression.columns import levels_of
from ...models.regression.formula import Formula, Variable
from ...models.regression.rule import time_carriers
from ..model.problem import Problem
from .formula_checks import FormulaCheck, formula_checks

# Below this p-value each group gets its own shape. It is lenient, since a needless shape costs only some precision.
SEPARATE_BELOW = 0.05


class Groups(NamedTuple):
    column: str
    first: Level
    second: Level

    @property
    def conditions(self) -> tuple[dict[str, Level], dict[str, Level]]:
        return {self.column: self.first}, {self.column: self.second}

    def swapped(self) -> "Groups":
        return Groups(self.column, self.second, self.first)


def two_groups(problem: Problem) -> Groups | None:
    """If the model's only covariate is a factor of two levels."""
    rule = problem.rule
    if rule is None or rule.batches or rule.conditions.steps > 1 or len(rule.covariates) != 1 or not rule.factors:
        return None
    if len(set(rule.conditions.columns[rule.covariates[0]].ravel())) < 2:  # an earlier fit may stand in for the other
        return None
    levels = levels_of(rule.covariates[0], rule.conditions)
    return Groups(rule.covariates[0], *levels) if len(levels) == 2 else None


def shapes_of(family: Distribution, fixed: Mapping[str, float]) -> list[str]:
    """The free parameters that a change of the time unit leaves alone."""
    return [name for at, name in enumerate(family.names) if at not in time_carriers(family) and name not in fixed]


def has_common_shape(problem: Problem) -> bool:
    """Whether one group's lifetimes are just the other's, stretched."""
    assert problem.rule is not None
    scale = problem.family.scale_index
    return all(each.cause is None if each.is_life else each.position == scale for each in problem.rule.predictors)


def group_formulas(
    sample: Observations, family: Distribution, fixed: Mapping[str, float], column: str, separate: bool
) -> list[str]:
    conditions = conditions_of(sample)
    if len(levels := levels_of(column, conditions)) > 2:
        first, second = (f"{column}={spelled(level)}" for level in levels[:2])
        if is_repair_log(sample):
            then: list[Piece] = [Option("use", first), " for the rate of one."]
        else:
            then = [f"a target such as '{first} outlasts {second}'."]
        raise DataError(
            BAD_VALUE(
                f"{quoted(column)} has {len(levels)} values, and ",
                Option("groups"),
                " compares two. Give ",
                Option("formula", str(Formula("life", ((Variable(column, "factor"),),), ()))),
                " and ",
                *then,
            )
        )
    term = (Variable(column, "" if conditions.columns[column].dtype == object else "factor"),)
    explained = shapes_of(family, fixed) if separate else []
    # Without a scale, a stretch of time would take one group out of the family.
    lives = ["life"] if time_carriers(family) or not explained else []
    lives = [f"{cause}.life" for cause in family.causes] if separate and family.causes and lives else lives
    return [str(Formula(response, (term,), ())) for response in (*lives, *explained)]


def with_shape(problem: Problem, groups: Groups, separate: bool) -> Problem:
    """The same data and family with the shape common or separate, for maximum likelihood."""
    fixed = {name: value for name, value in problem.lifetimes.fixed.items() if name in problem.family.names}
    formulas = group_formulas(problem.sample, problem.family, fixed, groups.column, separate)
    return Problem.checked(problem.sample, problem.family, None, fixed, formulas)


def shape_test(common: Problem) -> FormulaCheck:
    return next(check for check in formula_checks(common) if check.name == "common_shape")


def chosen_formulas(
    sample: Observations, family: Distribution, fixed: Mapping[str, float], column: str, shape: str | None
) -> list[str]:
    """`shape` is "common" or "separate", or None to let the test choose."""
    separate = shape == "separate"
    if shape is None:
        own = {name: value for name, value in fixed.items() if name in family.names}
        common = Problem.checked(sample, family, None, own, group_formulas(sample, family, own, column, False))
        separate = shape_test(common).p_value < SEPARATE_BELOW
    return group_formulas(sample, family, fixed, column, separate)

"""The flags of `lifebayes fit` that ask for a decision."""

import argparse
from collections.abc import Sequence
from functools import partial

from .. import entered
from ..analysis.analysis import Question
from ..analysis.decisions import replacement_question, requirements_question
from ..decisions.grounds import require_one_population
from ..decisions.meeting import requirement_of
from ..decisions.requirements import checked_level
from ..fits.checks.two_groups import two_groups
from ..fits.model.problem import Problem
from ..likelihoods import checks
from ..likelihoods.codes import BAD_SYNTAX
from ..likelihoods.errors import DataError
from ..models.regression.populations import Condition


def add_decision_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--require", metavar="REQUIREMENT", action="append", help="is it met, at --level? Such as 'B10 >= 5000'"
    )
    parser.add_argument(
        "--replace-costs",
        metavar="planned=COST,failure=COST",
        action="append",
        help="also give the best age for replacement, from the cost of a planned one and of one after a failure",
    )


def decisions_of(problem: Problem, uses: Sequence[Condition], arguments: argparse.Namespace) -> list[Question]:
    """What is wrong with one is said now, and not after the sampling."""
    questions: list[Question] = []
    groups = two_groups(problem) if arguments.require or arguments.replace_costs else None
    conditions = [*map(dict, uses), *(groups.conditions if groups else ())]
    there = problem.at(conditions[0]) if conditions else problem
    if arguments.require:
        checked_level(arguments.level)
        for text in arguments.require:
            requirement_of(there, text)
        questions.append(partial(requirements_question, arguments.require))
    if arguments.replace_costs:
        costs = entered.assignments(arguments.replace_costs, "--replace-costs")
        if sorted(costs) != ["failure", "planned"]:
            raise DataError(BAD_SYNTAX("--replace-costs takes both costs, as in planned=1,failure=6."))
        planned, failure = (checks.positive(costs[name], f"The {name} cost") for name in ("planned", "failure"))
        require_one_population(there, "A replacement age")
        questions.append(partial(replacement_question, planned, failure))
    return questions

"""Checks that no prior affects are made once, however many priors and conditions are tried."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from ...likelihoods.observations import Observations
from ..model.problem import Problem

Finding = TypeVar("Finding")


def once_for_any_prior(check: Callable[[Problem], list[Finding]]) -> Callable[[Problem], list[Finding]]:
    done: WeakKeyDictionary[Observations, dict[Hashable, list[Finding]]] = WeakKeyDictionary()

    @wraps(check)
    def remembered(problem: Problem) -> list[Finding]:
        of_the_sample = done.setdefault(problem.sample, {})
        model = (problem.family, *problem.formulas, *problem.specification.fixed.items())
        if model not in of_the_sample:
            of_the_sample[model] = check(problem)
        return list(of_the_sample[model])

    return remembered

"""What is asked of a model, and the fits that all its questions share."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..analytic.peaks.shares import SEVERAL_PEAKS
from ..documents.document import Section
from ..fits import methods
from ..fits.methods import METHODS
from ..fits.model.problem import Problem
from ..fits.model.surveys import has_a_grid
from ..fits.results.bayesian import ExactResult, PosteriorResult
from ..fits.results.result import Result
from ..likelihoods.sequences.histories import is_repair_log
from ..models.losses.loss import Loss
from ..models.regression.populations import Condition
from ..models.targets.target import Target, quantile, reliability
from ..tables import Reason, or_reason
from ..wording.conditions import for_each_group, is_an_intercept, lacks_a_condition, taken_at

Question = Callable[["Analysis"], list[Section]]  # gives none where it does not apply
_QUICK = ("lindley", "lindley_mode", "tierney_kadane", "quadrature")


@dataclass(frozen=True)
class Request:
    methods: Sequence[str]
    checked_against: Sequence[str] = ()  # further methods, for the cross-check alone
    options: Mapping[str, Any] = field(default_factory=dict)  # each method takes those that it knows
    seed: int | None = None
    level: float = 0.95
    targets: Sequence[Target] = ()
    only_those: bool = False  # whether the tables leave out the parameters and B10, if targets are named
    times: Sequence[float] = ()  # at which to give the reliability
    uses: Sequence[Condition] = ()  # at which to give life
    losses: Sequence[Loss] = ()
    leading: Sequence[Question] = ()  # what a command is for, which comes before the usual answers
    decisions: Sequence[Question] = ()  # further answers, which come before the warnings
    checks: Sequence[Question] = ()  # further tables, which come after the cross-check


def usual_methods(problem: Problem) -> list[str]:
    if methods.has_batches(problem.surveys):
        return ["nuts"]
    if METHODS["smc"].suits(problem.surveys):
        return ["mle", "smc"]
    is_beyond_nuts = any(joint.is_numerical or joint.has_hard_edges for joint in problem.specification.joints)
    sampler = "importance" if is_beyond_nuts else "nuts"
    return ["mle", "quadrature", sampler] if has_a_grid(problem.survey) else ["mle", sampler]


def answering_method(problem: Problem) -> str:
    """Of the usual methods, the one whose answer is shown: the exact one, where there is one."""
    usual = usual_methods(problem)
    return "quadrature" if "quadrature" in usual else usual[-1]


def suitable_methods(problem: Problem) -> list[str]:
    """All that a cross-check tries unasked, but for NUTS, which nothing starts unasked."""
    return [name for name, entry in METHODS.items() if entry.suits(problem.surveys) and name != "nuts"]


def quick_methods(problem: Problem) -> list[str]:
    """Those that make no draws, where quadrature can judge them."""
    return list(_QUICK) if "quadrature" in usual_methods(problem) else []


def exact_beside(problem: Problem, names: Sequence[str]) -> Result[Any] | None:
    """Quadrature, where these methods only approximate the posterior, and it serves."""
    if not any(METHODS[name].aims_at_the_posterior for name in names) or not quick_methods(problem):
        return None
    exact = or_reason(methods.fit, problem, "quadrature", {}, announce=False)
    return None if isinstance(exact, Reason) or SEVERAL_PEAKS.among(exact.noted) else exact


class Analysis:
    """Each fit is made once, when a question first needs it. So the answer need not wait for NUTS."""

    def __init__(self, problem: Problem, request: Request, made: Sequence[Result[Any]] = ()) -> None:
        self.problem, self.request = problem, request
        # Copies, since a fit warns only once, and its owner has yet to be warned of what is asked here.
        self.made: dict[str, Any] = {fit.method: copy.copy(fit) for fit in made}
        for target in self.asked:  # one that cannot be taken is refused now, and not after the sampling
            problem.surveys[problem.surveys.holding(target)].posterior.quantity(problem.target(target))

    def fit(self, method: str) -> Any:
        """The fit, or the reason for none."""
        if method not in self.made:
            known = (*METHODS[method].options, "progress")
            options = {name: value for name, value in self.request.options.items() if name in known}
            self.made[method] = or_reason(methods.fit, self.problem, method, {"seed": self.request.seed, **options})
        return self.made[method]

    @property
    def fits(self) -> dict[str, Any]:
        """Those that were asked for, or the reason for each that failed."""
        return {method: self.fit(method) for method in self.request.methods}

    @property
    def fullest(self) -> Result[Any] | None:
        """Of the fits that were asked for, the one that says most."""
        return next(self._that_answer(sorted(self.request.methods, key=list(METHODS).index, reverse=True)), None)

    @cached_property
    def lead(self) -> Result[Any] | None:
        """The fit that answers: an exact one, which does not move with the seed; or else one with intervals."""
        names = sorted(self.request.methods, key=list(METHODS).index, reverse=True)
        exact = [name for name in names if METHODS[name].result is ExactResult]
        with_intervals = [name for name in names if METHODS[name].has_intervals]
        is_plain = not self.problem.rule and not self.problem.family.components
        if is_plain and not exact and (beside := exact_beside(self.problem, names)):
            self.made[beside.method] = beside
            return beside
        return next(self._that_answer([*exact, *with_intervals, *names]), None)

    @property
    def by_component(self) -> Result[Any] | None:
        """The fit that answers for each cause, or each group of a mixture. Released JSON fixes which that is."""
        exact = ["quadrature"] if self.problem.family.has_groups and "quadrature" in self.request.methods else []
        return next(self._that_answer(exact), None) or self.fullest

    def posteriors(self) -> Iterator[Result[Any]]:
        """Those that were asked for. One may answer what the lead cannot."""
        names = (name for name in self.request.methods if issubclass(METHODS[name].result, PosteriorResult))
        return self._that_answer(list(names))

    def _that_answer(self, names: Sequence[str]) -> Iterator[Result[Any]]:
        return (fit for fit in map(self.fit, names) if not isinstance(fit, Reason))

    @cached_property
    def places(self) -> list[Result[Any]]:
        """The lead as one population: itself, or at each condition that was asked for."""
        return self.populations_of(self.lead) if self.lead else []

    def populations_of(self, fit: Result[Any]) -> list[Result[Any]]:
        if self.request.uses:
            return [fit.at(dict(use)) for use in self.request.uses]
        return [] if lacks_a_condition(self.problem) else [fit]

    @cached_property
    def asked(self) -> list[Target]:
        """The user's targets, each once for every condition that it depends on."""
        problem, request = self.problem, self.request
        given = problem.targets([*request.targets, *map(reliability, request.times)])
        return problem.targets(for_each_group(problem, taken_at(problem, given, request.uses)))

    @cached_property
    def tabled(self) -> list[Target]:
        """The rows of each method's table."""
        if self.request.targets and self.request.only_those:
            return self.asked
        problem, uses = self.problem, self.request.uses
        b10 = taken_at(problem, usual_lives(problem), uses) if uses or not lacks_a_condition(problem) else []
        return problem.targets([*problem.free, *self.asked, *b10])

    @cached_property
    def checked(self) -> list[Target]:
        """An intercept lies far from the data, so its mean would show up every method and tell nothing."""
        telling = [each for each in self.tabled if each in self.asked or not is_an_intercept(self.problem, each)]
        return telling or self.tabled


def usual_lives(problem: Problem, with_median: bool = False) -> list[Target]:
    """The lives that are answered unasked. A system that is repaired has none."""
    if is_repair_log(problem.sample):
        return []
    return [quantile(0.1), quantile(0.5)] if with_median else [quantile(0.1)]

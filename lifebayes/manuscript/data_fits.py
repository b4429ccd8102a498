"""The fits of a paper's data set, each made once for its tables and figures to share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from ..checking.crosscheck import crosscheck
from ..fits import methods
from ..fits.methods import METHODS
from ..fits.model.problem import Problem
from ..fits.model.surveys import has_a_grid
from ..likelihoods.errors import DataError, EstimateError
from ..tables import Reason
from .spec import Analysis, Spec


class Fitted(NamedTuple):
    label: str
    method: str
    prior: str
    fit: Any  # or the reason for none


def attempt(compute: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The spec has been checked, so what is refused now is a finding, and goes in its cell."""
    try:
        return compute(*arguments, **options)
    except (EstimateError, DataError) as error:
        return Reason(error.notice)


class DataFits:
    def __init__(self, spec: Spec, analysis: Analysis) -> None:
        self.spec, self.analysis, self.level = spec, analysis, spec.level or 0.95
        self.targets, self.losses = analysis.estimation.targets, analysis.estimation.losses
        self.options = analysis.estimation.runs[0].options
        self.first_prior = next(iter(analysis.problems))
        self.fits = [
            Fitted(run.label(method), method, run.prior, self._fit(analysis.problems[run.prior], method, run.options))
            for run in analysis.estimation.runs
            for method in run.methods
        ]
        self.made = {each.method: each.fit for each in self.fits if each.prior == self.first_prior}

    def _fit(self, problem: Problem, method: str, options: dict[str, Any]) -> Any:
        return attempt(methods.fit, problem, method, {**options.get(method, {}), "seed": self.spec.seed})

    def by(self, method: str) -> Any:
        """The fit under the first prior."""
        if method not in self.made:
            self.made[method] = self._fit(self.analysis.problem, method, self.options)
        return self.made[method]

    @cached_property
    def posterior(self) -> Any:
        """The best there is under the first prior."""
        if has_a_grid(self.analysis.problem.survey) and not isinstance(exact := self.by("quadrature"), Reason):
            return exact
        return self.by("nuts" if self.analysis.nuts else "importance")

    @property
    def checking_methods(self) -> list[str]:
        """Those that the cross-check sets side by side."""
        surveys = self.analysis.problem.surveys
        return [name for name, entry in METHODS.items() if entry.aims_at_the_posterior and entry.suits(surveys)]

    @property
    def under(self) -> str:
        return f" under the prior \u201c{self.first_prior}\u201d" if self.first_prior else ""

    @cached_property
    def mles(self) -> dict[str, Any]:
        rivals = {name: attempt(methods.fit, rival, "mle", {}, False) for name, rival in self.analysis.rivals.items()}
        return {self.spec.name: self.by("mle"), **rivals}

    @cached_property
    def distrusted(self) -> set[tuple[str, str, str, str]]:
        """By prior, method, loss and target. The cross-check's own table has only the first prior."""
        found = set()
        for prior, problem in self.analysis.problems.items():
            made = {each.method: each.fit for each in self.fits if each.prior == prior}
            shown = [name for name in made if METHODS[name].aims_at_the_posterior and name != "quadrature"]
            if not shown:
                continue
            made = self.made if prior == self.first_prior else made
            nuts: Any = made["nuts"] if "nuts" in shown and not isinstance(made["nuts"], Reason) else False
            table = crosscheck(problem, list(self.targets), self.losses, shown, nuts, {"seed": self.spec.seed}, made)
            wrong = [row for row in table.to_dict("records") if row["verdict"] == "do not trust"]
            found |= {(prior, row["method"], row["loss"], row["target"]) for row in wrong}
        return found

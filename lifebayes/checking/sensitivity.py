"""How far the posterior moves when the prior is changed."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..analytic.codes import NOT_CONVERGED
from ..fits import methods
from ..fits.model.earlier import earlier_fit_of
from ..fits.model.problem import Problem
from ..fits.model.surveys import has_a_grid
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods.codes import WRONG_TYPE
from ..likelihoods.errors import DataError, EstimateError
from ..models.priors.defaults import AtTestEnd, Centred, SinhNormal
from ..models.priors.distributions import Beta, Gamma, LogFlat, Normal, Prior, is_dependent
from ..models.priors.hazard_change import HazardChange
from ..models.specification.imposing import whole_prior
from ..models.specification.stating import Priors
from ..progress import working
from ..tables import Reason, data_frame, or_reason
from .crosscheck import ask, sampling_fault, yardstick

if TYPE_CHECKING:
    import pandas as pd


def _twice_as_wide(prior: Prior) -> Prior:
    if isinstance(prior, Centred):
        return replace(prior, inner=_twice_as_wide(prior.inner))
    if isinstance(prior, HazardChange):
        return replace(prior, scale=2 * prior.scale)
    return replace(prior, sigma=2 * prior.sigma) if isinstance(prior, Normal | AtTestEnd | SinhNormal) else prior


def _stated_twice_as_wide(prior: Prior) -> Prior:
    """With about the same mean; or unchanged, if it has no width to double."""
    if any(map(is_dependent, prior.hypers().values())):
        return prior
    if isinstance(prior, Gamma | Beta):
        return replace(prior, **{name: value / 4 for name, value in prior.hypers().items()})
    return _twice_as_wide(prior)


def _one_at_a_time(problem: Problem) -> dict[str, Any]:
    """Each prior made twice as wide, or else dropped for the default, while the others stay as they are."""
    if earlier := earlier_fit_of(problem):
        return {"earlier fit, half the weight": replace(earlier, weight=earlier.weight / 2)}
    priors = problem.priors
    if len(priors) < 2 or whole_prior(priors):
        return {}
    stated, varied = problem.stated_priors, {}
    for name, prior in priors.items():
        wide = (_stated_twice_as_wide if name in stated else _twice_as_wide)(prior)
        if wide != prior:
            varied[f"only {name} twice as wide"] = stated | {name: wide}
        elif name in stated and name not in _carrying_priors(problem):
            others = {other: each for other, each in stated.items() if other != name}
            if not isinstance(_if_possible(problem, others), Reason):  # one group has no default of its own
                varied[f"only {name} default"] = others
    return varied


def _carrying_priors(problem: Problem) -> dict[str, Prior]:
    """Those on the slopes of terms that never varied. These have no default to fall back on."""
    if (rule := problem.rule) is None:
        return {}
    names = [
        problem.specification.names[position]
        for predictor in rule.predictors
        for position, values in zip(predictor.coefficients, predictor.raw(rule.conditions), strict=False)
        if values.min() == values.max()
    ]
    return {name: prior for name, prior in problem.stated_priors.items() if name in names}


def _under(problem: Problem, prior: Priors | None) -> Problem:
    if (carrying := _carrying_priors(problem)) and isinstance(prior, Mapping | None) and not whole_prior(prior):
        merged: dict[Any, Any] = {**carrying, **(prior or {})}
        prior = merged
    other = Problem.checked(problem.sample, problem.family, prior, problem.specification.fixed, problem.formulas)
    return other if problem.condition is None else other.at(dict(problem.condition))


def _if_possible(problem: Problem, prior: Priors | None) -> Problem | Reason:
    try:
        return _under(problem, prior)
    except DataError as error:
        return Reason(error.notice)


def _stock_priors(problem: Problem) -> dict[str, Any]:
    if isinstance(plain := _if_possible(problem, None), Reason):  # an earlier fit made up for these data
        return {}
    wide = {name: _twice_as_wide(prior) for name, prior in plain.priors.items()}
    positive = [p.name for p in problem.family.parameters if (p.lower, p.upper) == (0, math.inf)]
    positive = [name for name in positive if problem.family.names.index(name) not in problem.family.ends]
    flat = {name: LogFlat() if name in positive else prior for name, prior in wide.items()}
    stock: dict[str, Any] = {"default": None, "default, twice as wide": wide, "1/x": flat}
    if not problem.stated_priors:
        del stock["default"]
    return stock


def _posterior(problem: Problem) -> Result[Any]:
    """By the quickest method that is sound here. A sampler's fault would otherwise pass for the prior's effect."""
    if methods.METHODS["smc"].suits(problem.surveys):
        fit = methods.fit(problem, "smc", {"seed": 0}, announce=False)
        if fault := sampling_fault("smc", fit.engine.diagnostics):
            raise EstimateError(NOT_CONVERGED(f"Under this prior {fault}. Fit it with more care."))
        return fit
    if has_a_grid(problem.survey):
        return methods.fit(problem, "quadrature", {}, announce=False)
    for method in ("importance", "nuts"):
        fit = methods.fit(problem, method, {"seed": 0}, announce=False)
        if not (fault := sampling_fault(method, fit.engine.diagnostics)):
            return fit
    raise EstimateError(
        NOT_CONVERGED(f"Under this prior the importance weights collapse, and {fault}. Fit it with more care.")
    )


@working("Trying other priors")
def sensitivity(problem: Problem, priors: Any, targets: Any, level: float) -> "pd.DataFrame":
    level, targets = checks.probability(level, "level"), problem.targets(targets)
    under = _if_possible if priors is None else _under  # a prior of the user's own that is refused stops the table
    singly = _one_at_a_time(problem) if priors is None else {}
    priors = _stock_priors(problem) | singly if priors is None else priors
    if isinstance(priors, list | tuple):
        priors = {f"prior {number}": prior for number, prior in enumerate(priors, start=1)}
    if not isinstance(priors, Mapping) or "current" in priors:
        raise DataError(
            WRONG_TYPE("Give priors as {'a name': {'shape': lb.Gamma(2, 1)}, ...}, with none named 'current'.")
        )
    models = {"current": problem, **{name: under(problem, prior) for name, prior in priors.items()}}
    fits = {name: each if isinstance(each, Reason) else or_reason(_posterior, each) for name, each in models.items()}
    rows = []
    for target in targets:
        base, sd = ask(fits["current"], "estimate", target, "absolute"), yardstick([fits["current"]], target)
        for name, fit in fits.items():
            median, ends = ask(fit, "estimate", target, "absolute"), ask(fit, "interval", target, level)
            low, high = (ends, ends) if isinstance(ends, Reason) else ends
            known = not isinstance(median, Reason) and not isinstance(base, Reason) and sd
            rows.append(
                {
                    "target": target.heading,
                    "prior": name,
                    "mean": ask(fit, "estimate", target),
                    "median": median,
                    "hpd_low": low,
                    "hpd_high": high,
                    "gap_sd": (median - base) / sd if known else math.nan,
                }
            )
    # Those come last, so that a program which reads the other rows by their places still finds them.
    return data_frame(sorted(rows, key=lambda row: row["prior"] in singly))

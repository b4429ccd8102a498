"""What a decision from a fit rests on: a posterior, an estimate taken for the truth, or too much of a default prior."""

from typing import Any

from ..analytic.codes import NEEDS_POSTERIOR
from ..fits.model.earlier import earlier_fit_of
from ..fits.model.problem import Problem
from ..fits.results.bayesian import RESTING_ON_THE_DEFAULT, PosteriorResult
from ..fits.results.classical import PointResult
from ..fits.results.result import EXTRAPOLATION, Result
from ..likelihoods.errors import EstimateError
from ..likelihoods.notices import Notice, Spelled, warning

TOO_SURE = warning("too_sure", "A decision takes an estimate for the truth, so it is too sure.")
RESTS_ON_DEFAULT = warning("rests_on_default_prior", "A decision or a forecast rests on the default prior.")
BEYOND_THE_DATA = warning("beyond_the_data", "An answer lies later than any unit was watched.")
STATE_A_PRIOR = Spelled("a prior such as lb.Between(low, high)", "a prior with --prior", "a prior")
USE_A_POSTERIOR = Spelled('fit("quadrature") or fit("nuts")', "--method quadrature or --method nuts")


def require_one_population(problem: Problem, wanted: str) -> None:
    """A regression needs its condition."""
    problem.population(wanted)


def require_posterior_or_estimate(result: Result[Any], wanted: str) -> None:
    if not isinstance(result, PosteriorResult | PointResult):
        raise EstimateError(
            NEEDS_POSTERIOR(
                f"{wanted} needs a whole posterior, and {result.method} gives only expectations. Use ",
                USE_A_POSTERIOR,
                ".",
            )
        )


def is_plug_in(result: Result[Any], wanted: str) -> bool:
    """Whether the fit is one estimate, and not a posterior. One that is neither is refused."""
    require_posterior_or_estimate(result, wanted)
    return isinstance(result, PointResult)


def too_sure(what: str) -> Notice:
    return TOO_SURE(f"{what}, so it is too sure. Use ", USE_A_POSTERIOR, ".")


def has_default_prior(result: Result[Any]) -> bool:
    """One that came with an earlier fit counts only while it still matters."""
    return default_prior_matters(result) if earlier_fit_of(result.problem) else _names_a_default(result.problem)


def _names_a_default(problem: Problem) -> bool:
    return bool(problem.defaults & set(problem.lifetimes.shown))


def default_prior_matters(result: Result[Any]) -> bool:
    """By the fit's own check. That is run again, since a fit saved by an earlier release kept no codes."""
    cautions = result.cautions() if _names_a_default(result.problem) else []
    return any(code.among(cautions) for code in RESTING_ON_THE_DEFAULT)


def cautions(result: Result[Any], what: str) -> list[Notice]:
    """Those that any answer about the future takes over from its fit."""
    if not default_prior_matters(result):
        return extrapolation(result)
    reason = RESTS_ON_DEFAULT(
        f"The data say too little, so {what} rests on the default prior. Give ", STATE_A_PRIOR, "."
    )
    return [reason, *extrapolation(result)]


def extrapolation(result: Result[Any]) -> list[Notice]:
    """`fit.at` notes this without a warning, so a decision repeats it."""
    return [notice for notice in result.noted if EXTRAPOLATION.marks(notice)]

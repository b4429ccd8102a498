"""How often a fit's interval holds the truth, in replays of its own test."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..analytic.codes import NO_INTERVAL, UNSUITABLE_METHOD
from ..fits.methods import METHODS, has_batches
from ..fits.model.earlier import earlier_fit_of
from ..fits.model.problem import Problem
from ..fits.model.surveys import has_a_grid
from ..fits.results.classical import BOOTSTRAPS
from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods.codes import NOT_SUPPORTED, STUDY, TOO_LARGE
from ..likelihoods.errors import EstimateError, unknown
from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..likelihoods.notices import Notice, Spelled, as_notice, warning
from ..models.targets.target import Target, TargetLike
from ..progress import working
from ..tables import Reason, or_reason
from .allowed_truths import Allowed, Truth, allowed_truths
from .chunks import Experiment, answers_of, value_at
from .intervals import LOWER_BOUND, intervals_of
from .regressions import StatedModel

LOW_COVERAGE = warning("low_coverage", "In replays of this test, the interval holds the truth too seldom.")
TRUTHS_FROM_PRIOR = warning(
    "truths_from_prior", "Without an MLE, a check of coverage tries truths that lean on the prior."
)
OFTEN_NO_INTERVAL = warning("often_no_interval", "Many replays of this test give no interval.")
_REPLICATES, _SLOW_REPLICATES, _SAMPLED_REPLICATES = 1_000, 200, 100
_WIDEST = 20_000  # rows in one replay, beyond which the check takes minutes
_IMPORTANCE_DRAWS, _BOOTSTRAP_REPLAYS = 2_000, 1_000
_FALSE_ALARM = 0.01  # at one truth, where the coverage is only just tolerable
_MANY_WITHOUT = 0.1


@dataclass(frozen=True)
class Tried:
    """The replays at one truth."""

    name: str
    parameters: dict[str, float]
    truth: float  # of the target
    covered: int
    too_low: int  # intervals that lie wholly below the truth
    too_high: int
    reasons: Counter[Notice]  # why the other replays have none
    warned: int = 0  # fits that gave an answer with a warning

    @property
    def answered(self) -> int:
        return self.covered + self.too_low + self.too_high

    def share(self, count: int) -> float:
        return count / self.answered if self.answered else np.nan

    @property
    def coverage(self) -> float:
        return self.share(self.covered)

    def row(self) -> dict[str, Any]:
        found = {
            "truth": self.truth,
            "coverage": self.coverage,
            "coverage_se": float(np.sqrt(self.coverage * (1 - self.coverage) / max(self.answered, 1))),
            "too_low": self.share(self.too_low),
            "too_high": self.share(self.too_high),
            "no_interval": self.reasons.total(),
        }
        own = {name: value for name, value in self.parameters.items() if name not in ("tried", *found)}
        return {"tried": self.name, **own, **found}


@dataclass(frozen=True)
class CoverageResult:
    fit: Result[Any]
    experiment: Experiment
    allowed: Allowed
    tried: list[Tried]
    level: float

    @property
    def target(self) -> Target:
        return self.experiment.targets[0]

    @property
    def method(self) -> str:
        """That which fitted the replays."""
        return self.experiment.methods[0]

    @property
    def kind(self) -> str:
        return self.experiment.intervals_of(self.method)[0]

    @property
    def notices(self) -> list[Notice]:
        return [*(self._short() or self._flattered()), *self._unanswered()]

    def _short(self) -> list[Notice]:
        if not (short := [each for each in self.tried if _is_clearly_short(each, self.level)]):
            return []
        worst, problem = min(short, key=lambda each: each.coverage), self.fit.problem
        if METHODS[self.method].is_classical:
            remedy = "Try another kind of interval, or a Bayesian fit."
        elif problem.defaults >= set(problem.lifetimes.shown) and not earlier_fit_of(problem):
            remedy = "State what you know in a prior, or test more units."
        else:
            remedy = "The interval leans on the prior, so trust it only as far as the prior rules out such a truth."
        what = "lower bound" if self.kind == LOWER_BOUND else "interval"
        return [
            LOW_COVERAGE(
                f"The {100 * self.level:g}% {what} for {self.target.heading} falls short at {len(short)} of the "
                f"{len(self.tried)} truths tried. At the worst ({worst.name}) it holds the truth in "
                f"{worst.coverage:.0%} of the replays. {remedy}"
            )
        ]

    def _flattered(self) -> list[Notice]:
        if not self.fit.problem.survey.mle.failure[0]:
            return []
        return [
            TRUTHS_FROM_PRIOR(
                "These data have no MLE, so the truths tried lean on the prior, and good coverage at them shows "
                "little. Give the truths that you think possible to ",
                STUDY,
                ".",
            )
        ]

    def _unanswered(self) -> list[Notice]:
        worst = min(self.tried, key=lambda each: each.answered)
        if (share := worst.reasons.total() / self.experiment.replicates) <= _MANY_WITHOUT:
            return []
        return [
            OFTEN_NO_INTERVAL(
                f"At one truth tried ({worst.name}), {share:.0%} of the replays give no interval for "
                f"{self.target.heading}, and the coverage is that of the others. The commonest reason: ",
                worst.reasons.most_common(1)[0][0],
            )
        ]


def _is_clearly_short(tried: Tried, level: float) -> bool:
    """Whether the replays show over half as many misses again as the level allows, or 5 in 100 more."""
    tolerable = (1 - level) + min((1 - level) / 2, 0.05)
    misses = tried.answered - tried.covered
    return misses > 0 and bool(special.bdtrc(misses - 1, tried.answered, min(tolerable, 1.0)) < _FALSE_ALARM)


@working("Replaying the test")
def coverage(
    fit: Result[Any], target: TargetLike, level: float, seed: Any, kind: str | None, replicates: int | None
) -> CoverageResult:
    level, parsed = checks.probability(level, "level"), fit.problem.target(target)
    _require_an_interval(fit, parsed)
    experiment = _experiment(fit, parsed, level, kind, checks.seed_or_fresh(seed))
    replicates = _usual_replicates(experiment) if replicates is None else replicates
    experiment = replace(experiment, replicates=checked_replicates(replicates))
    allowed = allowed_truths(fit, parsed)
    tried = [_tried(experiment, truth) for truth in allowed.tried]
    if not any(each.answered for each in tried):
        raise EstimateError(tried[0].reasons.most_common(1)[0][0])
    return CoverageResult(fit, experiment, allowed, tried, level)


def checked_replicates(replicates: int) -> int:
    return checks.whole(replicates, "The number of replicates", 20, 10**6)


def _require_an_interval(fit: Result[Any], target: Target) -> None:
    if not METHODS[fit.method].has_intervals:
        raise EstimateError(NO_INTERVAL(f"{fit.method} gives no interval to check. Use mle or quadrature."))
    if (constant := fit.route(target)[1].constant) is not None:
        raise EstimateError(NO_INTERVAL(f"{target.heading} is exactly {constant:g}, so it has no interval to check."))
    if fit.problem.surveys.holding(target):
        raise EstimateError(
            NOT_SUPPORTED("This check is for the lifetimes alone, and not for the removals. Use ", STUDY, ".")
        )


def _experiment(fit: Result[Any], target: Target, level: float, kind: str | None, seed: int) -> Experiment:
    """A study of one design, still without its truth and its size."""
    problem, method = fit.problem, _replaying_method(fit)
    is_classical = METHODS[method].is_classical
    kinds = intervals_of(method) if is_classical else (*intervals_of(method), LOWER_BOUND)
    kind = ("wald" if is_classical else "hpd") if kind is None else kind
    if kind not in kinds:
        raise unknown(f"interval for {fit.method}:", kind, kinds)
    model = _as_stated(problem)
    # A saved fit holds its default priors written out, and each replay must make its own.
    specification = Problem.checked(problem.sample, model.family, model.prior, model.fixed, model.formula).lifetimes
    return Experiment(
        designs=(problem.design,),
        model=model,
        specifications=(specification.under_first_default() if problem.first_default else specification,),
        truths=None,
        methods=(method,),
        targets=(target,),
        losses=(),
        level=level,
        kind=kind,
        replicates=0,
        seed=seed,
        options={method: METHODS[method].checked({"draws": _IMPORTANCE_DRAWS})} if METHODS[method].draw else {},
        intervals=(kind,) if is_classical else (),
        replays=_BOOTSTRAP_REPLAYS if kind in BOOTSTRAPS else None,
    )


def _as_stated(problem: Problem) -> StatedModel:
    return StatedModel(problem.family, problem.stated_priors, problem.specification.fixed, problem.formulas or None)


def _replaying_method(fit: Result[Any]) -> str:
    """Sampling is too slow to repeat so often, so the quickest way to the same posterior takes its place."""
    surveys = fit.problem.surveys
    if METHODS[fit.method].is_classical:
        return fit.method
    if not METHODS[fit.method].draw:
        return "quadrature"
    if has_batches(surveys) or METHODS["smc"].suits(surveys):
        needed = "nuts" if has_batches(surveys) else "smc"
        raise EstimateError(
            UNSUITABLE_METHOD(
                f"This posterior needs {needed}, which would take hours to replay at each truth. Choose one truth, and "
                "give it to ",
                STUDY,
                f" with the method {needed}, several workers and a checkpoint.",
            )
        )
    return "quadrature" if has_a_grid(fit.problem.survey) else "importance"


def _usual_replicates(experiment: Experiment) -> int:
    design, specification = experiment.designs[0], experiment.specifications[0]
    if design.width > _WIDEST:
        raise EstimateError(
            TOO_LARGE(
                f"With {design.n:,} units, replaying this test would take many minutes. ",
                "To do it anyway, give ",
                Spelled(f"replicates={_SLOW_REPLICATES}", f"--coverage-replicates {_SLOW_REPLICATES}"),
                ".",
            )
        )
    if METHODS[experiment.methods[0]].draw:
        return _SAMPLED_REPLICATES
    is_quick = not experiment.needs_single_fits and len(specification.slots) <= 2 and design.width <= _WIDEST / 10
    return _REPLICATES if is_quick else _SLOW_REPLICATES


@quietly
def _tried(experiment: Experiment, truth: Truth) -> Tried:
    assert truth.u is not None
    specification = experiment.specifications[0]
    parameters = {name: float(value) for name, value in specification.reported(truth.u).items()}
    found = or_reason(_replayed, experiment, truth.u)
    if isinstance(found, Reason):  # as where the test would never end
        return Tried(truth.name, parameters, np.nan, 0, 0, 0, Counter({found: experiment.replicates}))
    value, ends, reasons, warned = found
    low, high = ends[reasons == ""].T
    covered = int(((low <= value) & (value <= high)).sum())
    too_low, too_high = int((high < value).sum()), int((value < low).sum())
    counted = Counter(map(as_notice, reasons[reasons != ""]))
    return Tried(truth.name, parameters, value, covered, too_low, too_high, counted, warned)


def _replayed(experiment: Experiment, u: Point) -> tuple[float, np.ndarray, np.ndarray, int]:
    """The target's true value; each replay's interval, or the reason for none; and how many fits warned."""
    experiment = replace(experiment, truths=(u,))
    (method,), (target,) = experiment.methods, experiment.targets
    intervals, warned = [], 0
    for chunk in experiment.chunks():
        surveys, truth = experiment.simulate(chunk)
        if np.isnan(value := float(np.ravel(value_at(surveys, target, truth))[0])):
            raise EstimateError(NO_INTERVAL(f"{target.heading} is undefined at this truth."))
        answers, warnings = answers_of(experiment, chunk, method, surveys)
        intervals.append(answers[target.heading, experiment.kind])
        warned += warnings
    ends, reasons = map(np.concatenate, zip(*intervals, strict=True))
    return value, ends, reasons, warned

"""Bayesian fits: approximations that give expectations, and methods that give the whole posterior."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...analytic import existence
from ...analytic.codes import ABSOLUTE_LOSS, NEEDS_POSTERIOR, NO_MARGINAL_LIKELIHOOD, PRIOR_CONFLICT
from ...analytic.methods.base import Method
from ...analytic.methods.draws import Draws
from ...analytic.methods.grid_draws import independent_draws
from ...analytic.methods.quadrature import Quadrature
from ...analytic.numerics.marginals import Marginal
from ...analytic.prior_effect.change_checks import flat_part_behind, too_steep
from ...analytic.prior_effect.influence import cut_off_behind, decided_by_default, unbounded_by_data
from ...analytic.survey import Survey
from ...likelihoods import checks
from ...likelihoods import logmath as lm
from ...likelihoods.codes import BAD_VALUE, DOES_NOT_EXIST
from ...likelihoods.errors import DataError, EstimateError, quoted, unknown
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Notice, Piece, Spelled, warning
from ...models.answers import raise_if_failed
from ...models.losses.loss import Loss, Squared, Tilt
from ...models.losses.loss_text import LossLike, as_loss
from ...models.targets.target import Target, TargetLike
from ...tables import Reason, number, or_reason, pair_or_reason
from ..checks.earlier_data import conflict_with, repeated_data
from ..checks.overruling import overruled_data
from ..model.earlier import earlier_fit_of
from ..model.problem import Problem
from .result import Result

RESTS_ON_PRIOR_TAIL = warning(
    "rests_on_prior_tail", "A posterior mean or SD rests on a far part of the default prior, and not on the data."
)
FEW_BATCHES = warning("few_batches", "There are so few batches that the default prior on their spread matters.")
PRIOR_DECIDES = warning(
    "prior_decides", "There are fewer failures than parameters, so the result rests mainly on the default prior."
)
SPREAD_OVERSTATED = warning("spread_overstated", "The lives lie closer together than the default prior allows.")
DEFAULT_PRIOR_MATTERS = warning(
    "default_prior_matters", "The data say so little of a parameter that another vague prior would give another answer."
)
OF_THE_PRIOR = (
    PRIOR_CONFLICT,
    RESTS_ON_PRIOR_TAIL,
    FEW_BATCHES,
    PRIOR_DECIDES,
    SPREAD_OVERSTATED,
    DEFAULT_PRIOR_MATTERS,
)
MEAN_IN_TAIL = warning("mean_in_tail", "A posterior mean lies above 97.5% of the posterior.")
SD_IN_TAIL = warning("sd_in_tail", "A posterior SD is set by the far tail.")
RESTING_ON_THE_DEFAULT = (PRIOR_DECIDES, DEFAULT_PRIOR_MATTERS, FEW_BATCHES)
_FEW_BATCHES = 5
_WIDEST_SD = 5  # in widths of the 95% interval; a normal's is 0.26
_USUAL_DRAWS = 4000

MethodType = TypeVar("MethodType", bound=Method, covariant=True)


@dataclass(frozen=True)
class EqualDraws:
    """Draws that all count alike. Any but a sampler's own chains are one chain, which has no R-hat."""

    points: list[Point]  # of each independent posterior: flat arrays in log space, chain after chain
    shape: tuple[int, ...]  # the chains, and the draws in each
    origin: str  # in words
    stats: dict[str, np.ndarray] = field(default_factory=dict)

    def taken(self, kept: np.ndarray | slice) -> "EqualDraws":
        """These draws of each chain."""
        index = np.arange(np.prod(self.shape)).reshape(self.shape)[:, kept]
        points = [tuple(x[index.ravel()] if np.ndim(x) else x for x in u) for u in self.points]
        return EqualDraws(points, index.shape, self.origin, {name: x[:, kept] for name, x in self.stats.items()})


class ApproximateResult(Result[MethodType]):
    def title(self, level: str) -> str:
        return f"Posterior means by {self.method_title}"

    def interval(self, target: TargetLike, level: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        """An "hpd" (the default) or "equal_tailed" credible interval."""
        if kind not in (None, "hpd", "equal_tailed"):
            raise unknown("credible interval", kind, ("hpd", "equal_tailed"))
        engine, quantity = self.route(target)
        low, high = engine.interval(quantity, checks.probability(level, "level"), kind or "hpd").one()
        self._warn_if_partly_absent(target)
        return low, high

    def _warn_if_partly_absent(self, target: TargetLike) -> None:
        engine, quantity = self.route(target)
        if (chance := engine.chance_of_existing(quantity)) is not None and chance < existence.SURE:
            self.warn_once(existence.partly_absent(quantity, chance))

    def row(self, target: Target, level: float) -> dict[str, Any]:
        return {"mean": or_reason(self.estimate, target)}

    def points(self) -> tuple[Point, np.ndarray]:
        raise EstimateError(NEEDS_POSTERIOR(f"{self.method} gives only expectations. Use quadrature or nuts for this."))

    def estimate(self, target: TargetLike, loss: LossLike = "squared") -> float:
        value = super().estimate(target, loss)
        self._warn_if_partly_absent(target)
        self._warn_of_tails(target, as_loss(loss), None)
        return value

    def risk(self, target: TargetLike, loss: LossLike = "squared", estimate: float | None = None) -> float:
        """The posterior expected loss of an estimate; by default, of the loss's own."""
        parsed, (engine, quantity) = as_loss(loss), self.route(target)
        if estimate is not None and checks.finite(estimate, "estimate") <= 0 and parsed.needs_positive:
            raise DataError(BAD_VALUE(f"The {parsed} loss needs a positive estimate, not {quoted(estimate)}."))
        value = engine.risk(quantity, parsed, estimate).one()
        self._warn_of_tails(target, parsed, self.estimate(target, parsed) if estimate is None else estimate)
        return value

    @lm.quietly
    def _warn_of_tails(self, target: TargetLike, loss: Loss, estimate: float | None) -> None:
        engine, quantity = self.route(target)
        for tilt in engine.tilts(quantity, loss, estimate) if quantity.constant is None else ():
            if caution := self._cut_off_caution(target, tilt, f"mean of {tilt.label}"):
                self.warn_once(caution)

    def _cut_off_caution(self, target: TargetLike, tilt: Tilt, what: str) -> Notice | None:
        key = (tilt.quantity.target, tilt.coefficient, tilt.power)
        if key not in self._cut_offs:
            self._cut_offs[key] = self._what_holds_up(self.route(target)[0].survey, tilt)
        if (found := self._cut_offs[key]) is None:
            return None
        feature, name = found
        return RESTS_ON_PRIOR_TAIL(
            f"The posterior {what} rests on {feature}, not on the data. Use the median (",
            ABSOLUTE_LOSS,
            f") and an interval, or state a prior on {name}.",
        )

    def _what_holds_up(self, survey: Survey, tilt: Tilt) -> tuple[str, str] | None:
        """The feature of a default prior that an expectation rests on, and that prior's parameter."""
        if name := cut_off_behind(survey, self.problem.defaults, tilt):
            return f"the cut-off of the default prior on {name}", name
        if name := flat_part_behind(survey, tilt):
            return f"the odds that the default prior on {name} gives to a nearly constant hazard", name
        return None

    @cached_property
    def _cut_offs(self) -> dict[tuple[Target, float, bool], tuple[str, str] | None]:
        return {}

    def cautions(self) -> list[Notice]:
        return [*self._prior_cautions(), *self.engine.warnings]

    def _conflicts(self) -> list[str]:
        return self.problem.survey.conflicts

    def _overruled_data(self) -> list[Notice]:
        return overruled_data(self.problem)

    def _prior_cautions(self) -> list[Notice]:
        """Where a stated prior fights the data, or the default one, which the user did not choose, decides."""
        problem, survey, free = self.problem, self.problem.survey, self.problem.lifetimes.shown
        cautions = [
            PRIOR_CONFLICT(
                f"The data are at odds with the prior on {name}. Check the prior, and that it is in the data's time "
                "unit."
            )
            for name in self._conflicts()
        ]
        earlier = earlier_fit_of(problem)
        if earlier:
            cautions = conflict_with(earlier, problem) + repeated_data(problem)
        else:
            cautions = cautions or self._overruled_data()
        defaults = problem.defaults & set(free)
        for batches in problem.linear.batches:
            # Under 1/x the SD of batch effects has no posterior, so its default is judged by their number.
            name = problem.specification.names[batches.position]
            if name in defaults and len(batches.levels) < _FEW_BATCHES:
                cautions.append(
                    FEW_BATCHES(
                        f"With {len(batches.levels)} batches, the default prior on {name} matters. State your own."
                    )
                )
            defaults -= {name}
        if not defaults:
            return cautions
        between = Spelled("lb.Between(low, high)", "--prior 'NAME=between(low,high)'", "the prior's sliders")
        remedy: list[Piece] = ["State what you know, such as a likely range with ", between, "."]
        before = (each.rows.location.failures.item() for joint in problem.lifetimes.joints for each in joint.earlier)
        if (failures := problem.sample.failures + int(sum(before))) < len(free):
            counted = {0: "no failures", 1: "1 failure"}.get(failures, f"{failures} failures")
            cautions.append(PRIOR_DECIDES(f"With {counted}, the result rests mainly on the default prior. ", *remedy))
        elif names := too_steep(survey):
            cautions.append(
                SPREAD_OVERSTATED(
                    f"The default prior matters here: the lives lie so close together that it cannot let {names[0]} be "
                    "small enough, so their spread is overstated. Use the weibull, which is then nearly the same."
                )
            )
        elif names := decided_by_default(survey, defaults) or _unbounded(problem, defaults):
            cautions.append(
                DEFAULT_PRIOR_MATTERS(
                    f"The default prior matters here: the data say too little about {' and '.join(names)}, so another "
                    f"vague prior would give another answer. ",
                    *remedy,
                )
            )
        return cautions


def _unbounded(problem: Problem, defaults: frozenset[str]) -> list[str]:
    """By these data, and by those of every earlier fit in the prior."""
    earlier = earlier_fit_of(problem)
    return unbounded_by_data(problem.survey, defaults) if not earlier or _unbounded(earlier.problem, defaults) else []


class PosteriorResult(ApproximateResult[MethodType]):
    def title(self, level: str) -> str:
        return f"Posterior by {self.method_title}, with {level} HPD intervals"

    def sd(self, target: TargetLike) -> float:
        """The posterior standard deviation."""
        engine, quantity = self.route(target)
        value = engine.sd(quantity).one()
        if caution := self._sd_caution(target):
            self.warn_once(caution)
        return value

    def _sd_caution(self, target: TargetLike) -> Notice | None:
        quantity = self.route(target)[1]
        return self._cut_off_caution(target, Tilt(quantity, 2.0, power=True), f"SD of {quantity.name}")

    def _sd_or_reason(self, target: Target) -> Any:
        """For a table, where nobody asked for the SD: one that rests on a default prior is left out."""
        engine, quantity = self.route(target)
        caution = self._sd_caution(target)
        return Reason(caution) if caution else or_reason(engine.sd(quantity).one)

    def quantile(self, target: TargetLike, p: float) -> float:
        """The value that the target lies below with posterior probability `p`."""
        p, constant = checks.probability(p, "p"), self.route(target)[1].constant
        engine, quantity = self.route(target)
        if (chance := engine.chance_of_existing(quantity)) is not None and chance <= p:
            raise EstimateError(existence.probably_absent(quantity, chance))
        return float(self.marginal(target).quantile(np.array([[p]]))[0, 0]) if constant is None else constant

    def cdf(self, target: TargetLike, x: Any) -> Any:
        """The posterior probability that the target is at most `x`."""
        return self.marginal(target).cdf(_abscissas(x)).reshape(np.shape(x))[()]

    def pdf(self, target: TargetLike, x: Any) -> Any:
        """The posterior density of the target; a kernel estimate, for draws."""
        return self.marginal(target).pdf(_abscissas(x)).reshape(np.shape(x))[()]

    def marginal(self, target: TargetLike) -> Marginal:
        engine, quantity = self.route(target)
        if quantity.constant is not None:
            raise EstimateError(
                DOES_NOT_EXIST(f"{quantity.name} is exactly {quantity.constant:g}, so it has no density.")
            )
        marginal, reasons = engine.marginal(quantity)
        raise_if_failed(reasons)
        assert marginal is not None
        return marginal

    def row(self, target: Target, level: float) -> dict[str, Any]:
        low, high = pair_or_reason(self.interval, target, level)
        spread = self._sd_or_reason(target)
        median = or_reason(self.estimate, target, "absolute")
        return {**super().row(target, level), "sd": spread, "median": median, "hpd_low": low, "hpd_high": high}

    def points(self) -> tuple[Point, np.ndarray]:
        assert isinstance(self.engine, Quadrature | Draws)
        return self.engine.points()

    @property
    def engines(self) -> list[MethodType]:
        """One for each independent posterior."""
        return [self.engine_at(index) for index in range(len(self.problem.surveys.apart))]

    @abstractmethod
    def equal_draws(self, count: int | None, rng: np.random.Generator) -> EqualDraws: ...


class ExactResult(PosteriorResult[Quadrature]):
    def require_an_answer(self) -> None:
        super().require_an_answer()
        if type(self.engine) is Quadrature:  # a closed form needs no grid
            self.engine.log_evidence().one()

    def interval(self, target: TargetLike, level: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        ends = super().interval(target, level, kind)
        self._warn_if_rough(target)
        return ends

    def marginal(self, target: TargetLike) -> Marginal:
        marginal = super().marginal(target)
        self._warn_if_rough(target)
        return marginal

    def _warn_if_rough(self, target: TargetLike) -> None:
        engine, quantity = self.route(target)
        for tabled, caution in engine.rough.items():  # a user's function is bound afresh each time
            if tabled.target == quantity.target:
                self.warn_once(caution)

    def estimate(self, target: TargetLike, loss: LossLike = "squared") -> float:
        value, (engine, quantity) = super().estimate(target, loss), self.route(target)
        if not as_loss(loss).tilts(quantity, None):  # so it is read from the distribution
            self._warn_if_rough(target)
        explained = self._cut_offs.get((quantity.target, 1.0, True))
        if as_loss(loss) == Squared() and quantity.target.is_magnitude and not explained:
            _, high = engine.interval(quantity, 0.95, "equal_tailed").value[0]
            if value > high:
                self.warn_once(
                    MEAN_IN_TAIL(
                        f"The posterior mean of {quantity.name} is set by the far tail: it lies above 97.5% of the "
                        "posterior. The median (",
                        ABSOLUTE_LOSS,
                        ") describes it better.",
                    )
                )
        return value

    def _sd_caution(self, target: TargetLike) -> Notice | None:
        caution, (engine, quantity) = super()._sd_caution(target), self.route(target)
        if caution or not self.problem.defaults or not quantity.target.is_magnitude:
            return caution
        sd, interval = engine.sd(quantity), engine.interval(quantity, 0.95, "equal_tailed")
        if sd.reason[0] or interval.reason[0] or sd.value[0] <= _WIDEST_SD * np.ptp(interval.value[0]):
            return None
        return SD_IN_TAIL(
            f"The posterior SD of {quantity.name} is set by the far tail: it is over {_WIDEST_SD} times the width of "
            "the central 95% of the posterior. An interval describes the spread better."
        )

    def equal_draws(self, count: int | None, rng: np.random.Generator) -> EqualDraws:
        count = count or _USUAL_DRAWS
        points = [
            engine.survey.peaks.labels.standard(independent_draws(engine.resolved_grid(), count, rng))
            for engine in self.engines
        ]
        return EqualDraws(points, (1, count), f"independent draws from the posterior by {self.method_title}")

    @property
    def log_marginal_likelihood(self) -> float:
        """The log of the integral of the lifetimes' likelihood, as in `loglik`, against the prior."""
        if not self.problem.lifetimes.proper:
            raise EstimateError(
                NO_MARGINAL_LIKELIHOOD("There is no marginal likelihood under an improper prior. Use a proper one.")
            )
        return self.engine.log_evidence().one()


class DrawsResult(PosteriorResult[Draws]):
    @property
    def diagnostics(self) -> dict[str, float]:
        return dict(self.engine.diagnostics)

    @property
    @lm.quietly
    def draws(self) -> dict[str, np.ndarray]:
        """The draws of the free lifetime parameters."""
        if self.problem.condition is None:
            return self.problem.lifetimes.reported(self.engine.u)
        return {
            name: self.engine.quantity(self.problem.target(name)).value(self.engine.u) for name in self.problem.free
        }

    def equal_draws(self, count: int | None, rng: np.random.Generator) -> EqualDraws:
        for engine in self.engines:
            if engine.unusable:
                raise EstimateError(engine.unusable)
        return self.resampled(count, rng)

    def resampled(self, count: int | None, rng: np.random.Generator) -> EqualDraws:
        """Systematically and in order. A draw's copies stay together, so that ArviZ's ESS counts them about once."""
        count, points = count or min(_USUAL_DRAWS, self.engine.count), []
        for engine in self.engines:
            edges = np.cumsum(np.exp(engine.log_weights[0]))
            picks = np.searchsorted(edges, edges[-1] * (np.arange(count) + rng.random()) / count)
            points.append(tuple(x[picks] if np.ndim(x) else x for x in engine.u))
        return EqualDraws(points, (1, count), f"resampled from {self.engine.count:,} draws by {self.method_title}")

    @property
    def weights(self) -> np.ndarray:
        """Of `draws`; they add up to 1."""
        return np.exp(self.engine.log_weights[0])

    def _warn_of_tails(self, target: TargetLike, loss: Loss, estimate: float | None) -> None:
        super()._warn_of_tails(target, loss, estimate)
        for message in self.route(target)[0].warnings:
            self.warn_once(message)

    def cautions(self) -> list[Notice]:
        return [*super().cautions(), *(message for engine in self.engines for message in engine.warnings)]

    def mcse(self, target: TargetLike, loss: LossLike = "squared") -> float:
        """The Monte Carlo standard error of `estimate`."""
        engine, quantity = self.route(target)
        return engine.monte_carlo_error(quantity, as_loss(loss)).one()

    def row(self, target: Target, level: float) -> dict[str, Any]:
        return {**super().row(target, level), "mcse": or_reason(self.mcse, target)}

    def facts(self) -> list[tuple[str, str]]:
        found = self.diagnostics
        return [
            ("Draws", f"{found['draws']:,.0f}, seed {self.seed}"),
            ("Diagnostics", f"{found['ess']:,.0f} effective, Pareto k {number(found['pareto_k'], 2)}"),
        ]


def _abscissas(x: Any) -> np.ndarray:
    values = checks.numbers(np.ravel(x), "x")
    checks.require(~np.isnan(values), values, "x", "it must be a number")
    return values

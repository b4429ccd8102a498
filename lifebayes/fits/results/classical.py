"""Maximum-likelihood fits."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy import special

from ...analytic import existence
from ...analytic.classical.mle import MaximumLikelihood, PointEstimate
from ...analytic.classical.mle_choice import maximum_likelihood
from ...analytic.classical.profile import profile_interval
from ...analytic.classical.proportional import kim_bounds
from ...analytic.codes import BOOTSTRAP_FEW_FAILURES, NO_INTERVAL
from ...likelihoods import checks
from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError, unknown, warn
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Notice, warning
from ...likelihoods.replay import replays
from ...models.answers import Answer, raise_if_failed
from ...models.posterior import Likelihood
from ...models.targets.quantities import Quantity
from ...models.targets.target import Target, TargetLike
from ...tables import Reason, number, or_reason, pair_or_reason
from .bootstrap import (
    Replayed,
    has_few_failures,
    percentile_interval,
    replay_targets,
    studentised_interval,
    usable_replicates,
)
from .result import Result

if TYPE_CHECKING:
    import pandas as pd

PLUG_IN_PREDICTION = warning(
    "plug_in_prediction", "The prediction takes an estimate for the truth, so its interval is too narrow."
)
INTERVAL_OUT_OF_RANGE = warning(
    "interval_out_of_range", "The estimate plus or minus z standard errors reaches values that the target cannot have."
)
BOOTSTRAPS = ("bootstrap", "bootstrap_t")
CONFIDENCE_INTERVALS = ("normal", "wald", "profile", *BOOTSTRAPS)
EstimateType = TypeVar("EstimateType", bound=PointEstimate, covariant=True)


@lm.quietly
def normal_interval(mle: MaximumLikelihood, quantity: Quantity, level: float) -> Answer:
    """The estimate plus or minus z standard errors, as papers give it: even beyond the target's range."""
    estimate, error = mle.estimate(quantity), mle.standard_error(quantity)
    ends = estimate.value[:, None] + error.value[:, None] * special.ndtri((1 + level) / 2) * np.array([-1, 1])
    return Answer.of(ends).after(error.reason).after(estimate.reason).after(mle.irregularity(quantity))


class PointResult(Result[EstimateType]):
    def title(self, level: str) -> str:
        return self.method_title

    @property
    def params(self) -> dict[str, float]:
        """The estimates of the free parameters."""
        return {name: self.estimate(name) for name in self.problem.free}

    @property
    def loglik(self) -> float:
        """The lifetimes' log-likelihood at the estimate, without combinatorial constants."""
        return self.problem.log_likelihood_at(self.best)

    @property
    def best(self) -> Point:
        return tuple(value[0, 0] if np.ndim(value) else value for value in self.engine.u)

    def interval(self, target: TargetLike, level: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        raise EstimateError(NO_INTERVAL(f"{self.method} gives no interval. Use mle."))

    def row(self, target: Target, level: float) -> dict[str, Any]:
        return {"estimate": or_reason(self.estimate, target)}

    def points(self) -> tuple[Point, np.ndarray]:
        warn(
            PLUG_IN_PREDICTION(
                "This prediction treats the estimate as the truth, so its interval is too narrow. Use a Bayesian fit."
            )
        )
        return tuple(map(np.atleast_1d, self.best)), np.ones(1)

    def facts(self) -> list[tuple[str, str]]:
        return [("Log-likelihood", number(self.loglik, 7))]


class MleResult(PointResult[MaximumLikelihood]):
    def cautions(self) -> list[Notice]:
        return self.engine.warnings

    def title(self, level: str) -> str:
        return f"{self.method_title}, with {level} Wald intervals"

    @property
    def se(self) -> dict[str, float]:
        """Standard errors from the observed information."""
        return {name: self.standard_error(name) for name in self.problem.free}

    @property
    @lm.quietly
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information."""
        import pandas as pd

        names, errors = self.problem.free, np.array(list(self.se.values()))
        routes, correlation = [self.route(name) for name in names], np.eye(len(names))
        for engine in {id(engine): engine for engine, _ in routes}.values():
            own = [index for index, (other, _) in enumerate(routes) if other is engine]
            correlation[np.ix_(own, own)] = engine.correlation([routes[index][1] for index in own])
        return pd.DataFrame(correlation * np.outer(errors, errors), index=names, columns=names)

    def facts(self) -> list[tuple[str, str]]:
        bounds = or_reason(kim_bounds, self.problem.survey.posterior)
        if isinstance(bounds, Reason) or bounds.lower == bounds.upper:
            return super().facts()
        return [*super().facts(), ("Kim's bounds", "{:.7g} to {:.7g}; false position {:.7g}".format(*bounds))]

    def standard_error(self, target: TargetLike) -> float:
        """Of any target, by the delta method."""
        engine, quantity = self.route(target)
        return engine.standard_error(quantity).one()

    def interval(
        self,
        target: TargetLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        replicates: int = 2000,
        seed: Any = None,
    ) -> tuple[float, float]:
        return self._interval(target, level, kind, lambda: self._replayed([target], replicates, seed)[0])

    def intervals(
        self, targets: Sequence[Target], level: float, kinds: Sequence[str], replicates: int, seed: int
    ) -> dict[tuple[Target, str], tuple[float, float] | Reason]:
        """What `interval` gives for each target and kind, with the replays shared among them."""
        holding = self.problem.surveys.holding

        @cache
        def replayed_in(survey: int) -> dict[Target, Replayed]:
            own = [target for target in targets if holding(target) == survey]
            return dict(zip(own, self._replayed(own, replicates, seed), strict=True))

        def replayed(target: Target) -> Replayed:
            return replayed_in(holding(target))[target]

        return {
            (target, kind): or_reason(self._interval, target, level, kind, partial(replayed, target))
            for target in targets
            for kind in kinds
        }

    def _interval(
        self, target: TargetLike, level: float, kind: str | None, replayed: Callable[[], Replayed]
    ) -> tuple[float, float]:
        engine, quantity = self.route(target)
        level = checks.probability(level, "level")
        raise_if_failed(engine.irregularity(quantity))
        if quantity.ever_failing and engine.interval(quantity, level).one()[1] == np.inf:
            if kind in BOOTSTRAPS:  # the replays without it are the whole of one tail
                raise EstimateError(
                    NO_INTERVAL(f"{existence.open_ended(quantity)} Use the profile interval, or a Bayesian fit.")
                )
            self.warn_once(existence.open_ended(quantity))
        if kind == "normal":
            return _warned_if_out_of_range(quantity, *normal_interval(engine, quantity, level).one())
        if kind in (None, "wald"):
            low, high = engine.interval(quantity, level).one()
        elif kind == "profile":
            low, high = profile_interval(engine, quantity, level)
        elif kind == "bootstrap":
            low, high = percentile_interval(engine, quantity, replayed, level)
        elif kind == "bootstrap_t":
            low, high = studentised_interval(engine, quantity, replayed, level)
            if has_few_failures(engine) and self.problem.sample.removed is None:
                warn(
                    BOOTSTRAP_FEW_FAILURES(
                        "With few failures, in a test that did not stop at a failure, the bootstrap-t can undercover "
                        "a quantile or a reliability. Prefer the profile interval, or a Bayesian fit."
                    )
                )
        else:
            raise unknown("interval for an MLE", kind, CONFIDENCE_INTERVALS)
        if end := engine.likelihood.end_named_by(quantity.target):
            low, high = (np.minimum if end.sign > 0 else np.maximum)([low, high], end.limit.item())
        return float(low), float(high)

    def _replayed(self, targets: Sequence[TargetLike], replicates: int, seed: Any) -> list[Replayed]:
        """Of targets that one engine answers for."""
        quantities = [self.route(target)[1] for target in targets]
        return replay_targets(self.route(targets[0])[0], quantities, self._refits(targets[0], replicates, seed))

    def _refits(self, target: TargetLike, replicates: int, seed: Any) -> Iterator[MaximumLikelihood]:
        """The MLEs of batches of samples drawn at the MLE under the sample's own design."""
        specification, problem = self.route(target)[0].likelihood.specification, self.problem
        for batch in replays(problem.design, *problem.lifetimes.parts[0].for_simulation(self.best), replicates, seed):
            yield self.refitted(Likelihood.of(specification, batch))

    def refitted(self, likelihood: Likelihood) -> MaximumLikelihood:
        return maximum_likelihood(likelihood)

    def replayed_estimates(self, target: TargetLike, replicates: int, seed: Any) -> np.ndarray:
        quantity = self.route(target)[1]
        batches = [mle.estimate(quantity).value for mle in self._refits(target, replicates, seed)]
        return usable_replicates(np.concatenate(batches))

    def row(self, target: Target, level: float) -> dict[str, Any]:
        low, high = pair_or_reason(self.interval, target, level)
        error = or_reason(self.standard_error, target)
        return {**super().row(target, level), "se": error, "low": low, "high": high}


def _warned_if_out_of_range(quantity: Quantity, low: float, high: float) -> tuple[float, float]:
    if low < quantity.lower or high > quantity.upper:
        warn(
            INTERVAL_OUT_OF_RANGE(
                f"The normal interval for {quantity.name} leaves its range, {quantity.lower:g} to {quantity.upper:g}. "
                "The Wald and profile intervals stay within it."
            )
        )
    return low, high

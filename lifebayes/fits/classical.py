"""Maximum-likelihood fits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analytic.mle import MaximumLikelihood, RemovalFraction
from ..analytic.profile import profile_interval
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError, unknown, warn
from ..likelihoods.families.formulas import Point
from ..likelihoods.replay import design_of, replays
from ..models.posterior import Likelihood
from ..models.removals import removal_rows
from ..models.targets import Target
from ..output.text import Reason, number, or_reason, pair_or_reason
from .bootstrap import has_few_failures, percentile_interval, studentised_interval, usable_replicates
from .fit import Fit

if TYPE_CHECKING:
    import pandas as pd


class PointFit(Fit):
    def _title(self, level: str) -> str:
        return "Approximate maximum likelihood"

    @property
    def params(self) -> dict[str, float]:
        """The estimates of the free parameters."""
        return {name: self.estimate(name) for name in self.model.parameters}

    @property
    def loglik(self) -> float:
        """The lifetimes' log-likelihood at the estimate, without combinatorial constants."""
        return float(self.model.sample._rows.log_likelihood(self.model.family._law, self._best)[0, 0])

    @property
    def _best(self) -> Point:
        return tuple(value[0, 0] if np.ndim(value) else value for value in self._engine.u)

    def interval(self, target: Any, level: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        raise EstimateError("amle gives no interval. Use mle.")

    def _row(self, target: Target, level: float) -> dict[str, Any]:
        return {"estimate": or_reason(self.estimate, target)}

    def _points(self) -> tuple[Point, np.ndarray]:
        warn("This prediction treats the estimate as the truth, so its interval is too narrow. Use a Bayesian fit.")
        return tuple(map(np.atleast_1d, self._best)), np.ones(1)

    def _facts(self) -> list[tuple[str, str]]:
        return [("Log-likelihood", number(self.loglik, 7))]


class MleFit(PointFit):
    def _title(self, level: str) -> str:
        return f"Maximum likelihood, with {level} Wald intervals"

    @property
    def se(self) -> dict[str, float]:
        """Standard errors from the observed information."""
        return {name: self.standard_error(name) for name in self.model.parameters}

    @property
    @lm.quietly
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information."""
        import pandas as pd

        names, errors = self.model.parameters, np.array(list(self.se.values()))
        held = self._engine.log_covariance[0]
        correlation = np.eye(len(names))
        correlation[: len(held), : len(held)] = held / np.sqrt(np.outer(np.diag(held), np.diag(held)))
        return pd.DataFrame(correlation * np.outer(errors, errors), index=names, columns=names)

    def _facts(self) -> list[tuple[str, str]]:
        bounds = or_reason(self.model.mle_bounds)
        if isinstance(bounds, Reason) or bounds.lower == bounds.upper:
            return super()._facts()
        return [*super()._facts(), ("Kim's bounds", "{:.7g} to {:.7g}; false position {:.7g}".format(*bounds))]

    def standard_error(self, target: Any) -> float:
        """Of any target, by the delta method."""
        engine, quantity = self._route(target)
        return engine.standard_error(quantity).one()

    def interval(
        self, target: Any, level: float = 0.95, kind: str | None = None, *, replicates: int = 2000, seed: Any = None
    ) -> tuple[float, float]:
        """A confidence interval: "wald" (the default), "profile", "bootstrap_t" or "bootstrap".

        With few failures use "bootstrap_t" if the test stopped at a failure, and "profile" otherwise. "bootstrap"
        is the percentile interval of the papers, which then covers far less often than `level`, and warns of it.
        Both bootstraps refit `replicates` replays of the test.
        """
        engine, quantity = self._route(target)
        level = checks.probability(level, "level")
        if kind in (None, "wald"):
            low, high = engine.interval(quantity, level).one()
        elif kind == "profile":
            low, high = profile_interval(engine, quantity, level)
        elif kind == "bootstrap":
            low, high = percentile_interval(engine, quantity, self._refits(target, replicates, seed), level)
        elif kind == "bootstrap_t":
            low, high = studentised_interval(engine, quantity, self._refits(target, replicates, seed), level)
            if has_few_failures(engine) and self.model.sample.removed is None:
                warn(
                    "With few failures, in a test that did not stop at a failure, the bootstrap-t can undercover "
                    "a quantile or a reliability. Prefer the profile interval, or a Bayesian fit."
                )
        else:
            raise unknown("interval for an MLE", kind, ("wald", "profile", "bootstrap_t", "bootstrap"))
        return float(low), float(high)

    def _refits(self, target: Any, replicates: int, seed: Any) -> Iterator[MaximumLikelihood]:
        """The MLEs of batches of samples drawn at the MLE under the sample's own design."""
        is_removal = self.model._target(target)[1]
        specification = self.model._removal_specification if is_removal else self.model._specification
        assert specification is not None
        for rows, removed in replays(design_of(self.model.sample), self.model.family, self._best, replicates, seed):
            if is_removal and removed is not None:
                yield RemovalFraction(Likelihood(specification.without_priors(), removal_rows(removed)))
            else:
                yield MaximumLikelihood(Likelihood(specification.without_priors(), rows))

    def _bootstrap(self, target: Any, replicates: int, seed: Any) -> np.ndarray:
        quantity = self._route(target)[1]
        batches = [mle.estimate(quantity).value for mle in self._refits(target, replicates, seed)]
        return usable_replicates(np.concatenate(batches))

    def _row(self, target: Target, level: float) -> dict[str, Any]:
        low, high = pair_or_reason(self.interval, target, level)
        error = or_reason(self.standard_error, target)
        return {**super()._row(target, level), "se": error, "low": low, "high": high}

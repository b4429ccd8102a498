"""Maximum-likelihood fits."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analytic.profile import profile_interval
from ..analytic.survey import Survey
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.designs.base import Design, Simulated
from ..likelihoods.designs.replay import design_of
from ..likelihoods.errors import EstimateError, unknown, warn
from ..likelihoods.families.formulas import Point
from ..models.losses import Squared
from ..models.posterior import Posterior
from ..models.removals import removal_rows
from ..models.targets import Target
from ..output.text import Reason, number, or_reason, pair_or_reason
from .engines import deterministic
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
        """A "wald" (the default), "profile" or "bootstrap" confidence interval."""
        engine, quantity = self._route(target)
        level = checks.probability(level, "level")
        if kind in (None, "wald"):
            low, high = engine.interval(quantity, level).one()
        elif kind == "profile":
            low, high = profile_interval(engine, quantity, level)
        elif kind == "bootstrap":
            low, high = np.quantile(self._bootstrap(target, replicates, seed), [(1 - level) / 2, (1 + level) / 2])
        else:
            raise unknown("interval for an MLE", kind, ("wald", "profile", "bootstrap"))
        return float(low), float(high)

    def _replays(self, replicates: int, seed: Any) -> Iterator[tuple[Design, Simulated]]:
        """Batches of samples drawn at the MLE under the sample's own design."""
        design, rng = design_of(self.model.sample), np.random.default_rng(checks.seed_or_fresh(seed))
        step = max(1, min(1000, 500_000 // design._width))
        for start in range(0, checks.whole(replicates, "replicates", 20, 10**7), step):
            yield design, design._simulate(self.model.family, self._best, min(step, int(replicates) - start), rng)

    def _bootstrap(self, target: Any, replicates: int, seed: Any) -> np.ndarray:
        quantity, is_removal = self._route(target)[1], self.model._target(target)[1]
        specification = self.model._removal_specification if is_removal else self.model._specification
        assert specification is not None
        batches = []
        for _, (rows, removed) in self._replays(replicates, seed):
            rows = removal_rows(removed) if is_removal and removed is not None else rows
            survey = Survey(Posterior(specification.without_priors(), rows))
            batches.append(deterministic("mle", survey, None).estimate(quantity, Squared()).value)
        return usable_replicates(np.concatenate(batches))

    def _row(self, target: Target, level: float) -> dict[str, Any]:
        low, high = pair_or_reason(self.interval, target, level)
        error = or_reason(self.standard_error, target)
        return {**super()._row(target, level), "se": error, "low": low, "high": high}


def usable_replicates(values: np.ndarray) -> np.ndarray:
    """The replays that had an MLE. Losing a few is reported; losing many would bias the answer."""
    usable = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
    message = f"{(~usable).sum()} of {len(values)} simulated samples have no finite MLE"
    if usable.mean() < 0.8:
        raise EstimateError(f"{message}, too many for a bootstrap. Use a Bayesian fit.")
    if not usable.all():
        warn(f"{message} and were left out.")
    return values[usable]

"""Bayesian fits: approximations that give expectations, and methods that give the whole posterior."""

from functools import cached_property
from typing import Any

import numpy as np

from ..analytic.influence import cut_off_behind, decided_by_default
from ..analytic.numerics.marginals import Marginal
from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.errors import EstimateError, unknown, warn
from ..likelihoods.families.formulas import Point
from ..models.answers import raise_if_failed
from ..models.losses import Squared, Tilt, as_loss
from ..models.posterior import natural_values
from ..models.targets import Target
from ..output.text import Reason, number, or_reason, pair_or_reason
from .fit import Fit

_NAMES = {
    "lindley": "Lindley's approximation about the MLE",
    "lindley_mode": "Lindley's approximation about the posterior mode",
    "tierney_kadane": "the Tierney-Kadane approximation",
    "closed_form": "closed form",
    "quadrature": "quadrature",
    "importance": "importance sampling",
    "nuts": "NUTS",
}


class ApproximateFit(Fit):
    def _title(self, level: str) -> str:
        return f"Posterior means by {_NAMES[self.method]}"

    def interval(self, target: Any, level: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        """An "hpd" (the default) or "equal_tailed" credible interval."""
        if kind not in (None, "hpd", "equal_tailed"):
            raise unknown("credible interval", kind, ("hpd", "equal_tailed"))
        engine, quantity = self._route(target)
        low, high = engine.interval(quantity, checks.probability(level, "level"), kind or "hpd").one()
        return low, high

    def _row(self, target: Target, level: float) -> dict[str, Any]:
        return {"mean": or_reason(self.estimate, target)}

    def _points(self) -> tuple[Point, np.ndarray]:
        raise EstimateError(f"{self.method} gives only expectations. Use quadrature or nuts for this.")

    def _warn_once(self, message: str) -> None:
        """A heavy tail shows only when its target is asked for."""
        if message not in self.warnings:
            self.warnings += (message,)
            warn(message)

    def estimate(self, target: Any, loss: Any = "squared") -> float:
        value = super().estimate(target, loss)
        for tilt in as_loss(loss)._tilts(self._route(target)[1]):
            if caution := self._cut_off_caution(target, tilt, f"mean of {tilt.label}"):
                self._warn_once(caution)
        return value

    def _cut_off_caution(self, target: Any, tilt: Tilt, what: str) -> str:
        key = (tilt.quantity.target, tilt.coefficient, tilt.power)
        if key not in self._cut_offs:
            self._cut_offs[key] = cut_off_behind(self._route(target)[0].survey, self.model._defaults, tilt)
        if (name := self._cut_offs[key]) is None:
            return ""
        return (
            f"The posterior {what} rests on the cut-off of the default prior on {name}, not on the data. "
            f"Use the median (loss 'absolute') and an interval, or state a prior on {name}."
        )

    @cached_property
    def _cut_offs(self) -> dict[tuple[Target, float, bool], str | None]:
        return {}

    def _cautions(self) -> list[str]:
        """Where a stated prior fights the data, or the default one, which the user did not choose, decides."""
        model, survey = self.model, self.model._survey
        cautions = [
            f"The data are at odds with the prior on {name}. Check the prior, and that it is in the data's time unit."
            for name in survey.conflicts
        ]
        if not model._defaults & set(model._specification.free):
            return cautions
        remedy = "State what you know, such as lb.Between(1.5, 3) for a shape."
        if (failures := model.sample.failures) < len(model._specification.free):
            counted = {0: "no failures", 1: "1 failure"}.get(failures, f"{failures} failures")
            cautions.append(f"With {counted}, the result rests mainly on the default prior. {remedy}")
        elif names := decided_by_default(survey, model._defaults):
            cautions.append(
                f"The default prior matters here: the data say too little about {' and '.join(names)}, so another "
                f"vague prior would give another answer. {remedy}"
            )
        return cautions


class PosteriorFit(ApproximateFit):
    def _title(self, level: str) -> str:
        return f"Posterior by {_NAMES[self.method]}, with {level} HPD intervals"

    def sd(self, target: Any) -> float:
        """The posterior standard deviation."""
        engine, quantity = self._route(target)
        value = engine.sd(quantity).one()
        if caution := self._cut_off_caution(target, Tilt(quantity, 2.0, power=True), f"SD of {quantity.name}"):
            self._warn_once(caution)
        return value

    def _sd_or_reason(self, target: Target) -> Any:
        """For a table, where nobody asked for the SD: one that rests on a cut-off is left out."""
        engine, quantity = self._route(target)
        caution = self._cut_off_caution(target, Tilt(quantity, 2.0, power=True), f"SD of {quantity.name}")
        return Reason(caution) if caution else or_reason(engine.sd(quantity).one)

    def quantile(self, target: Any, p: float) -> float:
        """The value that the target lies below with posterior probability `p`."""
        p, constant = checks.probability(p, "p"), self._route(target)[1].constant
        return float(self._marginal(target).quantile(np.array([[p]]))[0, 0]) if constant is None else constant

    def lower_bound(self, target: Any, level: float = 0.95) -> float:
        """The value that the target exceeds with posterior probability `level`."""
        return self.quantile(target, 1 - checks.probability(level, "level"))

    def cdf(self, target: Any, x: Any) -> Any:
        """The posterior probability that the target is at most `x`."""
        return self._marginal(target).cdf(_abscissas(x)).reshape(np.shape(x))[()]

    def pdf(self, target: Any, x: Any) -> Any:
        """The posterior density of the target; a kernel estimate, for draws."""
        return self._marginal(target).pdf(_abscissas(x)).reshape(np.shape(x))[()]

    def mode(self, target: Any) -> float:
        """The peak of `pdf`."""
        return self._marginal(target).mode()

    def _marginal(self, target: Any) -> Marginal:
        engine, quantity = self._route(target)
        if quantity.constant is not None:
            raise EstimateError(f"{quantity.name} is exactly {quantity.constant:g}, so it has no density.")
        marginal, reasons = engine.marginal(quantity)
        raise_if_failed(reasons)
        return marginal

    def _row(self, target: Target, level: float) -> dict[str, Any]:
        low, high = pair_or_reason(self.interval, target, level)
        spread = self._sd_or_reason(target)
        median = or_reason(self.estimate, target, "absolute")
        return {**super()._row(target, level), "sd": spread, "median": median, "hpd_low": low, "hpd_high": high}

    def _points(self) -> tuple[Point, np.ndarray]:
        return self._engine.points()


class ExactFit(PosteriorFit):
    def estimate(self, target: Any, loss: Any = "squared") -> float:
        value, (engine, quantity) = super().estimate(target, loss), self._route(target)
        explained = self._cut_offs.get((quantity.target, 1.0, True))
        if as_loss(loss) == Squared() and quantity.target.kind in ("parameter", "quantile", "mean") and not explained:
            _, high = engine.interval(quantity, 0.95, "equal_tailed").value[0]
            if value > high:
                self._warn_once(
                    f"The posterior mean of {quantity.name} is set by the far tail: it lies above 97.5% of the "
                    "posterior. The median (loss 'absolute') describes it better."
                )
        return value

    @property
    def log_marginal_likelihood(self) -> float:
        """The log of the integral of the lifetimes' likelihood, as in `loglik`, against the prior."""
        if not self.model._specification.proper:
            raise EstimateError("There is no marginal likelihood under an improper prior. Use a proper one.")
        return self._engine.log_evidence().one()


class DrawsFit(PosteriorFit):
    @property
    def diagnostics(self) -> dict[str, float]:
        return dict(self._engine.diagnostics)

    @property
    @lm.quietly
    def draws(self) -> dict[str, np.ndarray]:
        """The draws of the free lifetime parameters."""
        return natural_values(self.model.family, self._engine.u, self.model._specification.free)

    @property
    def weights(self) -> np.ndarray:
        """Of `draws`; they add up to 1."""
        return np.exp(self._engine.log_weights[0])

    def estimate(self, target: Any, loss: Any = "squared") -> float:
        value = super().estimate(target, loss)
        for message in self._engine.warnings:
            self._warn_once(message)
        return value

    def mcse(self, target: Any, loss: Any = "squared") -> float:
        """The Monte Carlo standard error of `estimate`."""
        engine, quantity = self._route(target)
        return engine.monte_carlo_error(quantity, as_loss(loss)).one()

    def _row(self, target: Target, level: float) -> dict[str, Any]:
        return {**super()._row(target, level), "mcse": or_reason(self.mcse, target)}

    def _facts(self) -> list[tuple[str, str]]:
        found = self.diagnostics
        return [
            ("Draws", f"{found['draws']:,.0f}, seed {self.seed}"),
            ("Diagnostics", f"{found['ess']:,.0f} effective, Pareto k {number(found['pareto_k'], 2)}"),
        ]


def _abscissas(x: Any) -> np.ndarray:
    values = checks.numbers(np.ravel(x), "x")
    checks.require(~np.isnan(values), values, "x", "it must be a number")
    return values

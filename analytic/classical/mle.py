"""Maximum likelihood, with the observed information and Wald intervals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...likelihoods.codes import NUMERICAL_FAILURE
from ...likelihoods.families.formulas import Point, first_point
from ...likelihoods.logmath import Value, quietly
from ...likelihoods.notices import Notice, warning
from ...likelihoods.rows import FAILED_KINDS
from ...models.answers import Answer, no_reasons
from ...models.losses.loss import Loss
from ...models.posterior import Likelihood
from ...models.regression.rows import level_without_failures
from ...models.specification.removals import removal_counts
from ...models.targets.acceleration import Acceleration
from ...models.targets.lives import MeanLife
from ...models.targets.parameters import ParameterTarget
from ...models.targets.quantities import Quantity
from ...models.targets.summaries import MeanResidual, StandardDeviation
from ...models.targets.target import Target
from .. import existence
from ..codes import NO_MLE, NO_STANDARD_ERROR
from ..numerics.differences import precise_derivatives
from ..numerics.newton import Expansion, Peak, expand, polished
from ..peaks.search import Peaks, find_peaks
from ..peaks.starts import landmarks

RIVAL_PEAK = warning("rival_peak", "The likelihood has a second peak nearly as high, which the intervals ignore.")
HIGHER_AT_EDGE = warning(
    "higher_at_edge", "The likelihood is higher towards the edge of a parameter's range than at the estimate."
)
FLAT_LIKELIHOOD = warning(
    "flat_likelihood", "The likelihood is so flat in a parameter that the estimate's order of magnitude is chance."
)
_FLAT = 5.0  # a standard error of a logarithm, at which a 95% interval spans over eight decades
_HIGHER = 1e-3  # in log-likelihood: more than the search's own error
_OVERFLOWS = "is infinite at this estimate, or too large for a floating-point number. Try a larger time unit."
_HEAVY_TAIL = "is infinite at this estimate, since the fitted tail is so heavy. Ask for quantiles, such as B50."
TOLERANCE = 1e-7  # of the last squared step, in standard errors
_RIVAL = 3.0  # a peak this little lower lies inside a 95% confidence region for two parameters or more


class Criterion(NamedTuple):
    """What messages call an estimate, and the function that it maximises."""

    estimate: str
    objective: str


LIKELIHOOD = Criterion("The MLE", "likelihood")


class PointEstimate:
    """One parameter value for each sample; a target's estimate is its value there."""

    likelihood: Likelihood
    size: int
    failure: np.ndarray
    u: Point  # (batch, points); the estimate is the first point

    def quantity(self, target: Target) -> Quantity:
        """Over the family's own range, whatever the prior allows."""
        return self.likelihood.quantity(target)

    def values(self, function_of_u: Value) -> np.ndarray:
        """As a full (batch, points) array, even if the function is a constant."""
        if np.ndim(function_of_u) == 2:
            return function_of_u
        return np.full(max(map(np.shape, self.u), key=len), function_of_u)

    @quietly
    def estimate(self, quantity: Quantity, loss: Loss | None = None) -> Answer:
        if quantity not in self._estimates:
            value = quantity.value(self.u) if quantity.constant is None else quantity.constant
            answer = Answer.of(self.values(value)[:, 0]).after(self.failure)
            if quantity.ever_failing:
                share = self.values(quantity.ever_failing.value(self.u))[:, 0]
                reason = existence.not_at_the_estimate(quantity, share[0] if self.size == 1 else None)
                answer = answer.refuse(np.isinf(answer.value) & (share <= 1), reason)
            if isinstance(quantity.target, Acceleration) and self.likelihood.family.law.final_level:
                absent = ~(np.isfinite(answer.value) & (answer.value > 0))
                answer = answer.refuse(absent, existence.no_ratio(quantity))
            if isinstance(quantity.target, ParameterTarget) and quantity.positive and (zero := answer.value == 0).any():
                underflows = zero & np.isfinite(self.values(quantity.log_size(self.u))[:, 0])  # a threshold may be 0
                answer = answer.refuse(underflows, existence.too_small(quantity))
            if isinstance(quantity.target, MeanLife | StandardDeviation | MeanResidual):
                is_infinite = self.values(quantity.log_size(self.u))[:, 0] == np.inf
                answer = answer.refuse(is_infinite, NUMERICAL_FAILURE(f"{quantity.name} {_HEAVY_TAIL}"))
            self._estimates[quantity] = answer.require_finite(NUMERICAL_FAILURE(f"{quantity.name} {_OVERFLOWS}"))
        return self._estimates[quantity]

    @cached_property
    def _estimates(self) -> dict[Quantity, Answer]:
        return {}


class MaximumLikelihood(PointEstimate):
    criterion = LIKELIHOOD
    bayesian_method = "importance"  # the one to use where there are several peaks

    def __init__(self, likelihood: Likelihood, criterion: Criterion = LIKELIHOOD) -> None:
        self.likelihood, self.size, self.criterion = likelihood, likelihood.size, criterion
        self.u, self._covariance = likelihood.point(self.expansion.points), self.expansion.covariance
        self.failure = self._failure()

    def quantity(self, target: Target) -> Quantity:
        quantity, family, fixed = super().quantity(target), self.likelihood.family, self.likelihood.specification.fixed
        held = {sign: fixed[family.names[at]] for at, sign in family.ends.items() if family.names[at] in fixed}
        if not held or family.components:
            return quantity
        return target.within_held_ends(quantity, held.get(1, 0.0), held.get(-1, np.inf))

    @cached_property
    def peaks(self) -> Peaks:
        return find_peaks(self.likelihood, TOLERANCE)

    @cached_property
    def expansion(self) -> Expansion:
        objective, peak, family = self.likelihood.log_density, self.peaks.best, self.likelihood.family
        if self.size == 1 and not (family.built_in or family.components or family.ends):
            peak = polished(objective, peak)
        return expand(objective, peak)

    @property
    def peak(self) -> Peak:
        return self.expansion.peak

    @property
    def warnings(self) -> list[Notice]:
        """For a single sample: what else on the likelihood competes with the estimate."""
        objective = self.criterion.objective
        height, messages = self.peak.height[0], []
        rivals = self.peaks.others.height[~self.peaks.twin]
        if len(rivals) and (drop := height - rivals.max()) < _RIVAL:
            messages.append(
                RIVAL_PEAK(
                    f"The {objective} has another peak, only {drop:.2g} lower in log-{objective}. Standard errors and "
                    "intervals describe the highest peak alone, so they are too narrow. "
                    f"Use a Bayesian fit by {self.bayesian_method}."
                )
            )
        if (rise := self.peaks.edge[0] - height) > _HIGHER:
            messages.append(
                HIGHER_AT_EDGE(
                    f"The estimate is the {objective}'s highest peak, but the log-{objective} is at least {rise:.2g} "
                    "higher towards the edge of a parameter's range. Fix a parameter, or try a simpler family or a "
                    "Bayesian fit."
                )
            )
        if names := [name for name, is_flat in self._flat_in().items() if is_flat[0]]:
            messages.append(
                FLAT_LIKELIHOOD(
                    f"The {objective} is nearly flat in {' and '.join(names)}, so even the estimate's order of "
                    "magnitude is chance. Fix a parameter, or try a simpler family or a Bayesian fit."
                )
            )
        return messages

    @property
    @quietly
    def doubtful(self) -> np.ndarray:
        """For a batch: which estimates would have `warnings`."""
        peaks, height = self.peaks, self.peak.height
        rivals = ~peaks.twin & (height[peaks.owner] - peaks.others.height < _RIVAL)
        has_a_rival = np.isin(np.arange(self.size), peaks.owner[rivals])
        return np.any([has_a_rival, peaks.edge - height > _HIGHER, *self._flat_in().values()], axis=0)

    @quietly
    def _flat_in(self) -> dict[str, np.ndarray]:
        """For each unbounded shape. A scale is left out: far beyond the data, it is vague in a sound fit too."""
        likelihood, flat = self.likelihood, {}
        for slot in likelihood.slots if likelihood.is_one_population else ():
            parameter = likelihood.parameters[slot.position]
            if parameter.logged and parameter.upper == np.inf and not parameter.time_power:
                # Where lives lie close, a log shape can be far from 0 and vague, and the fit sound. So a shape is
                # doubted only if its interval also holds 1.
                error, log_shape = self._error(self.u[slot.position]), self.u[slot.position][:, 0]
                flat[slot.name] = (error > _FLAT) & (2 * error > np.abs(log_shape))
        return flat

    def _failure(self) -> np.ndarray:
        estimate, objective = self.criterion
        answer, where = Answer.of(np.zeros(self.size)), self.likelihood.rows.location
        if self.peak.found.all():
            return answer.reason
        remedy = "A Bayesian fit with a proper prior still has an answer."
        answer = answer.refuse(
            where.failures[:, 0] == 0, NO_MLE(f"{estimate} does not exist: there are no failures. {remedy}")
        )
        if (
            self.likelihood.rule
            and self.size == 1
            and (level := level_without_failures(self.likelihood.rule, self.likelihood.rows))
        ):
            answer = answer.refuse(
                ~self.peak.found, NO_MLE(f"{estimate} does not exist: no unit failed at {level}. {remedy}")
            )
        for index, cause in enumerate(self.likelihood.family.causes if self.likelihood.rows.has_causes else ()):
            unseen = self.likelihood.rows.of_cause(index).location.failures[:, 0] == 0
            answer = answer.refuse(
                ~self.peak.found & unseen, NO_MLE(f"{estimate} does not exist: no unit failed from {cause}. {remedy}")
            )
        name = self.likelihood.family.text
        if name == "burr12" and self.likelihood.dimension == 2:
            blocks = self.likelihood.rows.blocks
            early = sum(((b.times[-1] < 1) * b.count).sum(axis=1) for k, b in blocks.items() if k in FAILED_KINDS)
            answer = answer.refuse(
                ~self.peak.found & (early == 0),
                NO_MLE(
                    f"{estimate} does not exist: with no failure before time 1, the Burr XII {objective} keeps rising "
                    "with c. Use burr12_scaled, a larger time unit, or a Bayesian fit."
                ),
            )
        if name in ("lomax", "gompertz") and self.likelihood.dimension == 2:
            answer = answer.refuse(
                ~self.peak.found & self._at_the_exponential(),
                NO_MLE(
                    f"{estimate} does not exist: the {objective} is highest where the scale is infinite and the family "
                    "becomes the exponential. Fit the exponential, whose reliabilities and quantiles are those of this "
                    "limit. ",
                    remedy,
                ),
            )
        answer = self._explained(answer)
        if "limit" in self.likelihood.rows.blocks:
            answer = answer.refuse(
                ~self.peak.found,
                NO_MLE(
                    f"{estimate} does not exist or was not found. Under right truncation the {objective} keeps rising "
                    f"with the scale unless failures thin out before their limits. Fix a parameter. {remedy}"
                ),
            )
        return answer.refuse(
            ~self.peak.found,
            NO_MLE(
                f"{estimate} does not exist or was not found: the {objective} is flat, or keeps rising towards the "
                f"edge of a parameter's range. Fix a parameter or try a simpler family. {remedy}"
            ),
        ).reason

    def _explained(self, answer: Answer) -> Answer:
        """With any reason for no MLE that is special to this kind of model."""
        return answer

    def irregularity(self, quantity: Quantity) -> np.ndarray:
        """Why the usual theory of intervals does not hold for a target, where it does not."""
        return no_reasons(self.size)

    @quietly
    def _at_the_exponential(self) -> np.ndarray:
        """Whether the search ended where the hazard is constant over the data."""
        log_times = landmarks(self.likelihood.rows)[0]
        hazard = self.likelihood.family.law.log_hazard(
            np.hstack([log_times, log_times[:, :1] - 1]),  # the data may have only one time
            *first_point(self.likelihood.of_family(self.u)),
        )
        return np.ptp(hazard, axis=1) < 1e-3

    def _gradient(self, values: Value) -> np.ndarray:
        return precise_derivatives(self.values(values), self.likelihood.dimension, 1)[0]

    @quietly
    def correlation(self, quantities: list[Quantity]) -> np.ndarray:
        """Of the estimates of a single sample."""
        jacobian = np.vstack([self._gradient(quantity.link(self.u)) for quantity in quantities])
        covariance = jacobian @ self._covariance[0] @ jacobian.T
        return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))

    @quietly
    def link_error(self, quantity: Quantity) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its standard error on the scale that maps the target's range to the real line."""
        link = self.values(quantity.link(self.u))
        return link[:, 0], self._error(link)

    def _error(self, values: Value) -> np.ndarray:
        gradient = self._gradient(values)
        return np.sqrt(np.einsum("bi,bij,bj->b", gradient, self._covariance, gradient))

    @quietly
    def standard_error(self, quantity: Quantity) -> Answer:
        if quantity.constant is not None:
            return Answer.of(np.zeros(self.size))
        estimate = self.estimate(quantity)
        if quantity.positive and (estimate.value[estimate.reason == ""] > 0).all():
            error = estimate.value * self._error(quantity.log_size(self.u))
        else:
            error = self._error(quantity.value(self.u))
        return Answer.of(error).after(estimate.reason).require_finite(_not_smooth(quantity))

    @quietly
    def interval(self, quantity: Quantity, level: float, kind: str = "wald") -> Answer:
        if quantity.constant is not None:
            return Answer.of(np.full((self.size, 2), quantity.constant))
        centre, error = self.link_error(quantity)
        ends = centre[:, None] + error[:, None] * special.ndtri((1 + level) / 2) * np.array([-1, 1])
        answer = Answer.of(ends).after(self.estimate(quantity).reason).require_finite(_not_smooth(quantity))
        answer = answer.map(quantity.from_link)
        if quantity.ever_failing:
            fewest = self.interval(quantity.ever_failing, level).value[:, 0]
            answer.value[(fewest <= quantity.needed_share) & (answer.reason == ""), 1] = np.inf
        return answer


def _not_smooth(quantity: Quantity) -> Notice:
    return NO_STANDARD_ERROR(
        f"{quantity.name} is not finite and smooth near the MLE, so it has no standard error. "
        "Use the interval of a Bayesian fit."
    )


class RemovalFraction(MaximumLikelihood):
    """The MLE of the removal probability exists even at 0 and 1, where it has no standard error."""

    def _failure(self) -> np.ndarray:
        at_an_end = np.any(np.equal(removal_counts(self.likelihood.rows), 0), axis=0)
        reason = NO_STANDARD_ERROR(
            "The MLE of p is 0 or 1, where it has no standard error. Use the posterior's interval."
        )
        return Answer.of(np.zeros(self.size)).refuse(at_an_end, reason).reason

    @quietly
    def estimate(self, quantity: Quantity, loss: Loss | None = None) -> Answer:
        withdrawn, kept = removal_counts(self.likelihood.rows)
        return Answer.of(withdrawn / (withdrawn + kept)).require_finite(
            NO_MLE("No unit could have been removed by chance.")
        )

    def standard_error(self, quantity: Quantity) -> Answer:
        return super().standard_error(quantity).after(self.failure)

    def interval(self, quantity: Quantity, level: float, kind: str = "wald") -> Answer:
        return super().interval(quantity, level).after(self.failure)

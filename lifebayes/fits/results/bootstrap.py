"""Parametric bootstrap intervals for an MLE: the percentile interval, and the bootstrap-t that covers better."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...analytic.classical.bias import LEAST_USABLE
from ...analytic.classical.mle import MaximumLikelihood
from ...analytic.codes import BOOTSTRAP_FEW_FAILURES, NO_INTERVAL, REPLAYS_LOST
from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError, warn
from ...likelihoods.notices import warning
from ...models.targets.quantities import Quantity
from ...progress import working

BOOTSTRAP_UNDERCOVERS = warning(
    "bootstrap_undercovers", "Replays show that the percentile bootstrap covers less often than it claims."
)
_TOO_MANY_MISSES = 2.0  # times the share that the level allows: a 95% interval that covers under 90%
# Up to here, with a shape to estimate, the replays alone can miss that a bootstrap undercovers.
_FEW_FAILURES = 10
_REMEDY = "Use bootstrap_t if the test stopped at a failure, the profile if it stopped at a time, or a Bayesian fit."


class Replayed(NamedTuple):
    """What the replays of a test show of one target. Both are NaN where a replay has no MLE."""

    estimates: np.ndarray
    implied_truths: np.ndarray


def usable_replicates(values: np.ndarray) -> np.ndarray:
    """The replays that had an MLE. Losing a few is reported; losing many would bias the answer."""
    usable = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
    if usable.mean() < LEAST_USABLE:
        raise EstimateError(
            NO_INTERVAL(
                f"Over {1 - LEAST_USABLE:.0%} of the simulated samples have no finite MLE, too many for a bootstrap. "
                "Use a Bayesian fit."
            )
        )
    if not usable.all():
        warn(
            REPLAYS_LOST(f"{(~usable).sum()} of {len(values)} simulated samples have no finite MLE and were left out.")
        )
    return values[usable]


@lm.quietly
def _implied_truths(mle: MaximumLikelihood, quantity: Quantity, refit: MaximumLikelihood) -> np.ndarray:
    """Where the truth would be, on the Wald scale, if the estimate erred by as many standard errors as each replay."""
    (centre,), (error,) = mle.link_error(quantity)
    replayed, replayed_error = refit.link_error(quantity)
    truths = centre - error * (replayed - centre) / replayed_error
    return np.where((refit.failure == "") & np.isfinite(truths), truths, np.nan)


@lm.quietly
@working("Bootstrapping")
def replay_targets(
    mle: MaximumLikelihood, quantities: Sequence[Quantity], refits: Iterable[MaximumLikelihood]
) -> list[Replayed]:
    """Each batch of replays is fitted once for all the targets, and is then let go."""
    batches = [
        [(refit.estimate(quantity).value, _implied_truths(mle, quantity, refit)) for quantity in quantities]
        for refit in refits
    ]
    return [Replayed(*of_one_target) for of_one_target in np.concatenate(batches, axis=2)]


@lm.quietly
def studentised_interval(
    mle: MaximumLikelihood, quantity: Quantity, replayed: Callable[[], Replayed], level: float
) -> tuple[float, float]:
    """The Wald interval, with the replays' quantiles in place of the normal's.

    It is exact for the shape and the quantiles of a log-location-scale family under progressive Type-II censoring.
    """
    low, high = mle.interval(quantity, level).one()  # refuses a target that has no standard error
    if low == high:
        return low, high
    truths = usable_replicates(replayed().implied_truths)
    # At the (n + 1)p-th of n ordered replays, the coverage is right however few they are.
    low, high = quantity.from_link(np.quantile(truths, [(1 - level) / 2, (1 + level) / 2], method="weibull"))
    return low, high


@lm.quietly
def percentile_interval(
    mle: MaximumLikelihood, quantity: Quantity, replayed: Callable[[], Replayed], level: float
) -> tuple[float, float]:
    """Quantiles of the replays' estimates, with a warning where the same replays show that they undercover."""
    estimates, truths = replayed()
    low, high = np.quantile(usable_replicates(estimates), [(1 - level) / 2, (1 + level) / 2])
    if quantity.constant is not None:
        return low, high
    truths = quantity.from_link(truths[~np.isnan(truths)])
    misses, allowed = ((truths < low) | (truths > high)).sum(), _TOO_MANY_MISSES * (1 - level) * len(truths)
    # The margin keeps the replays' own noise from raising the warning.
    if misses > allowed + np.sqrt(allowed):
        warn(
            BOOTSTRAP_UNDERCOVERS(
                f"The percentile bootstrap undercovers here: its {100 * level:g}% interval for {quantity.name} "
                f"deserves a confidence of about {1 - misses / len(truths):.0%}. {_REMEDY}"
            )
        )
    elif has_few_failures(mle):
        warn(
            BOOTSTRAP_FEW_FAILURES(
                f"The percentile bootstrap often undercovers with {_FEW_FAILURES} failures or fewer. {_REMEDY}"
            )
        )
    return low, high


def has_few_failures(mle: MaximumLikelihood) -> bool:
    return mle.likelihood.dimension > 1 and mle.likelihood.rows.location.failures.item() <= _FEW_FAILURES

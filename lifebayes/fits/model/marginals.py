"""One quantity's marginal posterior density, far into its tails, so that it can serve as a prior.

At each of some values of the quantity, one coordinate is solved for and the others are integrated out about their own
peak. A posterior's usual tables stop where its mass does, and new data may well lie beyond that.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...analytic.codes import NOT_CONVERGED
from ...analytic.numerics.newton import Objective, maximise
from ...analytic.peaks.shares import has_other_peaks
from ...analytic.prior_effect.stand_ins import student_points
from ...analytic.survey import Survey
from ...likelihoods import logmath as lm
from ...likelihoods.errors import DataError, EstimateError
from ...models.codes import BAD_TARGET
from ...models.coordinates.support import Support
from ...models.posterior import Posterior
from ...models.priors.curve import Curve
from ...models.priors.marginal import EarlierMarginal, linked
from ...models.targets.base import Target
from ...models.targets.lives import Quantile
from ...models.targets.parameters import ParameterTarget
from ...models.targets.quantities import Quantity

_REACH = 60.0  # standard deviations
_DEPTH = 60.0  # of the log density below its peak; the tails run on straight from there
_ERROR = 3e-3  # in the log density, on average
_NUDGE = 1e-5
_MOST_PASSES = 5


@dataclass(frozen=True)
class _Slices:
    """The posterior on surfaces where the quantity, on its link scale y, is constant."""

    posterior: Posterior
    quantity: Quantity
    span: Support
    pivot: int  # the coordinate that is solved for
    peak: np.ndarray

    def y(self, z: np.ndarray) -> np.ndarray:
        """At (d, points) coordinates."""
        u = self.posterior.point(z[None])
        return linked(self.span, (self.quantity.log_size if self.span.logged else self.quantity.value)(u))[0]

    def log_density(self, y: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Of y and the (slices, d - 1, points) other coordinates."""
        z = np.insert(others, self.pivot, self.peak[self.pivot], axis=1).transpose(1, 0, 2).reshape(len(self.peak), -1)
        wanted, nudge = np.repeat(y, others.shape[2]), _NUDGE * np.eye(len(z))[:, self.pivot, None]
        for _ in range(12):
            here = self.y(z)
            slope, miss = (self.y(z + nudge) - here) / _NUDGE, wanted - here
            if not (np.abs(miss) > 1e-9).any():
                break
            z[self.pivot] += miss / slope
        density = self.posterior.log_density(z[None])[0] - np.log(np.abs(slope))
        return np.where((np.abs(miss) < 1e-6) & (density < np.inf), density, -np.inf).reshape(len(y), -1)

    def log_marginal(self, y: np.ndarray, start: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """`start` and `frame` are guesses at each slice's peak and spread."""
        if len(self.peak) == 1:
            return self.log_density(y, np.empty((len(y), 0, 1)))[:, 0]

        def objectives(index: np.ndarray) -> Objective:
            return lambda others: self.log_density(y[index], others)

        peaks = maximise(objectives, start, np.tile(frame, (len(y), 1, 1)), tolerance=1e-6, iterations=60)
        found, (x, log_weights), heights = np.flatnonzero(peaks.found), _rule(len(frame)), np.full(len(y), -np.inf)
        roots = np.linalg.cholesky(peaks.covariance[found])
        inner = self.log_density(y[found], peaks.z[found, :, None] + roots @ x) + log_weights
        heights[found] = lm.log_sum_exp(inner) + np.linalg.slogdet(roots)[1]
        return heights


def _rule(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Standard (dimension, points) nodes and their log weights, up to a constant."""
    if dimension > 2:
        x, log_density = student_points(dimension)
        return x, -log_density
    t = np.array(np.meshgrid(*[np.linspace(-3.3, 3.3, 81 if dimension == 1 else 35)] * dimension)).reshape(
        dimension, -1
    )
    return 1.5 * np.sinh(t), np.log(np.cosh(t)).sum(axis=0)


def _pivot(posterior: Posterior, target: Target) -> int:
    """The coordinate in which the quantity is monotone."""
    if isinstance(target, ParameterTarget):
        wanted = [posterior.specification.names.index(target.name.partition(" at ")[0])]
    else:
        wanted = list(posterior.family.placeable) if isinstance(target, Quantile) and target.cause is None else []
    if not (slots := [index for index, slot in enumerate(posterior.slots) if slot.position in wanted]):
        raise DataError(
            BAD_TARGET(
                f"{target.name} cannot be carried over by itself. Name a free parameter or, where the family has a "
                "free scale, a quantile; or carry over the whole fit."
            )
        )
    return slots[-1]


def _irregular(name: str) -> EstimateError:
    return EstimateError(
        NOT_CONVERGED(
            f"The posterior of {name} is too irregular to be carried over by itself. Carry over the whole fit."
        )
    )


@lm.quietly
def marginal_of(survey: Survey, target: Target, origin: str) -> EarlierMarginal:
    posterior, peak, covariance = survey.posterior, survey.peak.z[0], survey.peak.covariance[0]
    quantity, pivot = posterior.quantity(target), _pivot(posterior, target)
    if posterior.family.has_rival_groups or has_other_peaks(survey.peaks):
        raise _irregular(target.name)
    span = Support(float(quantity.lower), float(quantity.upper), quantity.lower >= 0)
    slices = _Slices(posterior, quantity, span, pivot, peak)

    # The normal approximation says where each slice's peak may be.
    centre, *nudged = slices.y(peak[:, None] + _NUDGE * np.eye(len(peak) + 1)[1:])
    pull = covariance @ (gradient := (np.array(nudged) - centre) / _NUDGE)
    variance, rest = gradient @ pull, np.arange(len(peak)) != pivot
    frame = np.linalg.cholesky((covariance - np.outer(pull, pull) / variance)[np.ix_(rest, rest)])
    sd = float(np.sqrt(variance))

    def log_marginal(y: np.ndarray) -> np.ndarray:
        shift = 3 * sd * np.arcsinh((y - centre) / (3 * sd))  # a ridge seldom runs on straight
        return slices.log_marginal(y, (peak + np.outer(shift, pull / variance))[:, rest], frame)

    wide = Curve(float(centre), 2 * sd, centre - _REACH * sd, centre + _REACH * sd)
    first_pass = log_marginal(wide.nodes)
    curve, top = wide, first_pass.max()
    values = first_pass - top
    for _ in range(_MOST_PASSES):  # a far slice's peak may be found in one pass, and missed in the next
        if (kept := _about_the_peak(values)).sum() < 8:
            raise _irregular(target.name)
        curve = replace(curve, first=float(curve.nodes[kept][0]), last=float(curve.nodes[kept][-1]))
        if np.isfinite(values := log_marginal(curve.nodes) - top).all():
            break
    else:
        raise _irregular(target.name)
    curve, kept = replace(curve, values=tuple(values.tolist())), _about_the_peak(first_pass)
    error = np.average(np.abs(curve(wide.nodes[kept]) + top - first_pass[kept]), weights=np.exp(first_pass[kept] - top))
    if not (error < _ERROR and curve.end_slopes[0] > 0 > curve.end_slopes[1] and max(values[[0, -1]]) < -7):
        raise _irregular(target.name)
    return EarlierMarginal(target.name, span, curve, origin)


def _about_the_peak(heights: np.ndarray) -> np.ndarray:
    """Which nodes lie in the unbroken run about the highest."""
    runs = np.cumsum(is_out := ~(heights > heights.max() - _DEPTH))
    return (runs == runs[heights.argmax()]) & ~is_out

"""What all methods need to know of a posterior, worked out once: its modes and its tails."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..likelihoods.families.formulas import Point
from ..likelihoods.logmath import quietly
from ..models.answers import Answer, no_reasons
from ..models.batch_posterior import BatchPosterior
from ..models.losses.loss import Tilt
from ..models.posterior import Likelihood, Posterior, draw_from_prior
from .classical.mle import MaximumLikelihood
from .classical.mle_choice import maximum_likelihood
from .codes import ABSOLUTE_LOSS, IMPROPER_POSTERIOR, INFINITE_EXPECTATION, NO_POSTERIOR_PEAK
from .numerics.newton import Expansion, Objective, Peak, expand, maximise
from .peaks.corners import blunted
from .peaks.faces import Face
from .peaks.regularity import refuse_tied_poles
from .peaks.search import Peaks, climb_from, find_peaks, search
from .peaks.shares import LARGE, Shares, has_other_peaks
from .tails.capped import rests_on_the_cap
from .tails.divergence import Tails, surely_proper
from .tails.poles import has_a_pole

IMPROPER = IMPROPER_POSTERIOR(
    "The posterior is improper: these data do not make up for an improper prior, such as 1/x. "
    "Use a proper prior, or leave the prior out to get the default."
)
NO_MODE = NO_POSTERIOR_PEAK("The posterior has no clear peak. Check that the prior suits the data and its time unit.")
MODE_AT_AN_EDGE = NO_POSTERIOR_PEAK(
    "No peak of the posterior was found within the prior's hard limits, which the data may press against. Widen them, "
    "or state likely ranges with no hard limits, as between(low, high) does."
)
_ROUGHLY = 0.02  # a squared distance in standard deviations: near enough to a peak to centre a grid on
# Shortfalls in a prior's log density. For a normal prior they are reached 2.5 and 4 standard deviations out.
_STRAINED, _AT_ODDS = 3.0, 8.0


class Survey:
    def __init__(self, posterior: Posterior, near: Point | None = None) -> None:
        """`near` spares the search, where the posterior is already known to have one peak, near that point."""
        self.posterior, self.size, self._near = posterior, posterior.size, near
        self.conflicts: list[str] = []  # priors at odds with a single sample; known once `peak` is
        self._infinite: dict[tuple[object, float, bool], np.ndarray] = {}
        self._faces: dict[tuple[int, float], Face] = {}

    @property
    def peak(self) -> Peak:
        """The mode in the working coordinates; of several, the one with most mass."""
        return self.peaks.best

    @cached_property
    def peaks(self) -> Peaks:
        return blunted(self.posterior, self._climbed())

    def _climbed(self) -> Peaks:
        posterior = self.posterior
        if self._near is not None:
            return climb_from(posterior, posterior.encode(self._near), _ROUGHLY)
        peaks = find_peaks(posterior, _ROUGHLY)
        if not any(slot.prior and slot.prior.proper for slot in posterior.slots):
            return peaks
        stated = posterior.encode(self._prior_draws([slot.name for slot in posterior.slots]), margin=0.01)
        shortfalls = self._shortfalls(peaks.best, stated)
        strained = [name for name, shortfall in shortfalls.items() if (shortfall > _STRAINED).any()]
        doubtful = np.flatnonzero(~peaks.best.found | (np.max(list(shortfalls.values()), axis=0) > _STRAINED))
        if not len(doubtful):
            return peaks
        # A prior at odds with the data can raise a second peak on its own side.
        tried = slice(None if self.size == 1 else 2)
        own_side = posterior.encode(self._prior_draws(strained), margin=0.01)
        starts = np.concatenate([peaks.best.z[:, :, None], stated[:, :, tried], own_side[:, :, tried]], axis=2)
        again = search(posterior.take(doubtful), _ROUGHLY, starts[doubtful])
        if self.size > 1:
            return peaks.revised(doubtful, again)
        if not peaks.best.found[0]:
            shortfalls = self._shortfalls(again.best, stated)
        self.conflicts = [name for name, shortfall in shortfalls.items() if shortfall[0] > _AT_ODDS]
        # Where nothing new is found the first climb stands, so that a loaded fit lays the grid that it had when saved.
        both_found = peaks.best.found[0] and again.best.found[0]
        is_new = len(again.owner) or again.best.height[0] > peaks.best.height[0] + _ROUGHLY
        return peaks if both_found and not is_new else again

    @cached_property
    def shares(self) -> Shares:
        """How a single posterior is shared among its peaks."""
        return Shares.of(self.posterior, self.peaks)

    @quietly
    def _prior_draws(self, names: list[str]) -> Point:
        """(1, draws) values from these priors where they are proper, and otherwise from the first member's defaults."""
        posterior = self.posterior.take(np.arange(1))
        defaults = replace(posterior.specification, slots=tuple(slot._replace(prior=None) for slot in posterior.slots))
        spare = defaults.priors(posterior.all_rows)
        priors = [
            slot.prior if slot.prior and slot.prior.proper and (slot.name in names or slot.target) else default
            for slot, default in zip(posterior.slots, spare, strict=True)
        ]
        u = draw_from_prior(replace(posterior.specification, joints=()), priors, 24, np.random.default_rng(0))
        return tuple(np.transpose(value) for value in u)

    @quietly
    def _shortfalls(self, peak: Peak, prior_points: np.ndarray) -> dict[str, np.ndarray]:
        """For each stated proper prior, how much lower its log density is at the peak than at its own draws."""
        state = self.posterior.decode(np.concatenate([peak.z[:, :, None], prior_points], axis=2))
        shortfalls = {}
        for slot, (prior, held, logged) in zip(self.posterior.slots, state.stated, strict=True):
            if slot.prior and prior and prior.proper:
                density = prior.log_density_held(held, logged) + held * logged
                density = np.where(np.isnan(density), -np.inf, density)
                shortfalls[slot.name] = np.nan_to_num(np.median(density[:, 1:], axis=1) - density[:, 0])
        return shortfalls

    def face(self, slot: int, value: float) -> Face:
        """A single posterior with one coordinate held at a value."""
        return self._faces.setdefault((slot, value), Face(self.posterior, self.peak, slot, value))

    @cached_property
    def tails(self) -> Tails:
        posterior = self.posterior
        if isinstance(posterior, BatchPosterior):
            posterior = posterior.with_effects_held(self.peak.z)
        return Tails(posterior, self.peak)

    @cached_property
    def failure(self) -> np.ndarray:
        """Why no Bayesian method can give anything, where that is so."""
        answer = Answer.of(np.zeros(self.size))
        if self.posterior.specification.has_hard_edges:  # a climb that ends at one is no sign of an improper posterior
            answer = answer.refuse(~self.peak.found, MODE_AT_AN_EDGE)
        if not self.posterior.specification.proper and not surely_proper(self.posterior):
            answer = answer.refuse(~self.peak.found | self.tails.diverges(lambda u: 0.0, search=True), IMPROPER)
        return refuse_tied_poles(self.posterior, self.peak, answer).refuse(~self.peak.found, NO_MODE).reason

    def infinite(self, tilt: Tilt) -> np.ndarray:
        """Why the expectation of `tilt` does not exist, where it does not."""
        key = (tilt.quantity, tilt.coefficient, tilt.power)
        if key not in self._infinite:
            reasons = no_reasons(self.size)
            if not tilt.bounded and (self.failure == "").any():
                # A user's function cannot be taken in logs, so its growth is hidden once it overflows.
                hidden = tilt.quantity.target.is_custom and self.tails.overflows(tilt.log, tilt.quantity.value)
                capped = rests_on_the_cap(self.posterior, self.peak, tilt.log)
                reasons[self.tails.diverges(tilt.log) | hidden | capped] = INFINITE_EXPECTATION(
                    f"The posterior mean of {tilt.label} is infinite, or set by an extreme tail of the posterior. "
                    "Use the median (",
                    ABSOLUTE_LOSS,
                    ") or an interval, or a prior with a lighter tail.",
                )
                if tilt.quantity.divisors and (tilt.coefficient > 0 or not tilt.power):
                    reasons[has_a_pole(self.posterior, self.peak, tilt.quantity)] = INFINITE_EXPECTATION(
                        f"The posterior mean of {tilt.label} does not exist: it divides by something that may be 0. "
                        "Use the median (",
                        ABSOLUTE_LOSS,
                        ") or an interval.",
                    )
            self._infinite[key] = reasons
        return self._infinite[key]

    @cached_property
    def mle(self) -> MaximumLikelihood:
        return maximum_likelihood(Likelihood(self.posterior.specification.without_priors(), *self.posterior.all_rows))

    @cached_property
    def natural_mode(self) -> Expansion:
        """The peak of the density of the family's own parameters."""
        return self.expand_natural(self.peak, lambda part: part.log_natural_density)

    def expand_natural(self, start: Peak, objective_of: Callable[[Posterior], Objective]) -> Expansion:
        posterior = self.posterior
        peak = maximise(lambda index: objective_of(posterior.take(index)), start.z, start.frame, tolerance=1e-10)
        return expand(objective_of(posterior), peak)

    def scatter(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """(size, d) plausible coordinates to start chains from, about each large peak in proportion to its share."""
        probability = self.shares.probability
        large = np.where(probability >= min(LARGE, probability.max()), probability, 0.0)
        # Steps of the golden ratio keep even the first few starts in proportion.
        turns = (0.5 + np.arange(size) * (np.sqrt(5) - 1) / 2) % 1
        peak = self.shares.distinct.take(np.searchsorted(np.cumsum(large) / large.sum(), turns))
        z = peak.z + (peak.frame @ rng.uniform(-2, 2, (self.posterior.dimension, size)).T[..., None])[..., 0]
        plausible = self.posterior.log_density(z.T[None])[0] > peak.height - 30
        return np.where(plausible[:, None], z, peak.z)

    @quietly
    def straightened(self) -> "Survey":
        """A single posterior in the coordinates that make it most nearly normal and uncorrelated, for sampling."""
        posterior = self.posterior
        if isinstance(posterior, BatchPosterior) and self.peak.found[0]:
            framed = Survey(posterior.framed_at(self.peak.z))
            framed.peaks = self.peaks
            return framed
        if not posterior.can_anchor or posterior.dimension == 1 or not self.peak.found[0]:
            return self
        if posterior.family.ends:  # another reference time might lie beyond one
            return self
        if has_other_peaks(self.peaks):  # what straightens one peak would bend another
            return self
        if posterior.anchored and not posterior.rows.location.failures.any():
            return self  # at the latest time; another might suit the peak, but would hide large shapes in a funnel
        near = posterior.point(self.peak.z[:, :, None])
        u, where = posterior.point(self._about_peak()), posterior.rows.location
        shifts = where.log_time_spread * np.linspace(-3, 5, 33)[:, None, None]
        anchors = [posterior.anchored_at(where.log_failure_time + shift) for shift in shifts]
        best = min(anchors, key=lambda other: _entanglement(np.cov(other.encode(u)[0])))
        plain = Survey(posterior.reanchored(), near) if posterior.anchored else self
        return min(Survey(best, near), plain, key=Survey.awkwardness)

    def _about_peak(self) -> np.ndarray:
        """Fixed points with the mean and covariance of the normal approximation."""
        x = np.random.default_rng(0).standard_normal((self.posterior.dimension, 100))
        x = np.linalg.solve(np.linalg.cholesky(x @ x.T / 100), x)
        return self.peak.z[:, :, None] + self.peak.frame @ np.hstack([x, -x])

    def awkwardness(self) -> float:
        """Roughly the Kullback-Leibler distance from a normal with independent coordinates."""
        if not self.peak.found[0]:
            return np.inf
        z = self._about_peak()
        offset = z[0] - self.peak.z.T
        normal = -(offset * np.linalg.solve(self.peak.covariance[0], offset)).sum(axis=0) / 2
        bend = np.abs(self.posterior.log_density(z) - self.peak.height - normal).clip(0, 30).mean()
        return float(bend) + _entanglement(self.peak.covariance[0])


def _entanglement(covariance: np.ndarray) -> float:
    """The mutual information of a normal's coordinates."""
    return float(np.nan_to_num(np.log(np.diag(covariance)).sum() - np.linalg.slogdet(covariance)[1], nan=1e9) / 2)

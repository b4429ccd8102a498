"""What all methods need to know of a posterior, worked out once: its modes and its tails."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..likelihoods.logmath import quietly
from ..models.answers import Answer, no_reasons
from ..models.losses import Tilt
from ..models.posterior import Likelihood, Posterior, draw_from_prior
from ..models.specification import Specification
from .mle import MaximumLikelihood, find_peak
from .numerics.newton import Expansion, Objective, Peak, climb, expand, maximise
from .tails import Tails

IMPROPER = (
    "The posterior is improper: these data do not make up for the 1/x prior. "
    "Use a proper prior, or leave the prior out to get the default."
)
NO_MODE = "The posterior has no clear peak. Check that the prior suits the data and its time unit."


class Survey:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.size = posterior, posterior.size
        self.conflicts: list[str] = []  # priors at odds with a single sample; known once `peak` is
        self._infinite: dict[tuple[object, float, bool], np.ndarray] = {}

    @cached_property
    def peak(self) -> Peak:
        """The mode in the working coordinates, found only well enough to centre a grid on."""
        peak = find_peak(self.posterior, tolerance=0.02)
        if self.size > 1 or not any(slot.prior for slot in self.posterior.slots):
            return peak
        stated = self._prior_points([slot.name for slot in self.posterior.slots])
        conflicts = self._conflicts(peak, stated)
        if peak.found[0] and not conflicts:
            return peak
        # A prior at odds with the data can raise a second, higher peak on its own side.
        starts = np.concatenate([peak.z[:, :, None], stated, self._prior_points(conflicts)], axis=2)
        heights = np.zeros((1, starts.shape[2]))
        best = climb(lambda index: self.posterior.take(0 * index).log_density, starts, heights, heights.size, 0.02)
        self.conflicts = conflicts if peak.found[0] else self._conflicts(best, stated)
        return best

    @quietly
    def _prior_points(self, names: list[str]) -> np.ndarray:
        """Coordinates drawn from these priors where they are proper, and from the defaults for the rest."""
        posterior = self.posterior
        defaults = Specification(posterior.family, {}, tuple(slot._replace(prior=None) for slot in posterior.slots))
        spare = defaults.priors(posterior.rows.location)
        priors = [
            slot.prior if slot.prior and slot.prior._proper and (slot.name in names or slot.target) else default
            for slot, default in zip(posterior.slots, spare, strict=True)
        ]
        u = draw_from_prior(posterior.specification, priors, 24, np.random.default_rng(0))
        return posterior.encode(tuple(np.transpose(value) for value in u), margin=0.01)

    @quietly
    def _conflicts(self, peak: Peak, prior_points: np.ndarray) -> list[str]:
        """The stated priors that are far lower at the peak than at their own draws."""
        state = self.posterior.decode(np.concatenate([peak.z[:, :, None], prior_points], axis=2))
        names = []
        for slot, (prior, held, logged) in zip(self.posterior.slots, state.stated, strict=True):
            if slot.prior and prior and prior._proper:
                density = (prior._log_density_held(held, logged) + held * logged)[0]
                names += [slot.name] * bool(density[0] < np.nanmedian(np.append(density[1:], -np.inf)) - 8)
        return names

    @cached_property
    def tails(self) -> Tails:
        return Tails(self.posterior, self.peak)

    @cached_property
    def failure(self) -> np.ndarray:
        """Why no Bayesian method can give anything, where that is so."""
        answer = Answer.of(np.zeros(self.size))
        if not self.posterior.specification.proper:
            answer = answer.refuse(~self.peak.found | self.tails.diverges(lambda u: 0.0, search=True), IMPROPER)
        return answer.refuse(~self.peak.found, NO_MODE).reason

    def infinite(self, tilt: Tilt) -> np.ndarray:
        """Why the expectation of `tilt` does not exist, where it does not."""
        key = (tilt.quantity, tilt.coefficient, tilt.power)
        if key not in self._infinite:
            reasons = no_reasons(self.size)
            if not tilt.bounded and (self.failure == "").any():
                # A user's function cannot be taken in logs, so its growth is hidden once it overflows.
                hidden = tilt.quantity.target.kind == "function" and self.tails.overflows(tilt.log, tilt.quantity.value)
                reasons[self.tails.diverges(tilt.log) | hidden] = (
                    f"The posterior mean of {tilt.label} is infinite, or set by an extreme tail of the posterior. "
                    "Use the median (loss 'absolute') or an interval, or a prior with a lighter tail."
                )
            self._infinite[key] = reasons
        return self._infinite[key]

    @cached_property
    def mle(self) -> MaximumLikelihood:
        return MaximumLikelihood(Likelihood(self.posterior.specification.without_priors(), self.posterior.rows))

    @cached_property
    def natural_mode(self) -> Expansion:
        """The peak of the density of the family's own parameters."""
        return self.expand_natural(self.peak, lambda part: part.log_natural_density)

    def expand_natural(self, start: Peak, objective_of: Callable[[Posterior], Objective]) -> Expansion:
        posterior = self.posterior
        peak = maximise(lambda index: objective_of(posterior.take(index)), start.z, start.frame, tolerance=1e-10)
        return expand(objective_of(posterior), peak)

    def scatter(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """(size, d) plausible coordinates about the mode of a single posterior, to start chains from."""
        z = self.peak.z[:, :, None] + self.peak.frame @ rng.uniform(-2, 2, (self.posterior.dimension, size))
        plausible = self.posterior.log_density(z)[0] > self.peak.height[0] - 30
        return np.where(plausible, z[0], self.peak.z.T).T.copy()

    @quietly
    def straightened(self) -> "Survey":
        """A single posterior in the coordinates that make it most nearly normal and uncorrelated, for sampling."""
        posterior = self.posterior
        if not posterior.can_anchor or posterior.dimension == 1 or not self.peak.found[0]:
            return self
        u, where = posterior.point(self._about_peak()), posterior.rows.location
        shifts = where.log_time_spread * np.linspace(-3, 5, 33)[:, None, None]
        anchors = [posterior.anchored_at(where.log_failure_time + shift) for shift in shifts]
        best = min(anchors, key=lambda other: _entanglement(np.cov(other.encode(u)[0])))
        plain = Survey(posterior.reanchored()) if posterior.anchored else self
        return min(Survey(best), plain, key=Survey._awkwardness)

    def _about_peak(self) -> np.ndarray:
        """Fixed points with the mean and covariance of the normal approximation."""
        x = np.random.default_rng(0).standard_normal((self.posterior.dimension, 100))
        x = np.linalg.solve(np.linalg.cholesky(x @ x.T / 100), x)
        return self.peak.z[:, :, None] + self.peak.frame @ np.hstack([x, -x])

    def _awkwardness(self) -> float:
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

"""Sequential Monte Carlo: particles are led from the prior to the posterior, and so share themselves among its peaks.

Each stage raises the likelihood's power as far as the weights allow, resamples, and moves the particles (Chopin,
2002). At the end each particle starts a short chain, which can jump to any peak that the search has found.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm
from ...likelihoods.errors import EstimateError
from ...likelihoods.families.formulas import Point
from ...likelihoods.notices import Option, warning
from ...models.answers import raise_if_failed
from ...models.batch_posterior import require_few_batches
from ...models.posterior import Posterior, draw_from_prior
from ..codes import NO_POSTERIOR_PEAK, NOT_CONVERGED
from ..numerics.student import Mixture, fitted_to, log_constant
from ..numerics.weights import effective_size
from ..peaks.labels import Labels
from ..peaks.starts import thinned
from ..survey import Survey
from .draws import Draws

STUCK_PARTICLES = warning("stuck_particles", "The particles of sequential Monte Carlo hardly move.")
LogDensity = Callable[[np.ndarray], np.ndarray]  # (d, particles) -> (particles,)

DRAWS, KEPT = 10_000, 5  # in all, and from each particle's chain
_EFFECTIVE = 0.5  # the share of the particles that each stage's weights leave effective
_MOST_STAGES = 300
# Sweeps go on until this share of the particles has jumped to a fresh point, or until there have been so many.
_AT_A_STAGE, _AT_THE_END = (0.5, 6), (0.97, 40)
_AT_THE_PEAKS, _MOST_PEAKS = 0.12, 8  # the share of the last jumps that aim at the search's peaks
_STICKY, _STUCK = 0.3, 0.8  # rank correlations between the ends of the chains


@dataclass
class _Swarm:
    """Particles whose density is `start` to the power 1 - `power`, times `end` to the power `power`."""

    start: LogDensity
    end: LogDensity
    z: np.ndarray
    rng: np.random.Generator
    power: float = 0.0

    def __post_init__(self) -> None:
        self.logs = self._at(self.z)

    def _at(self, z: np.ndarray) -> np.ndarray:
        end = self.end(z)
        return np.array([self.start(z) if self.power < 1 else end, end])

    def _tempered(self, logs: np.ndarray) -> np.ndarray:
        return logs[1] if self.power == 1 else (1 - self.power) * logs[0] + self.power * logs[1]

    def advance(self) -> None:
        gain = np.nan_to_num(self.logs[1] - self.logs[0], nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if not (possible := np.isfinite(gain).sum()):
            raise EstimateError(
                NO_POSTERIOR_PEAK("No draw from the prior can explain the data. Check the prior, and its time unit.")
            )
        step, count = 1 - self.power, len(gain)
        while effective_size(step * (gain - gain.max())) < _EFFECTIVE * possible:
            step *= 0.7
        self.power = 1.0 if step == 1 - self.power else self.power + step
        edges = np.cumsum(special.softmax(step * gain))
        picks = np.searchsorted(edges, edges[-1] * (self.rng.random() + np.arange(count)) / count)
        self.z, self.logs = self.z[:, picks], self.logs[:, picks]

    def _offer(self, z: np.ndarray, log_bias: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        logs = self._at(z)
        taken = -self.rng.standard_exponential(z.shape[1]) < self._tempered(logs) - self._tempered(self.logs) - log_bias
        self.z, self.logs = np.where(taken, z, self.z), np.where(taken, logs, self.logs)
        return taken, logs[1]

    def sweep(self, proposal: Mixture) -> tuple[np.ndarray, np.ndarray]:
        """A jump, then a step along the line between two particles. Gives who jumped, and the jumps' log weights."""
        d, count = self.z.shape
        fresh = proposal.draw(count, self.rng)
        log_proposal = proposal.log_density(fresh)
        jumped, log_density = self._offer(fresh, log_proposal - proposal.log_density(self.z))
        one, other = self.rng.integers(count, size=(2, count))
        length = np.exp(self.rng.uniform(-2.0, 0.3, count)) * 1.7 / math.sqrt(d)
        self._offer(self.z + length * (self.z[:, one] - self.z[:, other]), 0.0)
        return jumped, log_density - log_proposal

    def stir(self, proposal: Mixture, share: float, most: int) -> int:
        """Gives the number of sweeps."""
        jumped, sweeps = np.zeros(self.z.shape[1], bool), 0
        while sweeps < most and jumped.mean() < share:
            jumped, sweeps = jumped | self.sweep(proposal)[0], sweeps + 1
        return sweeps


def _density(posterior: Posterior, labels: Labels, with_data: bool = True) -> LogDensity:
    """Within the standard labelling, so that no particle is spent on a copy of a peak."""

    def log_density(z: np.ndarray) -> np.ndarray:
        state = posterior.decode(z[None])
        total = posterior.log_prior(state) + (posterior.log_likelihood(state.u) if with_data else 0.0)
        return np.where((total < np.inf) & (labels.choice(state.u) == 0), total, -np.inf)[0]

    return log_density


def _about_the_peaks(survey: Survey) -> Mixture:
    peaks = survey.peaks
    every = peaks.best.joined(peaks.others.take(np.flatnonzero(~peaks.twin)[: _MOST_PEAKS - 1]))
    return Mixture.about(np.full(len(every.z), 1 / len(every.z)), every.z, every.covariance)


def _first(survey: Survey, count: int, rng: np.random.Generator) -> tuple[np.ndarray, LogDensity]:
    """Draws from the prior; or, if that is improper, from far around the peaks."""
    posterior, labels = survey.posterior, survey.peaks.labels
    if not posterior.specification.proper:
        wide = _about_the_peaks(survey)
        wide = wide._replace(roots=3 * wide.roots)
        return wide.draw(count, rng), wide.log_density
    u = tuple(map(np.transpose, draw_from_prior(posterior.specification, posterior.priors, count, rng)))
    return posterior.encode(labels.standard(u), margin=1e-12)[0], _density(posterior, labels, with_data=False)


@lm.quietly
def tempered(survey: Survey, draws: int, rng: np.random.Generator) -> tuple[Point, float]:
    """Flat draws in log space, chain after chain; and the log of the marginal likelihood."""
    require_few_batches(survey.posterior, "Sequential Monte Carlo")
    raise_if_failed(survey.failure)
    posterior, labels = survey.posterior, survey.peaks.labels
    z, first = _first(survey, draws // KEPT, rng)
    # A large sample is first approached through fewer rows.
    legs = [first, *(_density(each, labels) for each in dict.fromkeys([thinned(posterior), posterior]))]
    for start, end in pairwise(legs):
        swarm = _Swarm(start, end, z, rng)
        for _ in range(_MOST_STAGES):
            swarm.advance()
            swarm.stir(fitted_to(swarm.z, rng), *_AT_A_STAGE)
            if swarm.power == 1:
                break
        else:
            raise EstimateError(NOT_CONVERGED("smc did not reach the posterior. Use a narrower prior, or nuts."))
        z = swarm.z
    peaks = _about_the_peaks(survey)
    swarm.stir(fitted_to(swarm.z, rng).beside(peaks, _AT_THE_PEAKS), *_AT_A_STAGE)
    proposal = fitted_to(swarm.z, rng).beside(peaks, _AT_THE_PEAKS)
    gap = math.ceil(swarm.stir(proposal, *_AT_THE_END) / (KEPT + 1))
    kept, log_weights = [], []
    for _ in range(KEPT):
        log_weights += [swarm.sweep(proposal)[1] for _ in range(gap)]
        kept.append(swarm.z)
    u = posterior.point(np.stack(kept, axis=2).reshape(1, len(z), -1))
    log_mean = lm.log_sum_exp(np.ravel(log_weights)) - np.log(np.size(log_weights))
    log_evidence = log_mean - log_constant(len(z)) + np.log(1 + len(labels.swaps))
    return tuple(value[0] if np.ndim(value) else value for value in u), float(log_evidence)


def diagnosed(survey: Survey, u: Point) -> Draws:
    """The draws, judged by how far each particle's chain forgot where it began."""
    draws = Draws("smc", survey, u, np.zeros(max(map(np.size, u))))
    ranks = [value.argsort().argsort().reshape(-1, KEPT) for value in u if np.ndim(value)]
    correlations = np.array([np.corrcoef(each.T)[0] for each in ranks]).max(axis=0).clip(0, 1)
    lags = np.arange(1, KEPT)
    effective = draws.count / (1 + 2 * (1 - lags / KEPT) @ correlations[1:])
    draws.diagnostics = {"draws": draws.count, "ess": float(effective), "correlation": float(correlations[-1])}
    if is_sticky(draws.diagnostics):
        draws.warnings.append(
            STUCK_PARTICLES(
                f"The particles of smc hardly move (correlation {correlations[-1]:.2f} along their chains), so its "
                "estimates may be further off than their Monte Carlo errors say. Raise ",
                Option("draws"),
                ", or use a narrower prior.",
            )
        )
        if correlations[-1] > _STUCK:
            draws.unusable = NOT_CONVERGED(draws.warnings[-1])
    return draws


def is_sticky(diagnostics: dict[str, float]) -> bool:
    return not diagnostics["correlation"] <= _STICKY

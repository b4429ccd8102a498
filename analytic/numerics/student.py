"""A mixture of Student t distributions, fitted to a density as a proposal for importance sampling."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm
from .newton import Objective, maximise

_DEGREES = 5
_PILOT, _ROUNDS = 4000, 15
_MOST_FITTED, _EM_STEPS = 10, 6


class Mixture(NamedTuple):
    """With (component, ...) arrays."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    @classmethod
    def about(cls, shares: np.ndarray, centres: np.ndarray, covariances: np.ndarray) -> "Mixture":
        """Each peak's normal approximation, and a wider copy of it for the tails."""
        roots = np.linalg.cholesky(covariances)
        return cls(
            np.outer([0.85, 0.15], shares).ravel(), np.vstack([centres, centres]), np.vstack([roots, 2.5 * roots])
        )

    def beside(self, other: "Mixture", share: float) -> "Mixture":
        shares = np.append((1 - share) * self.shares, share * other.shares)
        return Mixture(shares, np.vstack([self.centres, other.centres]), np.vstack([self.roots, other.roots]))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        which = rng.choice(len(self.shares), count, p=self.shares)
        x = rng.standard_normal((count, self.centres.shape[1], 1)) / np.sqrt(
            rng.chisquare(_DEGREES, (count, 1, 1)) / _DEGREES
        )
        z = self.centres[which]
        for index, root in enumerate(self.roots):  # a root for each draw would fill the memory in many dimensions
            z[which == index] += x[which == index, :, 0] @ root.T
        return z.T

    def log_parts(self, z: np.ndarray) -> np.ndarray:
        """Each component's log density times its share, up to one constant."""
        parts = []
        for share, centre, root in zip(*self, strict=True):
            x = np.linalg.inv(root) @ (z - centre[:, None])
            tail = (_DEGREES + len(z)) / 2 * np.log1p((x * x).sum(axis=0) / _DEGREES)
            parts.append(np.log(share) - np.linalg.slogdet(root)[1] - tail)
        return np.array(parts)

    def log_density(self, z: np.ndarray) -> np.ndarray:
        return lm.log_sum_exp(self.log_parts(z), axis=0)


def log_constant(dimension: int) -> float:
    """What a mixture's log density leaves out. Only a marginal likelihood needs it."""
    log_gammas = special.gammaln((_DEGREES + dimension) / 2) - special.gammaln(_DEGREES / 2)
    return float(log_gammas - dimension / 2 * np.log(_DEGREES * np.pi))


def fitted_to(z: np.ndarray, rng: np.random.Generator) -> Mixture:
    """Roughly to (d, points) draws, by a few EM steps. Each covariance is drawn a little towards that of them all."""
    d, count = z.shape
    whole = np.atleast_2d(np.cov(z))
    whole += np.diag(1e-6 * np.diag(whole) + 1e-20)
    size = int(np.clip(count // (25 * d), 1, _MOST_FITTED))
    roots = np.repeat(np.linalg.cholesky(whole)[None], size, axis=0)
    mixture = Mixture(np.full(size, 1 / size), z.T[rng.choice(count, size, replace=False)], roots / 2)
    for _ in range(_EM_STEPS):
        belongs = special.softmax(mixture.log_parts(z), axis=0)
        members = belongs.sum(axis=1) + 1e-9
        centres = belongs @ z.T / members[:, None]
        offsets = z - centres[:, :, None]
        covariances = ((offsets * belongs[:, None]) @ offsets.mT + 0.1 * whole) / (members[:, None, None] + 0.1)
        mixture = Mixture(members / members.sum(), centres, 0.85 * np.linalg.cholesky(covariances))
    return mixture


def adapted(mixture: Mixture, log_density: Objective, rng: np.random.Generator) -> Mixture:
    """While the weights are uneven, add components where they are largest.

    A single ellipse would miss the arms of a curved posterior (Raftery and Bao, 2010).
    """
    for _ in range(_ROUNDS):
        z = mixture.draw(_PILOT, rng)
        parts = mixture.log_parts(z)
        weights = special.softmax(log_density(z[None])[0] - lm.log_sum_exp(parts, axis=0))
        if weights.max() < 4 / _PILOT:
            break
        starts = z[:, np.argsort(-weights)[[0, 2]]].T
        local = maximise(lambda _: log_density, starts, iterations=1)
        shares = np.concatenate([special.softmax(parts, axis=0) @ weights + 0.3 / len(parts), [0.05, 0.05]])
        mixture = Mixture(
            shares / shares.sum(), np.vstack([mixture.centres, starts]), np.vstack([mixture.roots, local.frame])
        )
    return mixture

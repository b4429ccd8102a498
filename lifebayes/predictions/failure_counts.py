"""The distribution of the number of failures in a fleet: a sum of binomials, mixed over parameter values."""

from dataclasses import dataclass

import numpy as np
from scipy import special

# From this variance on, a normal corrected for skewness and kurtosis has the CDF right to 3e-5.
NEARLY_NORMAL = 100.0
_NEGLIGIBLE_LOG = -25.0  # of a term of the characteristic function


def cumulants(chance: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The first four, as (4, points), when `count[j]` units each fail with `chance[point, j]`."""
    spread = chance * (1 - chance)
    return np.array([terms @ count for terms in (chance, spread, spread * (1 - 2 * chance), spread * (1 - 6 * spread))])


def exact_masses(chance: np.ndarray, count: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers of failures and their weighted probabilities, by inverting the characteristic function."""
    spread = chance * (1 - chance)
    mean, variance = chance @ count, spread @ count
    # Only a window about each mean has mass, so the transform need be no longer than that.
    span = int(6 * np.sqrt(variance.max())) + 10
    length = int(min(2 * span, round(count.sum()))) + 1
    first = np.clip(mean.round() - span, 0, round(count.sum()) + 1 - length).astype(np.int64)
    spectrum = np.zeros((len(weights), length // 2 + 1), complex)
    for index in range(length // 2 + 1):
        angle = 2 * np.pi * index / length
        drop = 1 - np.cos(angle)
        live = -variance * drop > _NEGLIGIBLE_LOG  # a bound on the log of the modulus
        if not live.any():
            break
        p = chance[live]
        log_modulus = np.log(np.maximum(1 - 2 * drop * spread[live], 1e-300)) @ count / 2
        phase = np.arctan2(p * np.sin(angle), 1 - p * drop) @ count
        spectrum[live, index] = np.exp(log_modulus + 1j * (angle * first[live] - phase))
    masses = weights[:, None] * np.fft.irfft(spectrum, length)
    numbers, which = np.unique(first[:, None] + np.arange(length), return_inverse=True)
    return numbers, np.bincount(which.ravel(), masses.ravel())


@dataclass(frozen=True)
class Mixture:
    """Exact masses from the parameter values that give a small variance, and cumulants from the rest."""

    numbers: np.ndarray
    masses: np.ndarray
    cumulants: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, chance: np.ndarray, count: np.ndarray, weights: np.ndarray) -> "Mixture":
        found = cumulants(chance, count)
        wide = found[1] >= NEARLY_NORMAL
        numbers, masses = np.zeros(0, np.int64), np.zeros(0)
        if not wide.all():
            numbers, masses = exact_masses(chance[~wide], count, weights[~wide])
        return cls(numbers, masses, found[:, wide], weights[wide])

    @classmethod
    def joined(cls, parts: list["Mixture"]) -> "Mixture":
        return cls(
            np.concatenate([part.numbers for part in parts]),
            np.concatenate([part.masses for part in parts]),
            np.concatenate([part.cumulants for part in parts], axis=1),
            np.concatenate([part.weights for part in parts]),
        )

    def cdf(self, k: int) -> float:
        """The probability of at most k failures."""
        mean, variance, third, fourth = self.cumulants
        variance = variance - 1 / 12  # Sheppard's correction, since the count is a whole number
        sd = np.sqrt(variance)
        z = np.clip((k + 0.5 - mean) / sd, -10, 10)
        skewness, kurtosis, square = third / (variance * sd), fourth / variance**2, z * z
        score = (
            z - skewness * (square - 1) / 6 - z * (kurtosis * (square - 3) / 24 - skewness**2 * (4 * square - 7) / 36)
        )
        return float(self.masses[self.numbers <= k].sum() + self.weights @ special.ndtr(score))

    def quantile(self, p: float, most: int) -> int:
        """The least k, up to `most`, at which the CDF reaches p."""
        below, above = -1, most
        while above - below > 1:
            middle = (below + above) // 2
            if self.cdf(middle) < p:
                below = middle
            else:
                above = middle
        return above

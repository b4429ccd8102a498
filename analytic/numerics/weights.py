"""Weighted draws: their diagnostics, and equally weighted ones from them."""

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm


def resampled(weights: np.ndarray, count: int) -> np.ndarray:
    """Positions chosen by systematic resampling, the same at every call. The weights add up to 1."""
    order = np.random.default_rng(0).permutation(len(weights))  # or the stride could fall in step with a grid's rows
    picks = np.searchsorted(np.cumsum(weights[order]), (np.arange(count) + 0.5) / count)
    return order[np.minimum(picks, len(order) - 1)]


def effective_size(log_weights: np.ndarray) -> float:
    return float(np.exp(2 * lm.log_sum_exp(log_weights) - lm.log_sum_exp(2 * log_weights)))


@lm.quietly
def pareto_k(log_weights: np.ndarray) -> float:
    """The shape of a generalized Pareto fitted to the largest weights (Zhang and Stephens, 2009).

    The tail's length and the pull towards 0.5 follow Vehtari et al. (2024), as ArviZ does.
    """
    n = int(np.ceil(min(len(log_weights) / 5, 3 * np.sqrt(len(log_weights)))))
    largest = np.exp(np.sort(log_weights)[-n - 1 :] - log_weights.max())
    excess = largest[1:] - largest[0]
    if excess[-1] < 1e-9:
        return -np.inf
    if n < 5 or not excess[int(n / 4 + 0.5) - 1] > 1e-300:
        return np.inf
    points = 30 + int(np.sqrt(n))
    theta = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * excess[int(n / 4 + 0.5) - 1])
    shapes = np.log1p(-theta[:, None] * excess).mean(axis=1)
    best = theta @ special.softmax(n * (np.log(-theta / shapes) - shapes - 1))
    return float((n * np.log1p(-best * excess).mean() + 5) / (n + 10))

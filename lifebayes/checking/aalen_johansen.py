"""The nonparametric estimate of each cause's cumulative incidence."""

import numpy as np

from ..likelihoods import logmath as lm
from ..likelihoods.observations import Observations
from .nonparametric import curve


@lm.quietly
def aalen_johansen(sample: Observations) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The times of the drops in the survival curve, and each cause's incidence after each.

    A drop is shared among the causes of the failures that made it, which for timed failures is Aalen and Johansen's
    estimate. Where some causes are unknown, the known ones are scaled up alike to stand for them.
    """
    _, end, survival = curve(sample)
    failed_by = np.concatenate([[0.0], 1 - survival])
    exact = sample.lower == sample.upper
    first = np.where(exact, np.searchsorted(end, sample.lower), np.searchsorted(end, sample.lower, side="right"))
    stop = np.searchsorted(end, sample.upper, side="right")
    weight = np.nan_to_num(sample.count / (failed_by[stop] - failed_by[first]), posinf=0.0)

    def density(rows: np.ndarray) -> np.ndarray:
        """How many of these rows' failures fall in each drop, for each unit of its size."""
        begun, ended = (np.bincount(edge[rows], weight[rows], len(end) + 1) for edge in (first, stop))
        return np.cumsum(begun - ended)[:-1]

    everything, known = density(sample.upper < np.inf), sample.failures - sample.failures_from("")
    drops = np.diff(failed_by) * sample.failures / max(known, 1)
    shares = {name: density(np.asarray(sample.cause == name)) / everything for name in sample.causes}
    return end, {name: np.cumsum(drops * share) for name, share in shares.items()}

"""Predictive replays of repairs and records, in arrays of one shape however many repairs each replay has."""

import numpy as np

from .. import logmath as lm
from ..families.distribution import Distribution
from ..families.formulas import Point
from ..observations import Observations
from .histories import LOWER_RECORDS, histories, is_repair_log

_LARGEST_MEAN = 1e15  # of a Poisson count that can be drawn


def observed_history(sample: Observations) -> dict[str, np.ndarray]:
    """What a replay is compared on: each record; or each system's number of repairs, and its age at the last."""
    if not is_repair_log(sample):
        return {"time": sample.lower}
    found = histories(sample)
    return {"repairs": found.failures, "last_repair": np.where(found.stopped, found.ends, sample.entry[found.last])}


@lm.quietly
def replayed_history(
    sample: Observations, family: Distribution, own: Point, size: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """The same, as (size, ...) arrays, from parameters that have an axis of draws, and perhaps one of rows."""
    found = histories(sample)
    own = tuple(np.reshape(x, (len(x) if np.ndim(x) else 1, -1)) for x in own)
    if not is_repair_log(sample):
        waits = rng.standard_exponential((size, len(sample.count)))
        sums = waits.cumsum(axis=1)
        level = np.log(sums - (sums - waits)[:, found.first[found.system]])
        level = lm.other_tail(level) if sample.sequence == LOWER_RECORDS else level
        return {"time": np.exp(family.law.log_time(level, *own))}
    own = tuple(x[:, found.last] if x.shape[1] > 1 else x for x in own)
    return replayed_repairs(found.ends, found.failures * found.stopped, family, own, size, rng)


@lm.quietly
def replayed_repairs(
    ends: np.ndarray, stops: np.ndarray, family: Distribution, own: Point, size: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Of systems that are watched to their failure number `stops` or, where that is 0, to the age `ends`."""
    stopped, shape = stops > 0, (size, len(ends))
    due = np.broadcast_to(np.exp(family.law.log_cumulative_hazard(np.log(np.where(stopped, 1, ends)), *own)), shape)
    counts = np.where(due < _LARGEST_MEAN, rng.poisson(np.fmin(due, _LARGEST_MEAN)), due)
    counts = np.where(stopped, stops, counts)
    reach = np.where(stopped, rng.gamma(stops, size=shape), due * rng.random(shape) ** (1 / counts))
    return {"repairs": counts, "last_repair": np.where(counts > 0, family.time_at(reach, own), 0.0)}

"""The Weibull MLE from failures and survivors, by a root of one equation: the commonest fit, kept quick."""

import math
from functools import cached_property

import numpy as np

from ...likelihoods.logmath import quietly
from ...likelihoods.notices import Notice
from ...likelihoods.rows import Rows
from ...models.answers import no_reasons
from ...models.posterior import Likelihood
from ..numerics.differences import precise_points
from ..peaks.search import Peaks, climb_from
from .mle import TOLERANCE, MaximumLikelihood

_STEPS = 30
_LEAST_SPREAD = 1e-6  # in log time, from the mean failure to the last time; without any, there is no maximum


def solved_weibull(likelihood: Likelihood) -> MaximumLikelihood | None:
    """None for any other model or rows, and where the equation has no root."""
    family, kinds = likelihood.family, set(likelihood.rows.blocks)
    is_weibull = (
        family.built_in and family.name == "weibull" and likelihood.dimension == 2 and likelihood.is_one_population
    )
    if is_weibull and likelihood.size == 1 and kinds - {"right", "entry"} == {"exact"} and (root := _solve(likelihood)):
        return _Solved(likelihood, *root)
    return None


@quietly
def _solve(likelihood: Likelihood) -> tuple[float, float, float, float, float] | None:
    """The shape, the log scale, the failures, and the mean and variance of log t weighted by t^shape."""
    rows = likelihood.rows
    log_t, count = _net_exits(rows)
    failed = rows.blocks["exact"].count[0]
    if not len(count) or count.min() <= 0 or not (failures := float(failed.sum())):
        return None
    last = float(log_t.max())
    x = log_t - last  # so that t^shape cannot overflow
    moments = count * np.array([np.ones(len(x)), x, x * x])
    mean_failure = float(failed @ (rows.log_times["exact"][0][0] - last)) / failures
    if not mean_failure < -_LEAST_SPREAD:
        return None
    shape = -1 / mean_failure  # the root is above this
    for _ in range(_STEPS):
        total, first, second = (moments @ np.exp(shape * x)).tolist()
        mean = first / total
        variance = second / total - mean * mean
        step = (1 + shape * (mean_failure - mean)) / (1 + shape * shape * variance)  # Newton's, in the log of the shape
        if abs(step) < 1e-11:
            return shape, last + math.log(total / failures) / shape, failures, last + mean, variance
        shape *= math.exp(max(-1.0, min(step, 1.0)))
    return None


def _net_exits(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The log times at which units leave, and how many do. One that enters at such a time cancels one that leaves."""
    log_t = np.concatenate([rows.log_times[kind][0][0] for kind in rows.blocks])
    count = np.concatenate([-b.count[0] if kind == "entry" else b.count[0] for kind, b in rows.blocks.items()])
    if "entry" not in rows.blocks:
        return log_t, count
    order = log_t.argsort(kind="stable")  # which is quick on runs that are in order already
    log_t = log_t[order]
    firsts = np.concatenate([[True], log_t[1:] != log_t[:-1]]).nonzero()[0]
    count = np.add.reduceat(count[order], firsts)
    return log_t[firsts[count != 0]], count[count != 0]


class _Solved(MaximumLikelihood):
    """The log shape and the log cumulative hazard at `centre` are uncorrelated, with known information."""

    def __init__(
        self, likelihood: Likelihood, shape: float, log_scale: float, failures: float, centre: float, variance: float
    ) -> None:
        self.likelihood, self.size, self.failure = likelihood, 1, no_reasons(1)
        errors = [[[(failures * (1 + shape * shape * variance)) ** -0.5, 0.0], [0.0, failures**-0.5]]]
        near = precise_points(np.array([[math.log(shape), shape * (centre - log_scale)]]), np.array(errors))
        self.u = (near[:, 0], centre - near[:, 1] * np.exp(-near[:, 0]))
        self._covariance = np.eye(2)[None]

    @cached_property
    def peaks(self) -> Peaks:
        start = self.likelihood.encode(tuple(value[:, :1] for value in self.u))
        return climb_from(self.likelihood, start, TOLERANCE)

    @property
    def warnings(self) -> list[Notice]:
        return []

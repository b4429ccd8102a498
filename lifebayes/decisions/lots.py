"""The units that a forecast is about, as lots of one age each, so that the work does not grow with their number."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..likelihoods import checks
from ..likelihoods import logmath as lm
from ..likelihoods.codes import BAD_VALUE, TOO_LARGE, WRONG_TYPE
from ..likelihoods.errors import DataError, quoted
from ..likelihoods.gauss_rules import condense
from ..predictions.failure_counts import mean_and_variance
from .scenarios import Scenarios

MOST_PERIODS = 400
_FEW_LOTS = 120  # not worth condensing
_AGE_ERROR = 1e-3  # in SDs of a count: what condensing the ages may change in its mean


@dataclass(frozen=True, eq=False)
class Lots:
    """`count[i]` units of age `ages[i]`, watched until each of `ends`. One yet to be sold has an age below 0."""

    ages: np.ndarray
    count: np.ndarray
    ends: np.ndarray
    warranty: float = np.inf

    @property
    def closings(self) -> np.ndarray:
        """As (lots, periods): the period's end, or the end of the lot's warranty if that comes first."""
        return np.minimum(self.ends, self.warranty - self.ages[:, None])

    def at_risk(self) -> "Lots":
        """In order of age, without those whose warranty is over and those sold after the last period."""
        ages, which = np.unique(self.ages, return_inverse=True)
        count = np.bincount(which, self.count, len(ages))
        kept = (count > 0) & (ages < self.warranty) & (ages + self.ends[-1] > 0)
        return replace(self, ages=ages[kept], count=count[kept])

    @lm.quietly
    def failed_by(self, scenarios: Scenarios, times: np.ndarray) -> np.ndarray:
        """The chance that a unit has failed, as (scenarios, lots, times). Each lot may have times of its own."""
        now = self.ages[:, None]
        hazard = scenarios.cumulative_hazard(np.maximum(np.hstack([now, now + times]), 0))
        more = np.minimum(hazard[..., :1] - hazard[..., 1:], 0)
        return np.fmin(-np.expm1(more), 1)  # NaN becomes 1: the unit is older than the scenario allows

    def condensed(self, probes: Scenarios) -> "Lots":
        """The same fleet in as few ages as give the same counts."""
        if len(self.ages) <= _FEW_LOTS:
            return self
        # A unit's chances are smooth in its age, except where its warranty would run out just as a period ends.
        running = self.ages > 0
        segment = np.searchsorted(self.warranty - self.ends[::-1], self.ages)
        segments = [running & (segment == each) for each in np.unique(segment[running])]
        (mean, variance), bins = self._moments(probes), 1
        while bins * len(segments) < len(self.ages) / 8:
            pieces = [condense(self.ages[own], self.count[own], bins) for own in segments]
            ages, count = np.hstack([*pieces, (self.ages[~running], self.count[~running])])
            fewer = replace(self, ages=ages, count=count).at_risk()
            if (np.abs(fewer._moments(probes)[0] - mean) <= _AGE_ERROR * np.sqrt(variance + 1)).all():
                return fewer
            bins *= 2
        return self

    def _moments(self, probes: Scenarios) -> np.ndarray:
        """Of the first failures up to each end. One end at a time, since there may be a million ages."""
        stops = (np.minimum(end, self.warranty - self.ages[:, None]) for end in self.ends)
        return np.hstack([mean_and_variance(self.failed_by(probes, stop)[..., 0], self.count) for stop in stops])


def checked_ends(ends: Any) -> np.ndarray:
    times = checks.times(ends if np.iterable(ends) else [ends], "ends")
    if not len(times):
        raise DataError(BAD_VALUE("Give the end of at least one period, as a time from now."))
    if len(times) > MOST_PERIODS:
        raise DataError(TOO_LARGE(f"A forecast has at most {MOST_PERIODS} periods, not {len(times):,}. Join some."))
    rule = "each period must end after the one before. Give the times from now at which they end, not their lengths"
    checks.require(np.diff(times, prepend=0) > 0, times, "ends", rule)
    return times


def checked_sales(sales: Any) -> dict[float, int]:
    if sales is None:
        return {}
    if not (isinstance(sales, Mapping) or hasattr(sales, "items")):  # a pandas Series serves too
        raise DataError(
            WRONG_TYPE(
                f"sales maps a time from now to the units that start then, as in {{3: 500}}; not {quoted(sales)}."
            )
        )
    found: dict[float, int] = {}
    for time, units in sales.items():
        if (start := checks.finite(time, "A time of sales")) < 0:
            raise DataError(BAD_VALUE(f"A time of sales runs from now, so it must be 0 or more, not {start:g}."))
        found[start] = found.get(start, 0) + checks.whole(units, f"The sales at {start:g}")
    if len(found) > MOST_PERIODS:
        raise DataError(TOO_LARGE(f"Give sales at {MOST_PERIODS} times at most, not {len(found):,}. Join some."))
    return found

"""Check the data of each scheme as users give them, and make their `Observations`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import checks
from .causes import checked_causes
from .codes import BAD_DESIGN, MISSING_INPUT, NO_DATA
from .conditions import Conditions, require_same_order, warn_of_another_order
from .designs import makers
from .designs.middle import MiddleTest
from .designs.progressive import ProgressiveTest
from .designs.stopping import StoppedTest
from .designs.timed import TimedTest
from .designs.truncated import TruncatedTest
from .errors import DataError, quoted
from .notices import Spelled
from .observations import Observations, if_any_finite
from .scheme import parse_scheme


def complete(times: Any) -> Observations:
    return progressive(times)


def type2(times: Any, n: int, *, unseen: int = 0, group_size: int = 1) -> Observations:
    times = _some_times(times)
    design = makers.type2(n, len(times), unseen=unseen, group_size=group_size)
    return progressive(np.sort(times), design.removed, unseen=unseen, group_size=group_size)


def progressive(
    times: Any,
    removed: Any = None,
    *,
    unseen: int = 0,
    group_size: int = 1,
    n: int | None = None,
    binomial: bool = False,
) -> Observations:
    times = _some_times(times)
    scheme = (0,) * len(times) if removed is None else parse_scheme(removed)
    checks.same_length(times=times, removed=scheme)
    design = ProgressiveTest.checked(scheme, unseen, group_size, n)
    sample = Observations.from_rows(design.rows(_in_order(times, scheme)[None]), design, removed=scheme)
    return sample.with_binomial_removals() if binomial else sample


def type1(times: Any, n: int, end: float) -> Observations:
    return stopped(times, makers.type1(n, end))


def middle(lower: Any, upper: Any, covariates: Any = None, cause: Any = None) -> Observations:
    sample = interval(lower, upper, None, None, covariates, cause)
    lower, upper, timed = sample.lower, sample.upper, sample.lower == sample.upper
    remedy = "under middle censoring each unit fails at a known time, or within a spell. Use Sample.interval"
    checks.require(lower > 0, lower, "lower", remedy)
    checks.require(upper < np.inf, upper, "upper", remedy)
    if timed.all():
        return sample
    return replace(sample, design=MiddleTest.fitted_to(lower[timed], lower[~timed], upper[~timed]))


def progressive_interval(inspections: Any, failures: Any, removed: Any) -> Observations:
    inspections = checks.times(inspections, "inspections")
    if isinstance(failures, Mapping):
        return _inspected_by_cause(inspections, failures, removed)
    found, scheme = checks.counts(failures, "failures"), parse_scheme(removed)
    checks.same_length(inspections=inspections, failures=found, removed=scheme)
    design = makers.inspected(int(found.sum()) + sum(scheme), inspections, scheme)
    return Observations.from_rows(design.rows(found[None], np.array([scheme])), design)


def _inspected_by_cause(inspections: np.ndarray, failures: Mapping[Any, Any], removed: Any) -> Observations:
    found = [checks.counts(numbers, f"failures[{quoted(name)}]") for name, numbers in failures.items()]
    for numbers in found or [np.zeros(0)]:
        checks.same_length(inspections=inspections, failures=numbers)
    pooled = progressive_interval(inspections, np.sum(found, axis=0), removed)
    left, starts = pooled.upper == np.inf, np.append(0.0, inspections[:-1])
    rows = interval(
        np.append(np.tile(starts, len(found)), pooled.lower[left]),
        np.append(np.tile(inspections, len(found)), pooled.upper[left]),
        np.concatenate([*found, pooled.count[left]]),
        cause=[*(name for name in failures for _ in inspections), *[None] * left.sum()],
    )
    return replace(rows, design=pooled.design)


def censored(
    time: Any, failed: Any, count: Any = None, entry: Any = None, covariates: Any = None, cause: Any = None
) -> Observations:
    require_same_order(time, covariates)
    require_same_order(time, cause)
    warn_of_another_order(time, failed=failed, count=count, entry=entry)
    time, failed = checks.times(time, "time"), checks.numbers(failed, "failed")
    checks.same_length(time=time, failed=failed)
    checks.require((failed == 0) | (failed == 1), failed, "failed", "use 1 for a failure and 0 for a survivor")
    return interval(time, np.where(failed == 1, time, np.inf), count, entry, covariates, cause)


def right_truncated(
    times: Any, limit: Any, count: Any = None, covariates: Any = None, cause: Any = None
) -> Observations:
    for other in (limit, count, covariates, cause):
        require_same_order(times, other)
    times = _some_times(times)
    if limit is None:
        raise DataError(MISSING_INPUT("Give the limit: the age by which a unit had to fail to be in the sample."))
    sample = interval(times, times, count, None, covariates, cause, limit)
    if covariates is None and sample.limit is not None and (sample.limit == sample.limit[0]).all():
        return replace(sample, design=TruncatedTest(sample.units, float(sample.limit[0])))
    return sample


def interval(
    lower: Any,
    upper: Any,
    count: Any = None,
    entry: Any = None,
    covariates: Any = None,
    cause: Any = None,
    limit: Any = None,
) -> Observations:
    require_same_order(lower, limit)
    require_same_order(lower, covariates)
    require_same_order(lower, cause)
    warn_of_another_order(lower, upper=upper, count=count, entry=entry)
    if isinstance(upper, list | tuple):
        upper = [np.inf if end is None else end for end in upper]
    lower, upper = checks.numbers(lower, "lower"), checks.numbers(upper, "upper")
    count = np.ones(len(lower), np.int64) if count is None else checks.counts(count, "count")
    if entry is None or np.isscalar(entry):
        entry = np.full(len(lower), 0 if entry is None else entry)
    entry = checks.numbers(entry, "entry")
    checks.same_length(times=lower, upper=upper, count=count, entry=entry)
    checks.require((lower >= 0) & (lower < np.inf), lower, "lower", "it must be finite and 0 or more")
    checks.require(upper >= lower, upper, "upper", "it must be at least lower; use inf for a survivor")
    checks.require(upper > 0, upper, "upper", "a failure time must be positive")
    checks.require((lower > 0) | (upper < np.inf), lower, "lower", "a row from 0 to inf says nothing; drop it")
    checks.require((entry >= 0) & (entry < np.inf), entry, "entry", "it must be finite and 0 or more")
    lower = np.where((lower == 0) & (entry < upper), entry, lower)
    checks.require(entry <= lower, entry, "entry", "a unit must enter no later than its recorded time")
    used = count > 0
    conditions = None if covariates is None else Conditions.of(covariates, len(lower))
    if conditions and not used.all():
        conditions = conditions.take(used)
    causes = None if cause is None else checked_causes(cause, upper < np.inf)[used]
    limits = None if limit is None else if_any_finite(_checked_limits(limit, upper, entry)[used])
    return Observations(
        lower[used], upper[used], count[used], entry[used], conditions=conditions, cause=causes, limit=limits
    )


def stopped(times: Any, design: TimedTest | StoppedTest) -> Observations:
    times = _in_order(checks.times(times, "times"), design.removed[:-1])
    return Observations.from_rows(design.observed_rows(times), design)


def _checked_limits(limit: Any, upper: np.ndarray, entry: np.ndarray) -> np.ndarray:
    if isinstance(limit, list | tuple):
        limit = [np.inf if age is None else age for age in limit]
    limits = (
        checks.numbers(limit, "limit") if np.iterable(limit) else np.full(len(upper), checks.finite(limit, "limit"))
    )
    checks.same_length(times=upper, limit=limits)
    rule = "a unit must have failed by its limit. For one that would have been seen in any case, give inf"
    checks.require(upper <= limits, limits, "limit", rule)
    checks.require((entry == 0) | (limits == np.inf), entry, "entry", "a row cannot have both a late entry and a limit")
    return limits


def _some_times(times: Any) -> np.ndarray:
    array = checks.times(times, "times")
    if not len(array):
        raise DataError(
            NO_DATA(
                "times is empty. For a test with no failures ",
                Spelled(
                    "use Sample.type1 or Sample.censored",
                    "give a file with time, status and count",
                    "give a time, a status and a count",
                ),
                ".",
            )
        )
    return array


def _in_order(times: np.ndarray, removed: tuple[int, ...]) -> np.ndarray:
    """Sort the times only where that cannot change the answer."""
    falls = times[1:] < times[:-1]
    if not falls.any():
        return times
    if not any(removed):
        return np.sort(times)
    position = int(np.argmax(falls)) + 1
    raise DataError(
        BAD_DESIGN(
            f"times[{position}] is {times[position]:.10g}, earlier than the {times[position - 1]:.10g} before it, and "
            "with removals the order changes the answer. If the removals are in the order of the test, sort the "
            "times. If each removal belongs to the time beside it, give the data as right-censored rows: ",
            Spelled("Sample.censored, or a file", "a file", "a file"),
            " with time, status and count.",
        )
    )

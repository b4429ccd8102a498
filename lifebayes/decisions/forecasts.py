"""How many units will fail in each coming period, what that costs, and how many spares it takes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..fits.results.result import Result
from ..likelihoods import checks
from ..likelihoods.charts import Chart
from ..likelihoods.codes import BAD_VALUE, MISSING_INPUT, WRONG_TYPE
from ..likelihoods.errors import DataError, collecting, quoted, warn
from ..likelihoods.notices import Notice, Option, note, warning
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.histories import is_repair_log, require_no_repairs
from ..models.regression.populations import described
from ..predictions.prediction import AGES, checked_fleet, require_alive, survivors
from ..progress import working
from .grounds import cautions, require_posterior_or_estimate
from .lots import Lots, checked_ends, checked_sales
from .period_counts import ROUGH_RENEWALS, Count, counts_with_replacement, fine_enough, period_counts
from .repair_counts import repair_counts
from .scenarios import Scenarios, scenarios

FAR_FORECAST = warning("far_forecast", "Most of a forecast lies at ages well beyond any in the data.")
NONE_AT_RISK = warning("none_at_risk", "No unit of a forecast is in service and under warranty in any period.")
UNRECORDED_FAILURES = warning("unrecorded_failures", "A forecast counts on units whose failure would not be on record.")
SALES_ADDED = warning("sales_added", "Sales were given, and the warranty chart lists future shipments too.")
LATE_SALES = note("late_sales", "Some sales come after the last period of a forecast, and add nothing to it.")

_FAR = 1.5  # times the oldest age in the data
_WORK = 250_000  # scenarios times lots times periods, within these bounds on the scenarios
_FEWEST_SCENARIOS, _MOST_SCENARIOS = 1024, 4096
_WORK_ON_CELLS, _FEWEST_WITH_MANY_CELLS = 20_000_000, 256  # the same with replacement: scenarios times cells squared


@dataclass(frozen=True)
class ForecastTerms:
    """What a forecast is asked to allow for."""

    ends: tuple[float, ...]
    warranty: float | None = None
    sales: Mapping[float, int] = field(default_factory=dict)
    replace: bool = False
    cost: float | None = None
    level: float = 0.95

    @classmethod
    def checked(
        cls,
        ends: Any,
        warranty: Any = None,
        sales: Any = None,
        replace: Any = False,
        cost: Any = None,
        level: Any = 0.95,
    ) -> "ForecastTerms":
        if not isinstance(replace, bool | np.bool_):
            raise DataError(WRONG_TYPE(f"replace is True or False, not {quoted(replace)}."))
        if cost is not None and checks.finite(cost, "cost") < 0:
            raise DataError(BAD_VALUE(f"cost is that of one failure, so it must be 0 or more, not {quoted(cost)}."))
        return cls(
            tuple(checked_ends(ends).tolist()),
            None if warranty is None else checks.positive(warranty, "warranty"),
            checked_sales(sales),
            bool(replace),
            None if cost is None else float(cost),
            checks.probability(level, "level"),
        )


@dataclass(frozen=True, eq=False)
class ForecastResult:
    fit: Result[Any]
    terms: ForecastTerms
    lots: Lots  # those at risk
    seed: int
    periods: list[Count]
    totals: list[Count]
    notices: tuple[Notice, ...]
    chart: Chart | None = None  # if the units are a warranty chart's
    observed: tuple[int, ...] = ()  # in a back-test, each period's real returns

    @property
    def in_service(self) -> int:
        """The units at risk, less future sales."""
        return round(self.lots.count.sum()) - self.to_be_sold

    @property
    def to_be_sold(self) -> int:
        return sum(units for time, units in self.terms.sales.items() if time < self.terms.ends[-1])

    @cached_property
    def rows(self) -> list[dict[str, float]]:
        rows, cost, tail = [], self.terms.cost, (1 - self.terms.level) / 2
        for end, period, total in zip(self.terms.ends, self.periods, self.totals, strict=True):
            row = {
                "end": end,
                "expected": period.mean,
                "low": period.quantile(tail),
                "high": period.quantile(1 - tail),
                "total": total.mean,
                "total_low": total.quantile(tail),
                "total_high": total.quantile(1 - tail),
            }
            if cost is not None:
                row["cost"] = cost * period.mean
                row |= {f"total_cost{side}": cost * row[f"total{side}"] for side in ("", "_low", "_high")}
            rows.append(row)
        for index, returns in enumerate(self.observed):
            rows[index] |= {"observed": returns, "total_observed": sum(self.observed[: index + 1])}
        return rows

    @property
    def held(self) -> bool:
        """Of a back-test: whether the real total lies within its interval."""
        return self.rows[-1]["total_low"] <= sum(self.observed) <= self.rows[-1]["total_high"]

    @cached_property
    def demand_for_spares(self) -> Count:
        """A spare that is fitted can fail in its turn, whatever the table counts."""
        if self.terms.replace:
            return self.totals[-1]
        with collecting() as notices:
            demand = _counts(self.fit, replace(self.lots, ends=self.lots.ends[-1:]), True, self.seed)[1][-1]
        for notice in filter(ROUGH_RENEWALS.marks, notices):  # the forecast has given the others
            warn(notice)
        return demand

    def spares(self, service_level: float) -> int:
        return self.demand_for_spares.quantile(checks.probability(service_level, "The service level"))


@working("Forecasting")
def forecast(
    fit: Result[Any], terms: ForecastTerms, ages: Any = None, count: Any = None, seed: Any = None
) -> ForecastResult:
    """Of the sample's own survivors, unless `ages` are given."""
    seed = 0 if seed is None else checks.seed_or_fresh(seed)
    require_posterior_or_estimate(fit, "A forecast")
    if terms.replace:
        require_no_repairs(fit.problem.sample, "A forecast that replaces failed units")
    chart = fit.problem.sample.chart if ages is None and count is None and fit.problem.rule is None else None
    with collecting() as notices:
        if late := sum(units for time, units in terms.sales.items() if time >= terms.ends[-1]):
            warn(LATE_SALES(f"{late:,} units are sold at or after the forecast's end, so they add nothing to it."))
        if ages is None:
            terms = _with_warranty(terms, fit.problem.sample)
        if chart:
            terms, ages, count = _with_chart(terms, chart), chart.ages[chart.ages >= 0], chart.running[chart.ages >= 0]
        ages, count = checked_fleet(*survivors(fit, ages, count))
        if not (count.sum() or any(terms.sales.values())):
            there = f" at {described(fit.problem.condition)}" if fit.problem.condition else ""
            raise DataError(
                MISSING_INPUT(f"No unit is still running{there}. Give ", AGES, ", or ", Option("sales"), ".")
            )
        lots = Lots(
            np.append(ages, [-time for time in terms.sales]),
            np.append(count, list(terms.sales.values())),
            np.array(terms.ends),
            terms.warranty or np.inf,
        ).at_risk()
        periods, totals = _counts(fit, lots, terms.replace, seed)
        if not len(lots.ages):
            warn(NONE_AT_RISK("No unit is in service and under warranty before the forecast ends, so none can count."))
    return ForecastResult(fit, terms, lots, seed, periods, totals, (*notices, *cautions(fit, "this forecast")), chart)


def _with_chart(terms: ForecastTerms, chart: Chart) -> ForecastTerms:
    """A chart may list shipments that are yet to come."""
    sales, coming = Counter(terms.sales), chart.ages < 0
    for age, units in zip(chart.ages[coming].tolist(), chart.shipped[coming].tolist(), strict=True):
        sales[float(-age)] += int(units)
    if terms.sales and coming.any():
        warn(SALES_ADDED(f"The chart lists {chart.shipped[coming].sum():,} units yet to ship. The sales add to those."))
    return replace(terms, sales=dict(sales))


def _with_warranty(terms: ForecastTerms, sample: Observations) -> ForecastTerms:
    """That with which the sample was read, or at which its chart's record ends."""
    own = sample.warranty or (sample.chart.warranty if sample.chart else None)
    if own and terms.warranty and terms.warranty > own and sample.recorded.max() >= own:
        warn(
            UNRECORDED_FAILURES(
                f"The data record no failures after age {own:g}, so older units are all taken to be running. "
                "Some have failed, which makes the forecast too high."
            )
        )
    return replace(terms, warranty=terms.warranty or own)


def _counts(fit: Result[Any], lots: Lots, renew: bool, seed: int) -> tuple[list[Count], list[Count]]:
    wanted = int(np.clip(_WORK // max(len(lots.ages) * len(lots.ends), 1), _FEWEST_SCENARIOS, _MOST_SCENARIOS))

    @cache
    def drawn(count: int) -> Scenarios:
        return scenarios(fit, count, np.random.default_rng(seed))

    cases = drawn(wanted)
    if is_repair_log(fit.problem.sample):
        return repair_counts(fit.problem, lots, cases)
    oldest = lots.ages.max(initial=0)
    require_alive(*cases, oldest, f"A forecast for age {oldest:g}")
    lots = lots.condensed(cases.probes())
    _warn_if_far(lots, cases.probes(), fit)
    if not (renew and len(lots.ages)):
        return period_counts(lots, cases)
    renewals, size = fine_enough(lots, cases.probes())
    affordable = max(_WORK_ON_CELLS // len(renewals.edges) ** 2, _FEWEST_WITH_MANY_CELLS)
    return counts_with_replacement(renewals, size, drawn(min(wanted, affordable)))


def _warn_if_far(lots: Lots, probes: Scenarios, fit: Result[Any]) -> None:
    """An interval allows for the parameters of the family, and not for its being the wrong one."""
    seen = fit.problem.sample.recorded.max()
    if fit.problem.rule is not None:  # the tests ran at other conditions, where an age means something else
        return
    stops = (lots.closings[:, -1:], np.clip(_FAR * seen - lots.ages[:, None], 0, lots.closings[:, -1:]))
    in_all, within = (probes.weights @ lots.failed_by(probes, stop)[..., 0] @ lots.count for stop in stops)
    if within < in_all / 2:
        warn(
            FAR_FORECAST(
                f"About {1 - within / in_all:.0%} of the first failures come after age {_FAR * seen:g}, and the data "
                f"end at {seen:g}. The interval holds only if the family does there: compare the forecast of another."
            )
        )

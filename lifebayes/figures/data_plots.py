"""Plots of a sample, and of a fit against it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..analytic.methods.probabilities import sketching
from ..checking.nonparametric import curve
from ..fits.results.classical import MleResult, PointResult
from ..fits.results.result import Result
from ..likelihoods.errors import EstimateError
from ..likelihoods.families.distribution import Distribution
from ..likelihoods.logmath import quietly
from ..likelihoods.observations import Observations
from ..likelihoods.sequences.histories import is_repair_log, require_separate_lives
from ..models.targets import target as targets
from ..models.targets.target import Target
from ..wording.conditions import place
from ..wording.units import labelled, per
from .group_curves import draw_groups, life_quantile
from .style import BLUE, GREY, INK, ORANGE, axes, legend, literal, plain_log_ticks, small_title

_ESTIMATES = {"mps": "MPS", "bias_corrected": "corrected MLE"}


def timeline(sample: Observations, ax: Any = None) -> Any:
    """The units on test over time, with each failure and removal."""
    if not is_repair_log(sample):  # whose systems are on test as units are
        require_separate_lives(sample, "A timeline")
    ax = axes(ax, labelled("Time", sample.time_unit), "Units on test")
    failed, recorded = sample.upper < np.inf, sample.recorded
    leaving = sample.count * np.where(sample.lower == 0, sample.group_size, 1)
    times, which = np.unique(np.concatenate([[0], sample.entry, recorded]), return_inverse=True)
    entered, left = np.split(which[1:], 2)
    failures, removals = (np.bincount(left, leaving * mask, len(times)) for mask in (failed, ~failed))
    on_test = np.cumsum(np.bincount(entered, leaving, len(times)) - failures - removals)
    ax.step(times, on_test, where="post", color=GREY, linewidth=1.2)
    gone, size = removals > 0, 5 if len(times) < 80 else 2
    ax.vlines(
        times[gone],
        on_test[gone],
        (on_test + removals)[gone],
        color=ORANGE,
        linewidth=2.5,
        label="Removed" if gone.any() else "",
    )
    label = "Failure" if "exact" in sample.kinds else "Failures found"
    ax.plot(times[failures > 0], (on_test + removals)[failures > 0], "o", color=BLUE, markersize=size, label=label)
    if gone.sum() <= 16 and removals.max() > 1:  # single units need no count
        for time, level, count in zip(times[gone], on_test[gone], removals[gone], strict=True):
            beside = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
            ax.annotate(f"\u2212{count:.0f}", (time, level + count / 2), fontsize="x-small", color=INK, **beside)
    ax.set(xlim=(0, 1.1 * times[-1]), ylim=(0, None))
    ax.yaxis.get_major_locator().set_params(integer=True)
    legend(ax, loc="lower left")
    return ax


def band(fit: Result[Any], target_at: Callable[[Any], Target], along: Iterable[Any], level: float) -> np.ndarray:
    """The estimate (a posterior's median) and its pointwise interval, as three rows; NaN where there is none."""
    classical, family = isinstance(fit, PointResult), fit.problem.family
    # As near a threshold, or at fraction = 1.
    may_lack_a_band = classical and (family.ends or family.failing_share or not isinstance(fit, MleResult))

    def point(target: Target) -> tuple[float, float, float]:
        try:
            estimate = fit.estimate(target, "absolute")
        except EstimateError:
            if fit.method == "bias_corrected" or fit.route(target)[1].may_not_exist:
                return np.nan, np.nan, np.nan
            raise
        try:
            return estimate, *fit.interval(target, level, None if classical else "equal_tailed")
        except EstimateError:
            if may_lack_a_band:
                return estimate, np.nan, np.nan
            raise

    with sketching():
        return np.array([point(target) for target in map(target_at, along)]).T


def _draw_band(ax: Any, fit: Result[Any], times: np.ndarray, fitted: np.ndarray, level: float) -> None:
    classical = isinstance(fit, PointResult)
    label = f"{100 * level:g}% {'confidence' if classical else 'credible'} band"
    name = "all causes" if fit.problem.family.causes else fit.problem.family.name
    ax.plot(
        times,
        fitted[0],
        color=BLUE,
        label=literal(f"{name}, {_ESTIMATES.get(fit.method, 'MLE') if classical else 'median'}"),
    )
    if np.isnan(fitted[1]).any():
        label += ", where valid"
    if not np.isnan(fitted[1]).all():
        ax.fill_between(times, fitted[1], fitted[2], color=BLUE, alpha=0.18, linewidth=0, label=label)
    if where := place(fit.problem):
        small_title(ax, where)


def own_data(fit: Result[Any], plot: str) -> Observations | None:
    """The units of the plotted population alone. No unit is from a typical batch."""
    fit.problem.population(plot)
    return None if fit.problem.unnamed_batches else fit.problem.shown_sample


def default_end(fit: Result[Any]) -> float:
    """A little past the data; at a condition where nothing failed, past most of the lives there."""
    sample = own_data(fit, "The plot")
    if sample is not None and (sample.failures or fit.problem.rule is None):
        return min(1.15 * float(sample.recorded.max()), fit.problem.family.fixed_ends.last)
    return fit.estimate(life_quantile(fit.problem, 0.9), "absolute")


def _short_of_the_ends(fit: Result[Any], first: float, last: float) -> tuple[float, float]:
    """Where the lifetimes end, the hazard is infinite and probability paper has no room. Stop halfway there."""
    ends, sample = fit.problem.family.fixed_ends, fit.problem.sample
    earliest, latest = float(sample.upper.min()), float(sample.lower.max())
    if ends.first and earliest < np.inf:
        first = max(first, (ends.first + earliest) / 2)
    if -1 in fit.problem.family.ends.values() and latest and not fit.problem.rule:  # the end may lie just beyond it
        last = min(last, 0.99 * latest)
    return first, min(last, (ends.last + latest) / 2)


def _times(end: float) -> np.ndarray:
    return end * np.linspace(0.03, 1, 45) ** 2


def estimator(sample: Observations) -> str:
    if "limit" in sample.kinds and not {"left", "interval"} & sample.kinds.keys():
        return "Lynden-Bell"
    return (
        "Turnbull"
        if "interval" in sample.kinds or ("left" in sample.kinds and "exact" not in sample.kinds)
        else "Kaplan-Meier"
    )


def earliest_survival(fit: Result[Any], sample: Observations) -> float:
    """The nonparametric curve starts at the earliest entry, so it is hung from the fit there."""
    return fit.estimate(targets.reliability(sample.entry.min()), "absolute")


def latest_survival(fit: Result[Any], sample: Observations) -> float:
    """Under right truncation it ends at the latest limit, and is hung from the fit there too."""
    limit = sample.limits.max()
    return fit.estimate(targets.reliability(limit), "absolute") if limit < np.inf else 0.0


def hung_steps(fit: Result[Any], sample: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the nonparametric curve."""
    start, stop, survival = curve(sample)
    x = np.concatenate([[sample.entry.min()], np.ravel([start, stop], order="F"), [sample.recorded.max()]])
    floor = latest_survival(fit, sample)
    return x, floor + (earliest_survival(fit, sample) - floor) * np.repeat(np.concatenate([[1], survival]), 2)


def reliability(fit: Result[Any], ax: Any = None, *, level: float = 0.95, end: float | None = None) -> Any:
    """The fitted reliability with its band, over the Kaplan-Meier estimate."""
    sample = own_data(fit, "A plot of the reliability")
    times = np.concatenate([[0], _times(end or default_end(fit))])
    fitted = band(fit, targets.reliability, times, level)
    ax = axes(ax, labelled("Time", fit.problem.sample.time_unit), "Reliability")
    _draw_band(ax, fit, times, fitted, level)
    lowest = draw_groups(ax, fit, times, lambda failed: 1 - failed, level).min(initial=np.nanmin(fitted))
    if sample is not None:
        x, y = hung_steps(fit, sample)
        ax.plot(x, y, color=INK, linewidth=1, label=estimator(sample))
        lowest = min(lowest, y.min())
    ax.set(xlim=(0, times[-1]), ylim=(0 if lowest < 0.3 else lowest - 0.05 * (1 - lowest), 1 + 0.02 * (1 - lowest)))
    legend(ax)
    return ax


@quietly
def hazard(fit: Result[Any], ax: Any = None, *, level: float = 0.95, end: float | None = None) -> Any:
    """The fitted hazard with its band, over the average hazard of the Kaplan-Meier estimate in a few spans."""
    sample, unit = own_data(fit, "A plot of the hazard"), fit.problem.sample.time_unit
    times = _times(_short_of_the_ends(fit, 0.0, end or default_end(fit))[1])
    fitted = band(fit, targets.hazard, times, level)
    ax = axes(ax, labelled("Time", unit), labelled("Hazard", unit and per(unit)))
    _draw_band(ax, fit, times, fitted, level)
    top = np.nanmax(fitted[:, len(times) // 4 :])
    if fit.problem.rule:  # far from the tests, the band alone would flatten the curve
        top = min(top, 5 * fitted[0, len(times) // 4 :].max())
    if sample is not None:
        _, stop, survival = curve(sample)
        stop, survival = stop[survival > 1e-9], survival[survival > 1e-9]
        survival = survival + latest_survival(fit, sample) * (1 - survival)
        if len(stop) >= 4:
            picks = np.linspace(-1, len(stop) - 1, np.clip(len(stop) // 4, 2, 6) + 1).round().astype(int)[1:]
            edges = np.concatenate([[sample.entry.min()], stop[picks]])
            rates = np.diff(-np.log(survival[picks]), prepend=0) / np.diff(edges)
            ax.hlines(rates, edges[:-1], edges[1:], color=INK, linewidth=1, label=f"{estimator(sample)}, averaged")
            top = max(top, rates.max())
    ax.set(xlim=(0, times[-1]), ylim=(0, 1.3 * top))
    legend(ax)
    return ax


@dataclass(frozen=True)
class Paper:
    """The family's own probability paper where it has one, and otherwise Weibull paper. Call it with shares failed."""

    family: Distribution

    @property
    def label(self) -> str:
        return f"Share failed ({self.family.name if self.family.location_scale else 'weibull'} scale)"

    def __call__(self, share: np.ndarray) -> np.ndarray:
        return self.of_log_hazard(np.log(-np.log1p(-np.clip(share, 1e-15, 1 - 1e-15))))

    def of_log_hazard(self, level: np.ndarray) -> np.ndarray:
        return self.family.law.log_time(level, 0.0, 0.0) if self.family.location_scale else level

    def lay_out(self, ax: Any, times: np.ndarray, shown: np.ndarray) -> None:
        """Limits and ticks that hold these times and heights."""
        low, high = shown.min() - 0.1 * np.ptp(shown) - 0.01, shown.max() + 0.1 * np.ptp(shown) + 0.01
        ticks: list[float] = []
        for share in (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 1e-4, 1e-5, 1e-6, 0.3, 0.03, 0.7, 0.999, 3e-3, 3e-4, 0.2, 0.05):
            height = self(np.array(share))
            if low < height < high and all(abs(height - self(np.array(tick))) > (high - low) / 12 for tick in ticks):
                ticks.append(share)
        ax.set_yticks(self(np.array(ticks)), [f"{100 * share:g}%" for share in ticks])
        ax.set(xscale="log", xlim=(times[0], times[-1]), ylim=(low, high))
        plain_log_ticks(ax.xaxis)
        log_odds = np.linspace(-16, 16, 641)
        heights = self(special.expit(log_odds))
        ax.fmt_ydata = lambda y: f"{100 * special.expit(np.interp(y, heights, log_odds)):.3g}%"  # under the cursor
        ax.grid(alpha=0.25)


def plotting_positions(
    sample: Observations, at_first_entry: float, at_last_limit: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Times and shares failed: the middle of a timed failure's step, and the top of any other."""
    start, stop, survival = curve(sample)
    steps = 1 - at_last_limit - (at_first_entry - at_last_limit) * np.concatenate([[1], survival])
    shares = np.where(start == stop, (steps[:-1] + steps[1:]) / 2, steps[1:])
    return stop[shares < 1 - 1e-9], shares[shares < 1 - 1e-9]


@quietly
def probability(fit: Result[Any], ax: Any = None, *, level: float = 0.95) -> Any:
    """The share failed in one population, on probability paper."""
    sample, paper = own_data(fit, "A probability plot"), Paper(fit.problem.family)
    if sample is None or (fit.problem.rule and not sample.failures):
        stop = shares = np.zeros(0)
        first, last = (fit.estimate(life_quantile(fit.problem, share), "absolute") for share in (0.001, 0.9))
    else:
        stop, shares = plotting_positions(sample, earliest_survival(fit, sample), latest_survival(fit, sample))
        first, last = 0.7 * (stop[0] if len(stop) else sample.recorded.min() / 3), 1.3 * sample.recorded.max()
    times = np.geomspace(*_short_of_the_ends(fit, first, last), 30)
    fitted = paper(1 - band(fit, targets.reliability, times, level))
    ax = axes(ax, labelled("Time", fit.problem.sample.time_unit), paper.label)
    _draw_band(ax, fit, times, fitted, level)
    if sample is not None and len(stop):
        ax.plot(
            stop, paper(shares), "o", color=INK, markersize=3.5 if len(stop) < 200 else 1.5, label=estimator(sample)
        )
    plateau = draw_groups(ax, fit, times, paper, level)
    least = shares.min() / 3 if fit.problem.family.ends and len(shares) else 1e-6  # the line plunges at a threshold
    paper.lay_out(
        ax, times, np.concatenate([paper(shares), plateau, np.clip(fitted[0], *paper(np.array([least, 0.999])))])
    )
    legend(ax, loc="upper left" if fit.problem.family.has_rival_groups else "lower right")
    return ax

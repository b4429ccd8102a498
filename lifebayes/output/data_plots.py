"""Plots of a sample, and of a fit against it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..checking.nonparametric import curve
from ..fits.classical import PointResult
from ..fits.result import Result
from ..likelihoods.logmath import quietly
from ..likelihoods.observations import Observations
from ..models import targets
from .style import BLUE, GREY, INK, ORANGE, axes, legend, literal, plain_log_ticks
from .units import labelled, per


def timeline(sample: Observations, ax: Any = None) -> Any:
    """The units on test over time, with each failure and removal."""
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
        label="Removed" * bool(gone.any()),
    )
    label = "Failure" if "exact" in sample.kinds else "Failures found"
    ax.plot(times[failures > 0], (on_test + removals)[failures > 0], "o", color=BLUE, markersize=size, label=label)
    if gone.sum() <= 16 and removals.max() > 1:  # single units need no count
        for time, level, count in zip(times[gone], on_test[gone], removals[gone], strict=True):
            place = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
            ax.annotate(f"\u2212{count:.0f}", (time, level + count / 2), fontsize="x-small", color=INK, **place)
    ax.set(xlim=(0, 1.1 * times[-1]), ylim=(0, None))
    ax.yaxis.get_major_locator().set_params(integer=True)
    legend(ax, loc="lower left")
    return ax


def _band(fit: Result[Any], target_at: Callable[[float], Any], times: np.ndarray, level: float) -> np.ndarray:
    """The estimate (a posterior's median) and its pointwise interval, as three rows."""
    kind = None if isinstance(fit, PointResult) else "equal_tailed"
    return np.array([(fit.estimate(t, "absolute"), *fit.interval(t, level, kind)) for t in map(target_at, times)]).T


def _draw_band(ax: Any, fit: Result[Any], times: np.ndarray, band: np.ndarray, level: float) -> None:
    classical = isinstance(fit, PointResult)
    label = f"{100 * level:g}% {'confidence' if classical else 'credible'} band"
    ax.plot(times, band[0], color=BLUE, label=literal(f"{fit.problem.family.name}, {'MLE' if classical else 'median'}"))
    ax.fill_between(times, band[1], band[2], color=BLUE, alpha=0.18, linewidth=0, label=label)


def _times(sample: Observations, end: float | None) -> np.ndarray:
    return (end or 1.15 * sample.recorded.max()) * np.linspace(0.03, 1, 45) ** 2


def _estimator(sample: Observations) -> str:
    return "Kaplan-Meier" if "exact" in sample.kinds and "interval" not in sample.kinds else "Turnbull"


def _earliest_survival(fit: Result[Any]) -> float:
    """The nonparametric curve starts at the earliest entry, so it is hung from the fit there."""
    return fit.estimate(targets.reliability(fit.problem.sample.entry.min()), "absolute")


def reliability(fit: Result[Any], ax: Any = None, *, level: float = 0.95, end: float | None = None) -> Any:
    """The fitted reliability with its band, over the Kaplan-Meier estimate."""
    sample = fit.problem.sample
    times = np.concatenate([[0], _times(sample, end)])
    band = _band(fit, targets.reliability, times, level)
    ax = axes(ax, labelled("Time", sample.time_unit), "Reliability")
    _draw_band(ax, fit, times, band, level)
    start, stop, survival = curve(sample)
    x = np.concatenate([[sample.entry.min()], np.ravel([start, stop], order="F"), [sample.recorded.max()]])
    y = _earliest_survival(fit) * np.repeat(np.concatenate([[1], survival]), 2)
    ax.plot(x, y, color=INK, linewidth=1, label=_estimator(sample))
    lowest = min(band[1].min(), y.min())
    ax.set(xlim=(0, times[-1]), ylim=(0 if lowest < 0.3 else lowest - 0.05 * (1 - lowest), 1 + 0.02 * (1 - lowest)))
    legend(ax)
    return ax


@quietly
def hazard(fit: Result[Any], ax: Any = None, *, level: float = 0.95, end: float | None = None) -> Any:
    """The fitted hazard with its band, over the average hazard of the Kaplan-Meier estimate in a few spans."""
    sample = fit.problem.sample
    times = _times(sample, end)
    band = _band(fit, targets.hazard, times, level)
    ax = axes(ax, labelled("Time", sample.time_unit), labelled("Hazard", sample.time_unit and per(sample.time_unit)))
    _draw_band(ax, fit, times, band, level)
    _, stop, survival = curve(sample)
    stop, survival = stop[survival > 1e-9], survival[survival > 1e-9]
    top = band[2, len(times) // 4 :].max()
    if len(stop) >= 4:
        picks = np.linspace(-1, len(stop) - 1, np.clip(len(stop) // 4, 2, 6) + 1).round().astype(int)[1:]
        edges = np.concatenate([[sample.entry.min()], stop[picks]])
        rates = np.diff(-np.log(survival[picks]), prepend=0) / np.diff(edges)
        ax.hlines(rates, edges[:-1], edges[1:], color=INK, linewidth=1, label=f"{_estimator(sample)}, averaged")
        top = max(top, rates.max())
    ax.set(xlim=(0, times[-1]), ylim=(0, 1.3 * top))
    legend(ax)
    return ax


@quietly
def probability(fit: Result[Any], ax: Any = None, *, level: float = 0.95) -> Any:
    """The share failed, on the family's own probability paper where it has one, and otherwise on Weibull paper."""
    sample, family = fit.problem.sample, fit.problem.family
    start, stop, survival = curve(sample)
    steps = 1 - _earliest_survival(fit) * np.concatenate([[1], survival])
    shares = np.where(start == stop, (steps[:-1] + steps[1:]) / 2, steps[1:])
    stop, shares = stop[shares < 1 - 1e-9], shares[shares < 1 - 1e-9]
    recorded = sample.recorded
    times = np.geomspace(0.7 * (stop[0] if len(stop) else recorded.min() / 3), 1.3 * recorded.max(), 30)

    def paper(share: np.ndarray) -> np.ndarray:
        level = np.log(-np.log1p(-np.clip(share, 1e-15, 1 - 1e-15)))
        return family.law.log_time(level, 0.0, 0.0) if family.location_scale else level

    band = paper(1 - _band(fit, targets.reliability, times, level))
    ax = axes(
        ax,
        labelled("Time", sample.time_unit),
        f"Share failed ({family.name if family.location_scale else 'weibull'} scale)",
    )
    _draw_band(ax, fit, times, band, level)
    ax.plot(stop, paper(shares), "o", color=INK, markersize=3.5 if len(stop) < 200 else 1.5, label=_estimator(sample))
    shown = np.concatenate([paper(shares), np.clip(band[0], *paper(np.array([1e-6, 0.999])))])
    low, high = shown.min() - 0.1 * np.ptp(shown) - 0.01, shown.max() + 0.1 * np.ptp(shown) + 0.01
    ticks: list[float] = []
    for share in (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 1e-4, 1e-5, 1e-6, 0.3, 0.03, 0.7, 0.999, 3e-3, 3e-4, 0.2, 0.05):
        place = paper(np.array(share))
        if low < place < high and all(abs(place - paper(np.array(tick))) > (high - low) / 12 for tick in ticks):
            ticks.append(share)
    ax.set_yticks(paper(np.array(ticks)), [f"{100 * share:g}%" for share in ticks])
    ax.set(xscale="log", xlim=(times[0], times[-1]), ylim=(low, high))
    plain_log_ticks(ax.xaxis)
    ax.grid(alpha=0.25)
    legend(ax, loc="lower right")
    return ax

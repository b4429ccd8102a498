"""What a prior says about life, before there are any data."""

from typing import Any

import numpy as np

from ..likelihoods import checks
from ..likelihoods.codes import DOES_NOT_EXIST, NUMERICAL_FAILURE
from ..likelihoods.errors import EstimateError
from ..likelihoods.logmath import quietly
from ..models.prior_draws import prior_points
from ..models.specification.specification import Specification
from ..wording.rounding import rounded
from .style import BLUE, GREY, INK, ORANGE, axes, legend_above, plain_log_ticks

_DRAWS, _CURVES = 10_000, 20
_MARKED = (("B10", 0.1, ORANGE), ("Median life", 0.5, INK))
_WIDEST = 1e-100, 1e100  # a vague prior's lives overflow, and so would Matplotlib's ticks


@quietly
def reliability(specification: Specification, ax: Any = None, *, level: float = 0.95) -> Any:
    """The band of reliabilities, some whole curves, and the ranges of two lives."""
    level, family = checks.probability(level, "level"), specification.family
    drawn = prior_points(specification, _DRAWS, np.random.default_rng(0))
    u = specification.parts[0].parameters_in(tuple(x[:, None] if np.ndim(x) else x for x in drawn))

    def middle_and_ends(values: np.ndarray) -> np.ndarray:
        return np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")

    def lives(share: float) -> np.ndarray:
        return family.time_at(np.full((_DRAWS, 1), -np.log1p(-share)), u).ravel()

    times = np.geomspace(*_span(lives(0.03), lives(0.9)), 120)
    curves = np.exp(family.law.log_survival(np.log(times), *u))
    if np.isnan(curves).any(axis=1).mean() > (1 - level) / 10:
        raise EstimateError(NUMERICAL_FAILURE("The reliability overflows at many draws of this prior. Narrow it."))
    middle, low, high = middle_and_ends(curves[~np.isnan(curves).any(axis=1)])
    ax = axes(ax, "Time", "Reliability")
    ax.plot(times, middle, color=BLUE, label="Prior median")
    ax.fill_between(times, low, high, color=BLUE, alpha=0.18, linewidth=0, label=f"{100 * level:g}% of the prior")
    ax.plot(times, curves[:_CURVES].T, color=GREY, linewidth=0.5, alpha=0.6, zorder=1)[0].set_label("Draws")
    for name, share, colour in _MARKED:
        median, first, last = middle_and_ends(lives(share))
        label = f"{name}, {100 * level:g}%: {_in_words(first)} to {_in_words(last)}"
        ends = np.clip([first, median, last], times[0] / 2, times[-1] * 2)
        ax.plot(ends, [1 - share] * 3, "-o", color=colour, markersize=4, markevery=[1], label=label)
    ax.set(xscale="log", xlim=times[[0, -1]], ylim=(0, 1.02))
    plain_log_ticks(ax.xaxis)
    legend_above(ax, "", ncols=2)
    return ax


def _span(early: np.ndarray, late: np.ndarray) -> tuple[float, float]:
    """From nearly all of the early lives to nearly all of the late ones, among those that are ever reached."""
    early, late = early[np.isfinite(early)], late[np.isfinite(late)]
    if not len(early):
        raise EstimateError(DOES_NOT_EXIST("Under this prior hardly any unit ever fails, so there is no life to draw."))
    last = np.quantile(late, 0.98) if len(late) > _DRAWS / 2 else 30 * np.quantile(early, 0.98)
    first, last = np.clip([np.quantile(early, 0.02), last], *_WIDEST)
    if first == last and first in _WIDEST:
        raise EstimateError(
            NUMERICAL_FAILURE(
                f"Under this prior nearly all lives lie beyond {first:g}, so they cannot be drawn. A gamma with a tiny "
                "shape, for one, has nearly all its weight next to 0. State a likely range for each parameter."
            )
        )
    return first / 1.2, last * 1.2


def _in_words(life: float) -> str:
    return rounded(life, digits=2) if np.isfinite(life) else "infinity"

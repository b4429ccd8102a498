"""The plots that follow a slider. Each is made once, and only its data change."""

import math

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    LinearScale,
    LogScale,
    Range1d,
)
from bokeh.plotting import figure

from ..figures.curves import STYLES, Chart, Curve
from ..tables import number

_HEIGHT, _MOST_TICKS = 250, 5


class LivePlot:
    def __init__(self, name: str, parts: tuple[str, ...]) -> None:
        self.plot = plot = figure(
            name=name,
            height=_HEIGHT,
            sizing_mode="stretch_width",
            tools="",
            toolbar_location=None,
            x_range=Range1d(0, 1),
            y_range=Range1d(0, 1),
            outline_line_color=None,
            min_border_left=30,
            min_border_right=18,
        )
        plot.grid.grid_line_color = "#eceff2"
        for axis in plot.axis:
            axis.update(major_label_text_font_size="12px", minor_tick_line_color=None, axis_line_color="#888")
        plot.xaxis.ticker = self.ticker = FixedTicker()
        self.sources = {part: ColumnDataSource(_columns(None, Chart("", "")), name=f"{name} {part}") for part in parts}
        lines = []
        for part, source in self.sources.items():
            colour, dash, width = STYLES[part]
            if part == "kept":
                for end in ("low", "high"):
                    plot.line("x", end, source=source, color=colour, line_dash=dash, line_width=1)
            elif not part.endswith("data"):
                plot.varea("x", "low", "high", source=source, color=colour, alpha=0.16)
            plot.line("x", "y", source=source, color=colour, line_dash=dash or "solid", line_width=width)
            lines.append(plot.line("x", "y", source=source, alpha=0, line_width=16))  # easier to point at
        plot.add_tools(HoverTool(renderers=lines, tooltips='<div style="white-space: pre">@tip</div>'))
        self.chart: Chart | None = None
        self.logged = False

    def show(self, chart: Chart | None) -> None:
        if chart is self.chart:
            return
        self.chart, plot = chart, self.plot
        for part, source in self.sources.items():
            # Each change is a message and a repaint, and a new prior moves neither the data nor the likelihood.
            columns = _columns(chart.curves.get(part) if chart else None, chart or Chart("", ""))
            if columns["tip"] != source.data["tip"] or not np.array_equal(columns["y"], source.data["y"]):
                source.data = columns
        if chart is None:
            return
        curves = chart.curves.values()
        x = np.concatenate([curve.x for curve in curves])
        lowest = np.nanmin(np.concatenate([curve.y if curve.low is None else curve.low for curve in curves]))
        plot.x_range.update(start=x.min(), end=x.max())
        plot.y_range.update(start=0 if lowest < 0.3 else lowest - 0.05 * (1 - lowest), end=1 + 0.03 * (1 - lowest))
        if chart.logged != self.logged:
            self.logged = chart.logged
            plot.x_scale = LogScale() if chart.logged else LinearScale()
        ticks = (_log_ticks if chart.logged else _even_ticks)(x.min(), x.max())
        if ticks != self.ticker.ticks:
            self.ticker.ticks = ticks
            plot.xaxis.major_label_overrides = {tick: _short(tick) for tick in ticks}


def _log_ticks(low: float, high: float) -> list[float]:
    """The finest round steps that leave room for their labels. Bokeh's own crowd together in so narrow a plot."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = [tick for power in decades for step in steps if low <= (tick := float(f"{step}e{power}")) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)] if len(ticks) > 2 else _even_ticks(low, high)


def _even_ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / (_MOST_TICKS - 1)
    step = next(step for each in (1, 2, 5, 10) if (step := each * 10.0 ** math.floor(math.log10(rough))) >= 0.8 * rough)
    return [float(f"{step * index:.12g}") for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _short(tick: float) -> str:
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(tick) < 1e9:
            return f"{tick / size:g}{letter}"
    return f"{tick:g}"


def _columns(curve: Curve | None, chart: Chart) -> dict[str, np.ndarray | list[str]]:
    if curve is None:
        return {name: [] for name in ("x", "y", "low", "high", "tip")}
    low, high = (np.full(len(curve.x), np.nan) if end is None else end for end in (curve.low, curve.high))
    tips = [
        f"{curve.name}{curve.more}\n{chart.x_label}: {number(x, 4)}\n{chart.y_label}: {y:.2f}"
        + ("" if np.isnan(first) else f" ({first:.2f} to {last:.2f})")
        for x, y, first, last in zip(*(each.tolist() for each in (curve.x, curve.y, low, high)), strict=True)
    ]
    return {"x": curve.x, "y": curve.y, "low": low, "high": high, "tip": tips}

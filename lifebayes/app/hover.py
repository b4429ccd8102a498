"""The values behind a Matplotlib figure, so that its picture can show them on hover."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..tables import number

Point = tuple[float, float, str]  # where it lies, as shares of the picture from its top left; and what it says
_MOST = 150  # of one line or band


def points_of(figure: Any) -> list[Point]:
    """The figure has been drawn, so that its layout is final."""
    points = []
    for ax in figure.axes:
        to_shares = ax.transData + figure.transFigure.inverted()
        say_x, say_y = _writer(ax.xaxis, ax.fmt_xdata), _writer(ax.yaxis, ax.fmt_ydata)
        for label, xy in _series(ax):
            xy = xy[np.unique(np.linspace(0, len(xy) - 1, _MOST).astype(int))] if len(xy) else xy.reshape(0, 2)
            name = "" if label.startswith("_") else label.replace(r"\$", "$") + "\n"
            for (x, y), (across, up) in zip(xy, to_shares.transform(xy), strict=True):
                if ax.get_position().padded(1e-3).contains(across, up):
                    points.append((round(across, 3), round(1 - up, 3), f"{name}{say_x(x)}\n{say_y(y)}"))
    return points


def _series(ax: Any) -> Iterator[tuple[Any, Any]]:
    from matplotlib.collections import PathCollection, PolyCollection
    from matplotlib.patches import Rectangle

    for line in (line for line in ax.lines if line.get_transform() is ax.transData):
        yield line.get_label(), line.get_xydata()
    for each in ax.collections:
        if isinstance(each, PathCollection):
            yield each.get_label(), np.asarray(each.get_offsets())
        elif isinstance(each, PolyCollection) and each.get_transform() is ax.transData:
            yield from ((each.get_label(), path.vertices) for path in each.get_paths())
    bars = (each for each in ax.patches if isinstance(each, Rectangle) and each.get_data_transform() is ax.transData)
    yield "_", np.array([(bar.get_center()[0], bar.get_y() + bar.get_height()) for bar in bars])


def _writer(axis: Any, own: Callable[[float], str] | None) -> Callable[[float], str]:
    """With the axis's label, which has the unit. An axis of names gives the nearest name."""
    from matplotlib.ticker import FixedLocator

    is_named = isinstance(axis.get_major_locator(), FixedLocator) and axis.get_scale() == "linear"
    names = dict(zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=False)) if is_named else {}
    label = axis.get_label_text()

    def write(value: float) -> str:
        if own or not names:
            shown = own(value) if own else number(value, 4)
        else:
            shown = names[min(names, key=lambda place: abs(place - value))].get_text()
        return (f"{label}: {shown}" if label else shown).replace(r"\$", "$")

    return write

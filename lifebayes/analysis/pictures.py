"""Pictures that are drawn only when a medium shows them, and then only once."""

import io
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ..documents.document import Format, Picture
from ..figures.style import SIZE
from ..likelihoods.errors import DataError, EstimateError, collecting
from ..likelihoods.notices import prefixed
from ..tables import Reason

MOST_PLOTTED = 8  # parameters, or stresses, that each get a picture
_HALF_A_PAGE, _DOTS_PER_INCH = 0.5, 160
_UNDATED: dict[Format, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def picture(name: str, caption: str, draw: Callable[..., Any], *arguments: Any, **options: Any) -> Picture:
    """`draw` takes the arguments, and the axes as `ax`."""

    def on_axes() -> Any:
        from matplotlib.figure import Figure

        figure = Figure(figsize=SIZE, layout="constrained")
        draw(*arguments, ax=figure.add_subplot(), **options)
        return figure

    return picture_of(name, caption, on_axes, _HALF_A_PAGE)


def picture_of(name: str, caption: str, make_figure: Callable[[], Any], width: float) -> Picture:
    figure = partial(_figure, caption, make_figure)
    return Picture(name, caption, cache(lambda kind: image_of(figure(), kind)), width, figure=figure)


def _figure(caption: str, make_figure: Callable[[], Any]) -> Any:
    try:
        with collecting():  # a curve's warnings are those of its many targets, and would differ between the media
            return make_figure()
    except (DataError, EstimateError) as error:
        return Reason(prefixed(f"{caption.partition(':')[0].rstrip('.')}: not drawn. ", error.notice))


def image_of(figure: Any, kind: Format) -> bytes | Reason:
    if isinstance(figure, Reason):
        return figure
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=_DOTS_PER_INCH, metadata=_UNDATED[kind])
    return content.getvalue()

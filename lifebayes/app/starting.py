"""Start the page, or say how to install what it needs. Nothing else imports Bokeh."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from ..likelihoods import checks
from ..likelihoods.errors import DataError
from ..likelihoods.notices import refusal
from .sources import Source

if TYPE_CHECKING:
    from .server import Page

NEEDS_EXTRA = refusal("needs_extra", "The page needs the packages of the extra `app`.")
_on_port: dict[int, "Page"] = {}


def start(source: Source | None, port: int | None, in_a_frame: bool = False) -> "Page":
    number = 0 if port is None else checks.whole(port, "The port", 0, 65535)
    if find_spec("bokeh") is None:
        raise DataError(
            NEEDS_EXTRA(
                "The page needs Bokeh, which is not installed. Install it with: pip install 'lifebayes[app]'. "
                "In a clone, run: make app"
            )
        )
    from .server import Page

    if earlier := _on_port.pop(number, None):  # as when a notebook's cell is run again
        earlier.close()
    page = Page(source, number, in_a_frame)
    _on_port[page.port] = page
    return page

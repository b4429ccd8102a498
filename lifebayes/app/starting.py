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

    return Page(source, number, in_a_frame)

"""The page, in a notebook."""

from __future__ import annotations  # so that help() shows the types by their names

import html
from dataclasses import replace
from typing import Any

from ..app import sources
from ..app.starting import start
from ..likelihoods.codes import WRONG_TYPE
from ..likelihoods.errors import DataError, quoted
from .fit import Fit
from .model import Model
from .sample import Sample
from .wrapper import Wrapper, unwrap, wrap

_HEIGHT = 820  # pixels


class Explorer(Wrapper[Any]):
    """The page that `explore` started. It shows itself as a cell's last value, and runs until Python ends.

    Examples
    --------
    >>> page = lb.explore(lb.example("wingo"))
    >>> page.address.startswith("http://127.0.0.1:")
    True
    >>> page.close()
    """

    @property
    def address(self) -> str:
        """Where a browser on this machine finds the page. It holds a secret token."""
        return self._record.address

    def close(self) -> None:
        """Stop the page, and any work in its background.

        Returns
        -------
        None

        Examples
        --------
        >>> lb.explore().close()
        """
        self._record.close()

    def __repr__(self) -> str:
        return f"lifebayes is at {self.address}"

    def _repr_html_(self) -> str:
        address = html.escape(self.address)
        return (
            f'<iframe src="{address}" title="lifebayes" allow="clipboard-write" '
            f'style="width: 100%; height: {_HEIGHT}px; border: 1px solid #ccd3da; border-radius: 6px"></iframe>'
            f'<p><a href="{address}" target="_blank" rel="noopener">Open in a tab of its own</a>. '
            "The page runs with this kernel, on its machine.</p>"
        )


def explore(sample_or_model: Sample | Model | Fit | None = None, *, port: int | None = None) -> Explorer:
    """Fit, check and decide on a page, as `lifebayes app` does. It needs `pip install 'lifebayes[app]'`.

    Parameters
    ----------
    sample_or_model
        What to start with. A model brings its family, formula and prior, and so does a fit.
    port
        By default a free one. If the kernel runs on another machine, give one, and forward it under the same number.

    Returns
    -------
    Explorer

    Examples
    --------
    >>> page = lb.explore(lb.Model(lb.example("wingo"), "burr12"))
    >>> page.close()
    """
    match sample_or_model:
        case None:
            source = None
        case Sample():
            source = sources.of_sample(unwrap(sample_or_model))
        case Model():
            source = sources.of_model(unwrap(sample_or_model))
        case Fit():
            source = replace(sources.of_model(unwrap(sample_or_model).problem), run=unwrap(sample_or_model).run)
        case _:
            raise DataError(
                WRONG_TYPE(f"explore takes a Sample, a Model or a Fit, not {quoted(sample_or_model)}. Use lb.read.")
            )
    return wrap(Explorer, start(source, port, in_a_frame=True))

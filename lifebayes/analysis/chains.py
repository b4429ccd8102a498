"""ArviZ's plots of the chains of NUTS."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..documents.document import Picture, Section
from ..documents.frames import facts_of
from ..figures import posterior_plots
from ..figures.style import SERIES, literal
from ..fits.results.nuts import NutsResult
from ..wording.conditions import unit
from ..wording.units import labelled
from .analysis import Analysis
from .pictures import picture_of

_PLOTS: dict[str, tuple[str, Callable[[NutsResult], Any], float]] = {
    "chains": ("The chains: they should overlap, with no drift.", posterior_plots.trace, 0.8),
    "ranks": ("Ranks: each chain should have an even share of low and high draws.", posterior_plots.rank, 0.8),
    "pairs": ("The draws in pairs: a funnel or a thin ridge is hard to sample.", posterior_plots.pair, 0.5),
    "energy": ("Energy: the two curves should be about as wide as each other.", posterior_plots.energy, 0.5),
}


def chains_section(analysis: Analysis) -> list[Section]:
    if not isinstance(fit := analysis.fits.get("nuts"), NutsResult):
        return []
    return [Section("The chains of NUTS", [*facts_of(fit.facts()), *(chains_picture(fit, name) for name in _PLOTS)])]


def chains_picture(fit: NutsResult, name: str) -> Picture:
    caption, draw, width = _PLOTS[name]
    return picture_of(name, caption, partial(_figure, draw, fit), width)


def _figure(draw: Callable[[NutsResult], Any], fit: NutsResult) -> Any:
    """ArviZ's, with the units, the colours and the size of text that the other plots have."""
    from matplotlib import pyplot
    from matplotlib.text import Text

    with pyplot.ioff(), pyplot.rc_context({"axes.prop_cycle": pyplot.cycler(color=SERIES)}):
        figure = draw(fit).flat[0].figure
    pyplot.close(figure)
    problem = fit.problem
    labels = {each.name: labelled(each.name, unit(problem, each)) for each in problem.targets(None)}
    for text in figure.findobj(Text):
        text.set_fontsize("medium")
        if text.get_text() in labels:
            text.set_text(literal(labels[text.get_text()]))
    figure.set_layout_engine("constrained")
    return figure

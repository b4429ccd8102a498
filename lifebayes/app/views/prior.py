"""The sliders of the prior, and the curves that move with them."""

import copy
import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...analysis.asking import populations
from ...figures import curves as figures
from ...fits.results.bayesian import PosteriorResult
from ...likelihoods.sequences.histories import is_repair_log
from ...tables import Reason, or_reason
from ...wording.conditions import lacks_a_condition
from .. import markup
from ..fields import OF_THE_DATA
from ..work import Work
from .view import Shown

BELIEFS = ("belief-1", "belief-2")


class _Slider(NamedTuple):
    """Its scale is logarithmic. The fields beside it take any value."""

    name: str
    unit: str
    least: float
    most: float
    low: float  # where the two handles start: wide, and not near any estimate
    high: float


def ranges(work: Work) -> Shown:
    parameters = {parameter.name: parameter for parameter in work.plain.family.parameters}
    sliders = []
    for name in work.range_names:
        if name not in parameters:
            last = 10 ** round(math.log10(work.sample.recorded.max())) * (10 if work.use else 1)
            sliders.append(_Slider(name, work.sample.time_unit or "", last / 1e3, last * 100, last / 20, last * 2))
        elif (parameters[name].lower, parameters[name].upper) == (0, math.inf):
            sliders.append(_Slider(name, "", 0.05, 20, 0.5, 4))
        elif (parameters[name].lower, parameters[name].upper) == (0, 1):
            sliders.append(_Slider(name, "", 0.001, 0.99, 0.01, 0.5))
    return Shown({"ranges": markup.part("ranges", sliders, math.log10)})


def curves(work: Work) -> Shown:
    analysis, charts = work.analysis, {}
    # Copies, since a curve's many targets would add their warnings to the answer's.
    fits = [copy.copy(fit) for fit in populations(analysis)]
    if fits and isinstance(fit := fits[0], PosteriorResult):
        if not (lacks_a_condition(fit.problem) or is_repair_log(work.sample)):
            charts["band"] = or_reason(figures.reliability_chart, fits, analysis.request.level, figures.chart_end(fits))
        for name, target in zip(BELIEFS, figures.telling_targets(fit.problem), strict=False):
            profile = partial(figures.likelihood_curve, fit.problem, target)
            likelihood = work.remember(name, (work.key(*OF_THE_DATA), target), profile)
            charts[name] = or_reason(figures.belief_chart, fit, target, likelihood)
    drawn = {
        name: _beside_the_kept(work, name, chart) for name, chart in charts.items() if not isinstance(chart, Reason)
    }
    slots = {}
    for name in ("band", *BELIEFS):
        chart = drawn.get(name)
        why = markup.notice(charts[name]) if name in charts and not chart else ""
        slots[f"{name}-key"] = markup.part("key", chart, figures.STYLES) if chart else why
        slots[f"{name}-x"], slots[f"{name}-y"] = map(markup.text, (chart.x_label, chart.y_label) if chart else ("", ""))
    slots["curves-note"] = markup.part("curves_note", drawn, bool(fits and lacks_a_condition(fits[0].problem)))
    return Shown(slots, drawn)


def _beside_the_kept(work: Work, name: str, chart: figures.Chart) -> figures.Chart:
    earlier = work.kept.charts.get(name) if work.kept else None
    if earlier is None or (earlier.x_label, earlier.logged) != (chart.x_label, chart.logged):
        return chart
    curve = earlier.curves.get("first") or earlier.curves["posterior"]
    return replace(chart, curves=chart.curves | {"kept": replace(curve, name="Kept")})

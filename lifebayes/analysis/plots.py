"""The fit against the data, and the posterior against the prior."""

from functools import partial
from typing import Any

from ..documents.document import Picture, Section
from ..figures import data_plots, posterior_plots
from ..fits.results.bayesian import PosteriorResult
from ..fits.results.nuts import NutsResult
from ..fits.results.result import Result
from ..models.targets.at_a_time import AtATime
from ..models.targets.target import quantile
from ..wording.conditions import is_an_intercept
from ..wording.target_words import spoken
from .analysis import Analysis
from .chains import chains_picture
from .pictures import MOST_PLOTTED, picture


def plots_section(analysis: Analysis) -> list[Section]:
    if analysis.lead is None:
        return []
    fit, level = analysis.places[0] if analysis.places else analysis.lead, analysis.request.level
    latest = max((target.time for target in analysis.asked if isinstance(target, AtATime)), default=0)
    of_lives = analysis.places and not fit.problem.sample.sequence
    pictures = _curves(fit, level, latest) if of_lives else []
    if isinstance(fit, PosteriorResult):
        problem, names = fit.problem, posterior_plots.leading_parameters(fit.problem)
        parameters = [each for each in problem.targets([*names, *problem.free]) if not is_an_intercept(problem, each)]
        targets = [*([spoken(quantile(0.1))] if of_lives else []), *parameters[:MOST_PLOTTED]]
        draw = partial(posterior_plots.posterior, fit, level=level, kind="equal_tailed")
        pictures += [
            picture(f"posterior-{index}", f"Prior and posterior of {target.name}.", draw, target)
            for index, target in enumerate(targets, start=1)
        ]
        if len(names) > 1:
            pictures.append(picture("joint", "The joint posterior.", posterior_plots.joint, fit))
    if isinstance(chains := analysis.fits.get("nuts"), NutsResult):
        pictures.append(chains_picture(chains, "chains"))
    return [Section("Plots", pictures, detail=True)]


def _curves(fit: Result[Any], level: float, latest: float) -> list[Picture]:
    def up_to_the_latest(plot: Any, ax: Any) -> None:
        plot(fit, ax=ax, level=level, end=max(data_plots.default_end(fit), 1.05 * latest))

    caption = "Reliability: the fit and its band, over the data's own estimate."
    pictures = [picture("reliability", caption, up_to_the_latest, data_plots.reliability)]
    if not fit.problem.rule:  # a regression has one for each level, beside the checks of its formula
        caption = "Probability plot: points far outside the band speak against the family."
        pictures.append(picture("probability", caption, data_plots.probability, fit, level=level))
    caption = "Hazard: a rising curve means wear-out, a falling one early failures."
    return [*pictures, picture("hazard", caption, up_to_the_latest, data_plots.hazard)]

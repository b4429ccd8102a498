"""The methods. Each is registered here and nowhere else."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..analytic.codes import NO_BATCHES, UNSUITABLE_METHOD
from ..analytic.methods.amle import approximate_mle, suits_amle
from ..analytic.methods.closed_form import closed_form, has_closed_form
from ..analytic.methods.lindley import Lindley, LindleyAtMode
from ..analytic.methods.quadrature import Quadrature
from ..analytic.methods.tierney_kadane import TierneyKadane
from ..analytic.survey import Survey
from ..likelihoods import checks
from ..likelihoods.errors import EstimateError, unknown, warn
from ..progress import wants_progress, working
from .checks.causes import pooled_causes, unseen_causes
from .checks.ends import doubts_on_ends
from .checks.formula_checks import pooling
from .checks.truncation import truncation_cautions
from .model.problem import Problem
from .model.surveys import Surveys
from .results import bias_corrected, e_bayes, importance, nuts, smc, spacings
from .results.bayesian import DrawsResult, ExactResult, PosteriorResult
from .results.classical import MleResult, PointResult
from .results.expansions import ExpansionResult
from .results.groups import doubts_on_groups
from .results.result import Drawn, Engine, Result, Run, restored_warning
from .results.sampling import Request, draws_engine

MakeEngine = Callable[[Surveys, int, Run], Engine]


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    result: type[Result[Any]]  # says what can be asked of it
    engine: MakeEngine
    suits: Callable[[Surveys], bool] = lambda surveys: True  # whether a cross-check tries it unasked
    quick_engine: MakeEngine | None = None  # a rougher one, for simulation studies
    draw: Callable[[Surveys, Request], tuple[Drawn, dict[str, Any]]] | None = None  # gives the options used, too
    options: tuple[str, ...] = ()
    with_defaults: Callable[[dict[str, Any]], dict[str, Any]] = dict
    replays: bool = False  # whether its run needs the design and a seed

    @property
    def is_classical(self) -> bool:
        return issubclass(self.result, PointResult)

    @property
    def aims_at_the_posterior(self) -> bool:
        """Whether an estimate that differs from the posterior's is wrong."""
        return not self.is_classical and not issubclass(self.result, e_bayes.EBayesResult)

    @property
    def has_intervals(self) -> bool:
        return issubclass(self.result, MleResult | PosteriorResult)

    def checked(self, options: dict[str, Any]) -> dict[str, Any]:
        """The method's options, with their defaults filled in."""
        for name in options:
            if name not in self.options:
                raise unknown(f"option of {self.name}:", name, ("seed", "progress", *self.options))
        return self.with_defaults(options)


def _on_survey(make: Callable[[Survey], Engine]) -> MakeEngine:
    return _without_batches(lambda surveys, index, run: make(surveys[index]))


def _without_batches(make: MakeEngine) -> MakeEngine:
    def engine(surveys: Surveys, index: int, run: Run) -> Engine:
        if has_batches(surveys):
            raise EstimateError(
                NO_BATCHES(
                    f"{run.method} cannot take random batch effects. Use nuts, or write the batch as an ordinary "
                    "factor."
                )
            )
        return make(surveys, index, run)

    return engine


def _for_one_population(make: MakeEngine, instead: str) -> MakeEngine:
    def engine(surveys: Surveys, index: int, run: Run) -> Engine:
        if surveys.specification.rule:
            use = "nuts" if has_batches(surveys) else instead
            raise EstimateError(
                UNSUITABLE_METHOD(f"{run.method} is for one population, and cannot take a formula. Use {use}.")
            )
        return make(surveys, index, run)

    return engine


def has_batches(surveys: Surveys) -> bool:
    rule = surveys.specification.rule
    return bool(rule and rule.batches)


# From the method that says least to the one that says most.
_ENTRIES = (
    Entry(
        "bias_corrected",
        "Maximum likelihood, corrected for bias by the parametric bootstrap",
        bias_corrected.BiasCorrectedResult,
        _without_batches(bias_corrected.engine),
        suits=lambda surveys: False,
        quick_engine=_without_batches(partial(bias_corrected.engine, quick=True)),
        options=bias_corrected.OPTIONS,
        with_defaults=bias_corrected.with_defaults,
        replays=True,
    ),
    Entry(
        "mps",
        "Maximum product of spacings",
        spacings.SpacingsResult,
        _for_one_population(_on_survey(spacings.engine), "mle"),
        suits=lambda surveys: False,
    ),
    Entry("mle", "Maximum likelihood", MleResult, _on_survey(lambda survey: survey.mle)),
    Entry(
        "amle",
        "Approximate maximum likelihood",
        PointResult,
        _for_one_population(lambda surveys, index, run: approximate_mle(surveys[index], surveys.batch.removed), "mle"),
        suits=lambda surveys: suits_amle(surveys[0].posterior, surveys.batch.removed),
    ),
    Entry(
        "e_bayes",
        "E-Bayes",
        e_bayes.EBayesResult,
        e_bayes.engine,
        suits=lambda surveys: False,
        quick_engine=partial(e_bayes.engine, quick=True),
        options=e_bayes.OPTIONS,
        with_defaults=e_bayes.with_defaults,
    ),
    Entry(
        "closed_form",
        "closed form",
        ExactResult,
        _for_one_population(_on_survey(closed_form), "quadrature or nuts"),
        suits=lambda surveys: has_closed_form(surveys[0].posterior),
    ),
    Entry("lindley", "Lindley's approximation about the MLE", ExpansionResult, _on_survey(Lindley)),
    Entry(
        "lindley_mode", "Lindley's approximation about the posterior mode", ExpansionResult, _on_survey(LindleyAtMode)
    ),
    Entry("tierney_kadane", "the Tierney-Kadane approximation", ExpansionResult, _on_survey(TierneyKadane)),
    Entry(
        "quadrature",
        "quadrature",
        ExactResult,
        _on_survey(Quadrature),
        quick_engine=_on_survey(partial(Quadrature, quick=True)),
    ),
    Entry(
        "importance",
        "importance sampling",
        DrawsResult,
        partial(draws_engine, importance.diagnosed),
        draw=importance.draw,
        options=importance.OPTIONS,
        with_defaults=importance.with_defaults,
    ),
    Entry(
        "nuts",
        "NUTS",
        nuts.NutsResult,
        partial(draws_engine, nuts.diagnosed),
        draw=nuts.draw,
        options=nuts.OPTIONS,
        with_defaults=nuts.with_defaults,
    ),
    Entry(
        "smc",
        "sequential Monte Carlo",
        smc.SmcResult,
        partial(draws_engine, smc.diagnosed),
        suits=smc.suits,
        draw=smc.draw,
        options=smc.OPTIONS,
        with_defaults=smc.with_defaults,
    ),
)
METHODS = {entry.name: entry for entry in _ENTRIES}


def named(method: object) -> Entry:
    if not isinstance(method, str) or (name := method.strip().lower().replace("-", "_")) not in METHODS:
        raise unknown("method", method, METHODS)
    return METHODS[name]


def fit(problem: Problem, method: str, options: dict[str, Any], announce: bool = True) -> Result[Any]:
    """Every method accepts a seed and `progress`, so that a loop over methods can pass them to all."""
    entry, given = named(method), dict(options)
    seed, progress = given.pop("seed", None), given.pop("progress", None)
    run = Run(entry.name, checks.seed_or_fresh(seed) if entry.replays else None, entry.checked(given))
    if entry.draw:
        request = Request(checks.seed_or_fresh(seed), run.options, frozenset(given), wants_progress(progress))
        drawn, used = entry.draw(problem.surveys, request)
        run = replace(run, seed=request.seed, options=used, drawn=drawn)
    return judged(problem, run, announce, progress)


def judged(problem: Problem, run: Run, announce: bool = False, progress: bool | None = None) -> Result[Any]:
    """The result of a run, with its warnings."""
    entry = named(run.method)
    with working(f"Fitting by {entry.name}", progress):
        result = restored(problem, run)
        result.noted = tuple(
            dict.fromkeys(
                [
                    *pooling(problem),
                    *pooled_causes(problem),
                    *unseen_causes(problem),
                    *doubts_on_groups(result),
                    *doubts_on_ends(problem, entry.is_classical),
                    *problem.doubts,
                    *result.cautions(),
                    *truncation_cautions(problem, entry.is_classical),
                ]
            )
        )
    result.owes_misfit = result.is_announced = announce
    if announce:
        for message in result.noted:
            warn(message)
    if not entry.is_classical:  # the tests cost several MLEs, so an MLE waits until it is asked about a condition
        result.warn_of_misfit()
    return result if problem.condition is None else result.at({})


def restored(problem: Problem, run: Run, warnings: tuple[str, ...] = ()) -> Result[Any]:
    """The result of a run. Draws are taken as they are; a method without draws is run again."""
    entry = named(run.method)
    whole = replace(run, design=problem.design) if entry.replays else run
    result = entry.result(problem, run, entry.title, lambda index: entry.engine(problem.surveys, index, whole))
    result.noted = tuple(map(restored_warning, warnings))
    return result

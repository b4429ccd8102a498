"""The warnings: those that the methods raised, and those that only the questions asked can show."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checking.advice import better_models
from ..decisions.grounds import BEYOND_THE_DATA
from ..documents.document import Section
from ..files.reader import doubtful_notes
from ..fits.checks.formula_checks import misfits
from ..fits.model.problem import Problem
from ..fits.results.result import Result
from ..likelihoods.notices import Notice, prefixed, warning
from ..models.targets.at_a_time import AtATime
from ..models.targets.lives import Life, Quantile
from ..models.targets.target import Target
from ..tables import Reason
from ..wording.headline import point_estimate
from ..wording.target_words import spoken, words_for
from ..wording.units import with_unit
from .analysis import Analysis, usual_lives
from .answer import answered_targets
from .regression import distance_warnings

FEW_FAILURES = warning("few_failures", "Fewer than five units failed, so the family and the prior matter greatly.")
BEYOND_THE_WEAR = warning("beyond_the_wear", "A quantile is for a larger share than failed under any condition.")
UNUSED_COVARIATE = warning("unused_covariate", "A covariate of the sample varies, and no formula uses it.")
_ENOUGH_FAILURES = 5


def warnings_section(analysis: Analysis, raised: Sequence[Notice] = ()) -> list[Section]:
    problem, places = analysis.problem, [there.problem for there in analysis.places]
    noted = [each for fit in (*analysis.fits.values(), analysis.lead) if isinstance(fit, Result) for each in fit.noted]
    found = _whatever_is_asked(problem, places, [*noted, *raised, *_unused_covariates(problem)])
    for there in analysis.places:
        found += _of_the_answers(there, answered_targets(analysis, there))
    if analysis.lead and not analysis.places:
        found += _beyond_the_wear(problem, [*usual_lives(problem), *analysis.asked])
    failed = {method: fit for method, fit in analysis.fits.items() if isinstance(fit, Reason)}
    found += [prefixed(f"No answer by {method}. ", reason) for method, reason in failed.items()]
    assumed = "the family and the formula are" if problem.rule else "the family is"
    return [
        Section("Warnings", list(dict.fromkeys(found)) or [f"None. The answers still assume that {assumed} right."])
    ]


def warnings_of(fit: Result[Any]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(_whatever_is_asked(fit.problem, [fit.problem], fit.noted)))


def _whatever_is_asked(problem: Problem, places: Sequence[Problem], noted: Sequence[Notice]) -> list[Notice]:
    """Of the model, its conditions of use and its data, with those that were noted on the way."""
    return [
        *misfits(problem),
        *better_models(problem),
        *(each for there in places for each in distance_warnings(there)),
        *doubtful_notes(problem.sample),
        *noted,
        *_few_failures(problem),
    ]


def _unused_covariates(problem: Problem) -> list[Notice]:
    if (rule := problem.rule) is None:  # the fit itself has warned of them
        return []
    used = [*rule.covariates, *(batches.covariate for batches in rule.batches)]
    return [
        UNUSED_COVARIATE(f"The covariate {name} varies but is in no formula, so its values are pooled.")
        for name, values in problem.sample.covariates_to_explain.items()
        if name not in used and (values != values[0, 0]).any()
    ]


def _few_failures(problem: Problem) -> list[Notice]:
    failures = problem.sample.failures
    few = problem.sample.words.few_failures.format(failures)
    text = f"{few}, so the choice of family and prior matters a great deal."
    return [FEW_FAILURES(text)] if 0 < failures < _ENOUGH_FAILURES else []


def _of_the_answers(fit: Result[Any], targets: Sequence[Target]) -> list[Notice]:
    return _beyond_the_wear(fit.problem, targets) if fit.problem.rule else _beyond_the_data(fit, targets)


def _beyond_the_data(fit: Result[Any], targets: Sequence[Target]) -> list[Notice]:
    sample, beyond = fit.problem.sample, []
    last = float(sample.recorded.max())
    for target in targets:
        if isinstance(target, Life):
            time = point_estimate(fit, spoken(target))
        else:
            time = target.time if isinstance(target, AtATime) else 0
        if not isinstance(time, Reason) and time > last:
            label = words_for(fit.problem, target).label
            beyond.append(f"the {label[0].lower() + label[1:] if label[1:2].islower() else label}")
    if not beyond:
        return []
    end = with_unit(f"{last:,.8g}", sample.time_unit)
    return [BEYOND_THE_DATA(f"The data end at {end}, so the family's shape alone decides {' and '.join(beyond)}.")]


def _beyond_the_wear(problem: Problem, targets: Sequence[Target]) -> list[Notice]:
    sample, rule = problem.sample, problem.rule
    # In a limited population, a quantile says for itself how far it is in doubt.
    if rule is None or rule.family.failing_share:
        return []
    which = rule.conditions.distinct(rule.covariates)[1]
    most = (np.bincount(which, sample.failures_by_row) / np.bincount(which, sample.count)).max()
    beyond = dict.fromkeys(
        f"B{100 * t.share:g}"
        for t in targets
        if isinstance(t, Quantile) and t.share > most and not (t.cause and rule.family.has_groups)
    )
    text = f"At most {most:.1%} failed in any test, so the family's shape alone decides {' and '.join(beyond)}."
    return [BEYOND_THE_WEAR(text)] if beyond else []

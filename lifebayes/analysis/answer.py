"""The answer: the B10 life and whatever else was asked, each with the one interval, and then the parameters."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeGuard

from ..decisions.classical_bounds import classical_bounds
from ..decisions.requirements import Requirement
from ..documents.document import Block, Fact, Headline, Section
from ..documents.frames import facts_of
from ..figures.group_curves import of_group, share_of
from ..fits.checks.formula_checks import misfits
from ..fits.model.problem import Problem
from ..fits.results.bayesian import PosteriorResult
from ..fits.results.result import Result
from ..likelihoods.families.groups import WEAK
from ..models.targets.at_a_time import Reliability
from ..models.targets.lives import Life
from ..models.targets.target import Target, quantile, reliability
from ..tables import Reason, or_reason
from ..wording.conditions import depends_on_the_condition, is_an_intercept, place, unit
from ..wording.decisions import classical_sentence
from ..wording.headline import cells_caption, estimate_cells, estimates_table, headline, is_whole
from ..wording.target_words import spoken, words_for, writer_of
from ..wording.units import with_unit
from .analysis import Analysis, usual_lives
from .regression import assurances, by_tested_condition, distance_warnings, temperatures

INTERCEPTS = "An intercept is the value with every term at 0 and each factor at its baseline, tested or not."


def usual_targets(problem: Problem, times: tuple[float, ...] = ()) -> list[Target]:
    """What is answered of one population unasked, and its reliability at some times."""
    lives = usual_lives(problem, with_median=problem.rule is not None)
    of_the_weak = [share_of(WEAK), of_group(quantile(0.5), WEAK)] if problem.family.has_groups else []
    return [*lives, *map(reliability, times), *of_the_weak]


def answered_targets(analysis: Analysis, there: Result[Any]) -> list[Target]:
    """Those of one of the places. A target that is the same at every place is given at the first."""
    problem, request = there.problem, analysis.request
    named = [
        target
        for target in request.targets
        if there is analysis.places[0] or (target.at is None and depends_on_the_condition(problem, target))
    ]
    return problem.targets([*usual_targets(problem, tuple(request.times)), *named])


def answer_sections(analysis: Analysis) -> list[Section]:
    if (fit := analysis.lead) is None:
        return [Section("Answer", ["There is none. The warnings say why."])]
    parameters = parameters_section(analysis, fit)
    if analysis.places and fit.problem.rule:
        return [*_at_each_place(analysis), parameters]
    blocks, tested = _blocks(analysis, fit, answered_targets(analysis, fit) if analysis.places else analysis.asked)
    return [
        Section(
            "Answer", [*blocks, *parameters.blocks], {**parameters.record, **({"tested": tested} if tested else {})}
        )
    ]


def _at_each_place(analysis: Analysis) -> Iterator[Section]:
    for there in analysis.places:
        blocks, factors = _blocks(analysis, there, answered_targets(analysis, there))
        record = _use_record(analysis, there) | ({"acceleration": factors} if there.problem.condition else {})
        yield Section(f"Life {place(there.problem)}", blocks, {"use": [record]})


def _blocks(analysis: Analysis, fit: Result[Any], targets: list[Target]) -> tuple[list[Block], list[dict[str, Any]]]:
    """The answers, any misfit that undoes them, and their method; and the tested conditions, with their record."""
    level = analysis.request.level
    answers = [_answer(analysis, fit, target) for target in targets]
    caption = f"The posterior, by {fit.method_title}" if _has_only_bounds(fit) else cells_caption(fit, level)
    method = Fact("Method", f"{caption}. The family is {fit.problem.family.name}.")
    table, record = by_tested_condition(fit, level)
    about = [*misfits(fit.problem), method, *facts_of([*assurances(fit.problem), *temperatures(fit.problem)])]
    return [*answers, *about, *table] if answers else [*table, *about], record


def _use_record(analysis: Analysis, there: Result[Any]) -> dict[str, Any]:
    targets, level = usual_targets(there.problem, tuple(analysis.request.times)), analysis.request.level
    return {
        "condition": dict(there.problem.condition or ()),
        "method": there.method,
        "life": [{"target": target.name, **estimate_cells(there, spoken(target), level)} for target in targets],
        "notes": [*distance_warnings(there.problem), *(text for _, text in assurances(there.problem))],
    }


def _answer(analysis: Analysis, fit: Result[Any], given: Target) -> Headline:
    level, target = analysis.request.level, spoken(given)
    if bound := _lower_bound(fit, target, level):
        return bound
    if target.cause is not None and (other := analysis.by_component) and other.method != fit.method:
        # As in the table of causes or groups, so that no target has two intervals.
        found = headline(other.at(dict(fit.problem.condition)) if fit.problem.condition else other, target, level)
        return replace(found, meaning=f"by {other.method_title}")
    cells = estimate_cells(fit, target, level)
    if not is_whole(cells) and isinstance(fit, PosteriorResult):
        others = (estimate_cells(other, fit.problem.target(target), level) for other in analysis.posteriors())
        cells = next(filter(is_whole, others), cells)
    return headline(fit, target, level, cells)


def _has_only_bounds(fit: Result[Any]) -> TypeGuard[PosteriorResult[Any]]:
    """Survivors show only that life is long. How long is the prior's guess, so no estimate or upper end is given."""
    return isinstance(fit, PosteriorResult) and not fit.problem.sample.failures


def is_only_bounded(fit: Result[Any], target: Target) -> TypeGuard[PosteriorResult[Any]]:
    return _has_only_bounds(fit) and isinstance(target, Life | Reliability)


def _lower_bound(fit: Result[Any], target: Target, level: float) -> Headline | None:
    if not is_only_bounded(fit, target):
        return None
    if isinstance(low := or_reason(fit.quantile, target, 1 - level), Reason):
        return None
    label, show = words_for(fit.problem, target).label, writer_of(target)
    measure = with_unit("", unit(fit.problem, target)).strip()
    classical = classical_bounds(fit.problem, Requirement(label, fit.problem.target(target), True, low), level)
    beside = classical_sentence(classical, "lower", lambda bound: f"{show(bound)} {measure}".strip())
    meaning = f"No unit failed, so there is only a lower bound, and it leans on the prior. {beside}".strip()
    return Headline(label, meaning, {"low": low}, f"at least {show(low)}", measure, f"{100 * level:g}% lower bound")


def parameters_section(analysis: Analysis, fit: Result[Any]) -> Section:
    problem, level = fit.problem, analysis.request.level
    targets = [each for each in problem.targets(None) if each not in analysis.request.targets]
    if not targets or _has_only_bounds(fit):
        return Section("Parameters")
    rows = [((each.name,), each, estimate_cells(fit, each, level)) for each in targets]
    blocks: list[Block] = [estimates_table(fit, ("parameter",), rows)]
    if any(is_an_intercept(problem, each) for each in targets):
        blocks.append(INTERCEPTS)
    return Section("Parameters", blocks, {"parameters": [{"target": name, **cells} for (name,), _, cells in rows]})

"""What a regression adds: how far its answers lie from the tests, life at the tested conditions, and its checks."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..documents.document import Block, Section
from ..figures import regression_plots
from ..fits.checks.formula_checks import formula_checks, has_formulas_by_cause
from ..fits.model.problem import Problem
from ..fits.results.result import Result, extrapolation
from ..likelihoods.conditions import spelled
from ..likelihoods.notices import Notice, Spelled, as_note, note, warning
from ..models.regression.columns import UNIT_NAMES
from ..models.regression.formula import TEMPERATURE_LAWS
from ..models.regression.populations import Condition, as_condition, beyond_the_tests, described
from ..models.regression.rule import Regression
from ..models.targets.target import acceleration, quantile
from ..wording.headline import estimate_cells, estimates_table
from .analysis import Analysis
from .pictures import MOST_PLOTTED, picture

BEYOND_THE_FAILURES = warning("beyond_the_failures", "Units ran at the condition, but none failed so far out.")
NO_USE_CONDITION = note("no_use_condition", "No condition was named, so life is given only at the tested ones.")
_MOST_SHOWN = 12  # tested conditions in a table


def temperatures(problem: Problem) -> list[tuple[str, str]]:
    predictors = problem.rule.predictors if problem.rule else ()
    variables = (v for p in predictors for term in p.formula.terms for v in term if v.function in TEMPERATURE_LAWS)
    of_life = [term for p in predictors if p.is_life for term in p.formula.terms]
    facts = []
    for variable in dict.fromkeys(variables):
        text = (
            f"{variable.covariate} is {'in' if variable.unit else 'taken to be in'} {UNIT_NAMES[variable.unit or 'C']}"
        )
        if (variable,) in of_life:  # under rate ~ its sign is reversed, and under shape ~ it is no energy at all
            text += f"; the slope of {variable} is an activation energy in eV"
        facts.append(("Temperature", text))
    return facts


def assurances(problem: Problem) -> list[tuple[str, str]]:
    """How the fit's condition stands to the tests, where that is no warning."""
    facts, rule, condition = [], problem.rule, problem.condition
    if rule and rule.covariates and condition and not beyond_the_tests(rule, condition):
        facts.append(("Range", f"{described(condition)} lies within the tested conditions."))
    for name in problem.unnamed_batches:
        text = f"These figures are for a typical {name}, whose effect is 0. A new {name} varies about them."
        facts.append(("Batches", text))
    return facts


def distance_warnings(problem: Problem) -> list[Notice]:
    rule, condition = problem.rule, problem.condition
    if rule is None or not condition:
        return []
    found = extrapolation(rule, condition)
    if unfailed := _beyond_the_failures(problem, rule, condition):
        text = f"{'; '.join(unfailed)}, so life at {described(condition)} rests on the formula."
        found.append(BEYOND_THE_FAILURES(text))
    return found


def _beyond_the_failures(problem: Problem, rule: Regression, condition: Condition) -> list[str]:
    """Units that ran at the use condition and never failed make it tested in name only."""
    failed, words = rule.met & (problem.sample.upper < np.inf)[:, None], []
    for name, value in condition:
        if name in rule.covariates and name not in rule.factors and not isinstance(value, str) and failed.any():
            seen, tested = (rule.conditions.columns[name][rows] for rows in (failed, rule.met))
            if max(value, tested.min()) < seen.min():
                words.append(f"No unit failed below {name} = {spelled(seen.min())}")
            elif min(value, tested.max()) > seen.max():
                words.append(f"No unit failed above {name} = {spelled(seen.max())}")
    return words


def _tested_conditions(rule: Regression) -> list[Condition]:
    """Those that some unit met, batches apart; of many, a few that span them."""
    columns = [rule.conditions.columns[name][rule.met].tolist() for name in rule.covariates]
    cells = sorted(set(zip(*columns, strict=True)))
    picks = np.linspace(0, len(cells) - 1, len(cells) if len(cells) <= _MOST_SHOWN else 5).round().astype(int)
    return [as_condition(dict(zip(rule.covariates, cells[pick], strict=True))) for pick in picks]


def by_tested_condition(fit: Result[Any], level: float) -> tuple[list[Block], list[dict[str, Any]]]:
    """Acceleration factors from the fit's condition or, if it has none, the B10 lives; and the same as a record."""
    rule, use = fit.problem.rule, dict(fit.problem.condition or ())
    if rule is None or not rule.covariates:
        return [], []
    rows = []
    for tested in _tested_conditions(rule):
        is_the_use = dict(tested).items() <= use.items()
        if not is_the_use:
            target = acceleration(use | dict(tested), use) if use else quantile(0.1, at=dict(tested))
            target = target if use else replace(target, name=f"B10 at {described(tested)}")
            rows.append(((described(tested),), target, estimate_cells(fit, target, level)))
    record = [{"tested_at": where, **cells} for (where,), _, cells in rows]
    table = estimates_table(fit, ("tested at",), rows)
    if use:
        whose = " of the weak units" if rule.family.failing_share else ""
        about = f"Acceleration factors: median life{whose} at {described(as_condition(use))} over that in each test"
        return [f"{about}.", table, *_by_cause(fit, level, [target for _, target, _ in rows], record)], record
    how = Spelled("call fit.at(NAME=VALUE)", "give --use NAME=VALUE", "give the use condition")
    hint = NO_USE_CONDITION("For life at another condition, and acceleration factors, ", how, ".")
    return ["B10 life at the tested conditions.", table, hint], record


def _by_cause(fit: Result[Any], level: float, factors: list[Any], record: list[dict[str, Any]]) -> list[Block]:
    """Each cause's own factors, where they differ from the whole unit's. They join its `record`."""
    if not factors or not has_formulas_by_cause(fit.problem.rule):
        return []
    rows = []
    for whole, entry in zip(factors, record, strict=True):
        entry["causes"] = []
        for cause in fit.problem.family.causes:
            target = acceleration(dict(whole.test), dict(whole.use), cause=cause)
            rows.append(((entry["tested_at"], cause), target, cells := estimate_cells(fit, target, level)))
            entry["causes"].append({"cause": cause, **cells})
    about = "Each cause alone has its own factor, so no one factor turns time on test into time in use."
    return [about, estimates_table(fit, ("tested at", "cause"), rows)]


def formula_section(analysis: Analysis) -> list[Section]:
    problem, level = analysis.problem, analysis.request.level
    if (rule := problem.rule) is None:
        return []
    checks = formula_checks(problem)
    blocks: list[Block] = [as_note(check.sentence) for check in checks if not check.fails]  # the others are warnings
    if analysis.lead and not problem.sample.sequence:
        fit = analysis.places[0] if analysis.places else analysis.lead
        for index, name in enumerate(rule.covariates[:MOST_PLOTTED], start=1):
            caption = f"Life against {name}: the times by which 10%, 50% and 90% of units fail."
            blocks.append(
                picture(f"life-stress-{index}", caption, regression_plots.life_stress, fit, name, level=level)
            )
        if len(regression_plots.cells(rule)[1]) <= regression_plots.MOST_LEVELS:
            caption = "Probability plot by level: each condition's points should follow its own line."
            blocks.append(picture("levels", caption, regression_plots.probability_by_level, fit, level=level))
        caption = "Cox-Snell residuals: all units together should follow the diagonal."
        blocks.append(picture("residuals", caption, regression_plots.residuals, fit))
    record = {"formula": problem.formulas, "formula_checks": [asdict(check) for check in checks]}
    return [Section("Checks of the formula", blocks, record)]

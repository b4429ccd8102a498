"""Likelihood-ratio tests of what a regression assumes: its law, and one shape under every condition.

The *law* is the formula that says how long units live. A *cell* is the rows that share its covariates.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ...likelihoods import logmath as lm
from ...likelihoods.combining import rows_of
from ...likelihoods.errors import DataError, EstimateError, harmless
from ...likelihoods.notices import Notice, Spelled, edited, note, prefixed, refusal, warning
from ...models.regression.formula import Formula, written
from ...models.regression.predictor import Predictor
from ...models.regression.rule import Regression, time_carriers
from ..model.problem import Problem
from .prior_free import once_for_any_prior
from .rivals import (
    Maximum,
    adding_something,
    highest_reached,
    maximised,
    maximum_of,
    of_one_cause,
    with_columns,
    with_fixed_batches,
)

NO_TEST = refusal("no_test", "These data or this model allow no such test of the formula.")
POOLED_CONDITIONS = warning(
    "pooled_conditions", "The units ran under different conditions, and the model has no formula."
)
FORMULA_MISFIT = warning("formula_misfit", "The data clearly contradict the formula for life.")
SHAPE_MISFIT = warning("shape_misfit", "The data clearly contradict one shape for all conditions.")
EFFECT_MISFIT = warning("effect_misfit", "The data clearly contradict one effect of the conditions on all causes.")
FORMULA_IN_DOUBT = note("formula_in_doubt", "A test of the formula has a p-value between 0.01 and 0.05.")
FORMULA_HOLDS = note("formula_holds", "A test of the formula finds nothing against it.")
CLEAR = 0.01  # below this p-value the user is told unasked; so a right model is doubted about one time in forty
_DOUBTFUL = 0.05
_MOST_CELLS = 30  # with more, a test against each one's own life has little power, and is slow
_FAILURES_FOR_A_SHAPE = 3  # two failures that happen to lie close give any shape at all
_ROUNDING = 1e-4  # by which a larger model's maximum may seem to lie below a smaller one's
_LAWS = {"log": "inverse power law", "arrhenius": "Arrhenius law", "eyring": "Eyring law"}


@dataclass(frozen=True)
class FormulaCheck:
    """Where there is no test, the statistic and the p-value are NaN, and the sentence says why."""

    name: str  # "lack_of_fit", "common_shape", "curvature", "common_effect", or either of the first "of CAUSE"
    statistic: float  # twice the gain in log-likelihood
    freedom: int
    p_value: float
    sentence: Notice

    @property
    def fails(self) -> bool:
        return self.p_value < CLEAR


class _Ratio(NamedTuple):
    statistic: float
    freedom: int
    p_value: float
    against: str
    detail: str = ""


@dataclass(frozen=True)
class _Fitted:
    """The user's model at its MLE, with any batches as ordinary factors."""

    best: Maximum
    rule: Regression
    law: Predictor
    cell: np.ndarray | None  # of each row; None where cells are not replicated

    @property
    def fixed(self) -> dict[str, float]:
        return self.best.problem.lifetimes.fixed

    @property
    def others(self) -> list[Formula]:
        return [predictor.formula for predictor in self.rule.predictors if predictor is not self.law]

    @property
    def has_intercept(self) -> bool:
        moved = self.rule.moved_by(self.law)
        return bool(moved) and not any(self.rule.family.names[position] in self.fixed for position in moved)

    @property
    def shapes(self) -> list[str]:
        """The family's free parameters that the law leaves alone."""
        moved = self.rule.moved_by(self.law)
        return [name for i, name in enumerate(self.rule.family.names) if i not in moved and name not in self.fixed]

    @property
    def failures(self) -> np.ndarray:
        return self.best.problem.sample.failures_by_row

    @property
    def basis(self) -> np.ndarray:
        return self.rule.bases[self.rule.predictors.index(self.law)]

    def linear(self) -> np.ndarray:
        """The law's fitted (rows, steps) predictor."""
        return np.tensordot(np.array(self.law.weights(self.best.u)), self.basis, 1)


@once_for_any_prior
def formula_checks(problem: Problem) -> list[FormulaCheck]:
    """The law's lack of fit, a common shape, and curvature where that is a further test. Priors play no part."""
    return _checks(problem, problem.rule) if problem.rule else []


def misfits(problem: Problem) -> list[Notice]:
    """A sentence for the law if it clearly fails either test, and one for the shape."""
    failed = {check.name: check.sentence for check in formula_checks(problem) if check.fails}
    if "lack_of_fit" in failed:
        failed.pop("curvature", None)
    return list(failed.values())


def pooling(problem: Problem) -> list[Notice]:
    """A warning if the units ran under different conditions, and the model has no formula to tell them apart."""
    if problem.rule:
        return []
    columns = problem.sample.covariates_to_explain
    varying = [written(name) for name, values in columns.items() if len(np.unique(values)) > 1]
    if not varying:
        return []
    return [
        POOLED_CONDITIONS(
            harmless(
                f"The model has no formula, so it pools different values of {' and '.join(varying)} as one "
                "population, and its results hold under none of them. If they matter, give a formula such as 'life ~ "
                f"{varying[0]}'."
            )
        )
    ]


@lm.quietly
def _checks(problem: Problem, rule: Regression) -> list[FormulaCheck]:
    law = _law_name(_law_of(rule).formula)
    try:
        fitted = _fitted(problem, rule)
    except (DataError, EstimateError) as error:
        why = prefixed(
            f"The test needs the MLE{' with each batch as a factor' if rule.batches else ''}. ", error.notice
        )
        return [_no_test("lack_of_fit", law, why), _no_test("common_shape", "a common shape", why)]
    on_law = FORMULA_MISFIT(
        "Estimates rest on it, above all those outside the tested conditions. Add a term, or leave out a stress "
        "at which units fail in another way."
    )
    on_shape = SHAPE_MISFIT(
        "Units may fail in different ways under different conditions, and early quantiles can be far off. "
        "Give the shape a formula of its own, or leave out the conditions that differ."
    )
    of_law = _check("lack_of_fit", law, on_law, _against_curvature if fitted.cell is None else _against_cells, fitted)
    found = [of_law, _check("common_shape", "a common shape", on_shape, _of_shape, fitted)]
    if fitted.cell is not None and of_law.freedom > 1:
        # A law mostly fails by bending, which a test that is spread over many cells can miss.
        of_bend = _check("curvature", law, on_law, _against_curvature, fitted)
        if 0 < of_bend.freedom < of_law.freedom:
            found.append(of_bend)
    for other in fitted.rule.predictors:
        if other.cause is not None and other is not fitted.law:
            own = _under(fitted.best, other, bool(rule.batches))
            test = _against_curvature if own.cell is None else _against_cells
            name = f"lack_of_fit of {rule.family.causes[other.cause]}"
            found.append(_check(name, _law_name(other.formula), on_law, test, own))
    if has_formulas_by_cause(rule):
        for index, cause in enumerate(rule.family.causes):
            of_its_shape = partial(_of_the_shape_of, index)
            found.append(
                _check(f"common_shape of {cause}", f"a common shape for {cause}", on_shape, of_its_shape, fitted)
            )
    alike = rule.family.causes and all(each.cause is None for each in rule.predictors)
    if alike and rule.life and rule.life.columns and len(problem.sample.causes) > 1:
        apart = " and ".join(f"'{formula}'" for formula in _for_each_cause(rule.life.formula, rule))
        on_causes = EFFECT_MISFIT(f"Another cause may lead under other conditions. Give each its own formula: {apart}.")
        found.append(_check("common_effect", "one effect on all causes", on_causes, _against_own_effects, fitted))
    return found


def _check(name: str, subject: str, advice: Notice, test: Callable[[_Fitted], _Ratio], fitted: _Fitted) -> FormulaCheck:
    try:
        statistic, freedom, p_value, against, detail = test(fitted)
    except (DataError, EstimateError) as error:
        return _no_test(name, subject, error.notice)
    degrees = f"{freedom} degree{'' if freedom == 1 else 's'} of freedom"
    evidence = f"likelihood ratio {statistic:.3g} on {degrees} against {against}, p = {p_value:.2g}"
    subject = subject[0].upper() + subject[1:]
    if p_value < CLEAR:
        sentence = prefixed(f"{subject} does not fit ({evidence}). {detail}", advice)
    elif p_value < _DOUBTFUL:
        sentence = FORMULA_IN_DOUBT(f"{subject} is in some doubt ({evidence}).")
    else:
        sentence = FORMULA_HOLDS(f"{subject} is not contradicted by the data ({evidence}).")
    return FormulaCheck(name, statistic, freedom, p_value, edited(sentence, harmless))


def _no_test(name: str, subject: str, why: Notice) -> FormulaCheck:
    return FormulaCheck(name, math.nan, 0, math.nan, NO_TEST(f"There is no test of {subject}. ", why))


def _law_of(rule: Regression) -> Predictor:
    on_time = (p for p in rule.predictors if p.position in time_carriers(rule.family))
    return rule.life or next(on_time, rule.predictors[0])


def _law_name(formula: Formula) -> str:
    variables = [variable for term in formula.terms for variable in term]
    if formula.response == "life" and len(variables) == 1 and variables[0].power == 1:
        return f"the {_LAWS.get(variables[0].function, 'formula')} {formula}"
    return f"the formula {formula}"


def _fitted(problem: Problem, given: Regression) -> _Fitted:
    best = maximum_of(with_fixed_batches(problem))
    assert best.problem.rule is not None
    return _under(best, _law_of(best.problem.rule), bool(given.batches))


def _under(best: Maximum, law: Predictor, has_batches: bool) -> _Fitted:
    sample, rule = best.problem.sample, best.problem.rule
    assert rule is not None
    first, cell = rule.conditions.distinct(law.formula.covariates)
    steady = not any(map(rule.conditions.varies_in_time, law.formula.covariates))
    seen = np.unique(cell[sample.upper < np.inf])
    replicated = steady and not has_batches and len(first) <= _MOST_CELLS and sample.failures >= 2 * len(seen)
    return _Fitted(best, rule, law, cell if replicated else None)


def _with_own_lives(fitted: _Fitted, cells: np.ndarray) -> Maximum:
    """The rows of these cells, with the law replaced by a value for each."""
    assert fitted.cell is not None
    rows, response = np.flatnonzero(np.isin(fitted.cell, cells)), fitted.law.formula.response
    whole = replace(fitted.best.problem.sample, design=None, pieces=(), removed=None)
    if fitted.best.problem.sample.group_size > 1 and (whole.lower == 0).any():
        raise EstimateError(NO_TEST("It is not made for first-failure tests with unseen failures."))
    shape = (len(rows), fitted.rule.conditions.steps)
    own = [np.broadcast_to(fitted.cell[rows, None] == each, shape) for each in cells[int(fitted.has_intercept) :]]
    sample, formula = with_columns(rows_of(whole, rows), Formula(response, (), ()), own)
    fixed = {name: value for name, value in fitted.fixed.items() if not name.startswith(f"{response}[")}
    return maximised(sample, fitted.rule.family, fixed, [formula, *fitted.others])


def _against_cells(fitted: _Fitted) -> _Ratio:
    """A cell in which none failed, or all before they were first seen, is fitted perfectly by a life of its own."""
    cell, sample, conditions = fitted.cell, fitted.best.problem.sample, fitted.rule.conditions
    assert cell is not None
    bounded = (np.bincount(cell, fitted.failures) > 0) & (np.bincount(cell, sample.lower > sample.entry) > 0)
    if not bounded.any():
        raise EstimateError(
            NO_TEST("Under each condition, either no unit failed or all did before they were first seen.")
        )
    larger = _with_own_lives(fitted, np.flatnonzero(bounded))
    # Such a cell counts as a degree of freedom only so far as the law expected anything else of it.
    surprise = -2 * np.bincount(cell, fitted.best.by_row())[~bounded]
    spare = round(np.minimum(surprise, 1).sum())
    freedom = larger.size - fitted.best.size + spare
    if freedom < 1:
        raise EstimateError(
            NO_TEST(
                "It has a coefficient for each condition under which units failed, so it cannot miss them. "
                "Only failures under a further condition could show it wrong."
            )
        )
    empty = np.flatnonzero(~bounded)[surprise > -2 * math.log(CLEAR)]
    places = [conditions.described(int(np.argmax(cell == each)), fitted.law.formula.covariates) for each in empty]
    detail = f"It makes the outcome at {'; '.join(places)} very unlikely. " if places else ""
    return _of_location(fitted, larger, freedom, "a life for each tested condition")._replace(detail=detail)


def _against_curvature(fitted: _Fitted) -> _Ratio:
    """The square of each term, and of the whole predictor, which stands for interactions."""
    present = fitted.basis[: len(fitted.law.columns)]
    raw = fitted.law.raw(fitted.rule.conditions)[:-1] if len(present) else present
    candidates = np.array([*raw, fitted.linear()])
    centred = candidates - candidates[:, fitted.rule.met].mean(axis=1)[:, None, None]
    if not (added := adding_something(present, centred**2, fitted.rule.met)):
        raise EstimateError(
            NO_TEST("No stress has more levels than its terms can follow. A further level would give a test.")
        )
    sample, formula = with_columns(fitted.best.problem.sample, fitted.law.formula, added)
    larger = maximised(sample, fitted.rule.family, fitted.fixed, [formula, *fitted.others])
    return _of_location(fitted, larger, len(added), "added curvature")


def _for_each_cause(formula: Formula, rule: Regression) -> list[Formula]:
    return [replace(formula, response=f"{cause}.life") for cause in rule.family.causes]


def _against_own_effects(fitted: _Fitted) -> _Ratio:
    """A cause that is seen under one condition alone has no finite slope, and yet speaks against a common one.

    The shapes keep their estimates, since a rare cause with its own slope and shape could fit its failures exactly.
    """
    family, fixed = fitted.rule.family, dict(fitted.fixed)
    if any(name.startswith("life[") for name in fixed):
        raise EstimateError(NO_TEST("A coefficient of life is fixed."))
    if family.ends:
        raise EstimateError(NO_TEST("It is not made for a family with a threshold or a bound."))
    explained = {formula.response for formula in fitted.others}
    for parameter, held in zip(family.parameters, fitted.best.u, strict=False):
        if parameter.name in set(fitted.shapes) - explained:
            fixed[parameter.name] = float(parameter.natural(held))
    formulas = [str(each) for each in (*_for_each_cause(fitted.law.formula, fitted.rule), *fitted.others)]
    larger = highest_reached(Problem.checked(fitted.best.problem.sample, family, None, fixed, formulas))
    statistic, freedom = _gain(fitted.best.loglik, larger.loglik), (len(family.causes) - 1) * len(fitted.law.columns)
    return _Ratio(statistic, freedom, float(special.chdtrc(freedom, statistic)), "a formula for each cause")


def _gain(smaller: float, larger: float) -> float:
    if larger < smaller - _ROUNDING:
        raise EstimateError(NO_TEST("The larger model's highest peak was not found."))
    return max(2 * (larger - smaller), 0.0)


def _of_location(fitted: _Fitted, larger: Maximum, freedom: int, against: str) -> _Ratio:
    """With few failures the chi-square rejects too often. The F test is exact for complete lognormal samples."""
    statistic, failures = _gain(fitted.best.loglik, larger.loglik), int(fitted.failures.sum())
    if not fitted.shapes:
        return _Ratio(statistic, freedom, float(special.chdtrc(freedom, statistic)), against)
    if (residual := failures - larger.size + 1) < 1:
        raise EstimateError(NO_TEST("There are too few failures."))
    p_value = special.betainc(residual / 2, freedom / 2, math.exp(-statistic / failures))
    return _Ratio(statistic, freedom, float(p_value), against)


def has_formulas_by_cause(rule: Regression | None) -> bool:
    """Whether the conditions may do more than stretch the lives of all competing causes alike."""
    if rule is None or not rule.family.causes:
        return False
    return any(each.cause is not None or not each.is_life for each in rule.predictors)


def _of_the_shape_of(cause: int, fitted: _Fitted) -> _Ratio:
    """A failure of unknown cause counts for none. That thins each cause's failures, and hardly changes its shape."""
    alone = of_one_cause(fitted.best.problem, cause)
    if alone.rule is None:
        raise EstimateError(NO_TEST("That cause has no formula."))
    return _of_shape(_under(maximum_of(alone), _law_of(alone.rule), has_batches=False))


def _of_shape(fitted: _Fitted) -> _Ratio:
    if has_formulas_by_cause(fitted.rule):
        raise EstimateError(NO_TEST("The causes have their own formulas, so each one's shape is tested instead."))
    if fitted.rule.family.has_groups:
        raise EstimateError(
            NO_TEST(
                "It is not made for a population of several groups. Compare formulas by ",
                Spelled("lb.compare", "`lifebayes compare`", "their rankings"),
                ".",
            )
        )
    on_life = (None, *time_carriers(fitted.rule.family), *fitted.rule.family.placeable)
    if more := fitted.others if fitted.law.position in on_life else [fitted.law.formula]:
        raise EstimateError(NO_TEST(f"The model does not assume one: it has {more[0]}."))
    if not fitted.shapes:
        raise EstimateError(NO_TEST("The family has no free shape."))
    if any(map(fitted.rule.conditions.varies_in_time, fitted.law.formula.covariates)):
        raise EstimateError(NO_TEST("Under step stress a unit's life belongs to no one condition."))
    return _against_own_shapes(fitted) if fitted.cell is not None and fitted.has_intercept else _against_a_trend(fitted)


def _against_own_shapes(fitted: _Fitted) -> _Ratio:
    """Each cell keeps its own life in both models, so that a wrong law does not count against the shape."""
    cell, family = fitted.cell, fitted.rule.family
    assert cell is not None
    failures, alone = np.bincount(cell, fitted.failures), {}
    fixed = {name: value for name, value in fitted.fixed.items() if name in family.names}
    for each in np.flatnonzero(failures >= _FAILURES_FOR_A_SHAPE):
        try:
            alone[each] = maximised(rows_of(fitted.best.problem.sample, np.flatnonzero(cell == each)), family, fixed)
        except EstimateError:
            continue  # as where all its failures were found at one inspection
    if len(alone) < 2:
        raise EstimateError(
            NO_TEST(f"It needs two conditions that each show a shape, by {_FAILURES_FOR_A_SHAPE} failures.")
        )
    cells = np.array(list(alone))
    common = _with_own_lives(fitted, cells)
    statistic = _gain(common.loglik, sum(each.loglik for each in alone.values()))
    freedom = sum(each.size for each in alone.values()) - common.size
    p_value = special.chdtrc(freedom, statistic / _bartlett_factor(failures[cells]))
    return _Ratio(statistic, freedom, float(p_value), f"a shape for each of {len(cells)} conditions")


def _bartlett_factor(failures: np.ndarray) -> float:
    """The statistic's mean over its degrees of freedom, in complete lognormal samples of these sizes."""

    def mean_log_variance(size: np.ndarray, means: int) -> np.ndarray:
        return np.asarray(size * (special.digamma((size - means) / 2) - np.log(size / 2)))

    pooled, apart = mean_log_variance(failures.sum(), len(failures)), mean_log_variance(failures, 1).sum()
    return float(pooled - apart) / (len(failures) - 1)


def _against_a_trend(fitted: _Fitted) -> _Ratio:
    sample, formula = with_columns(fitted.best.problem.sample, Formula(fitted.shapes[0], (), ()), [fitted.linear()])
    larger = maximised(sample, fitted.rule.family, fitted.fixed, [fitted.law.formula, formula])
    statistic, failures = _gain(fitted.best.loglik, larger.loglik), int(fitted.failures.sum())
    if failures < 2 * larger.size:
        raise EstimateError(NO_TEST("There are too few failures."))
    # Every coefficient that is fitted lets the shape follow the noise a little further.
    p_value = special.chdtrc(1, statistic * (1 - larger.size / failures))
    return _Ratio(statistic, 1, float(p_value), "a shape that changes with life")

"""Check formulas against a family and the conditions, and build their rule."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...likelihoods.codes import NAME_CLASH
from ...likelihoods.conditions import NEVER, Conditions, spelled
from ...likelihoods.errors import DataError, quoted, unknown
from ...likelihoods.families.distribution import Distribution, Parameter
from ...likelihoods.families.prior_tuning import PriorTuning
from ..codes import BAD_FORMULA
from ..fixed_ends import has_fixed_end
from ..spelling import same_name
from .columns import columns_of, is_factor, level_of_each_row, levels_of, require_room, require_room_for_batches
from .formula import Formula, parse_formula, written
from .predictor import Batches, Predictor, orthogonalised, require_distinct, triangular_factor
from .rule import Regression, time_carriers

Formulas = str | Sequence[str]
# The default prior's SD for a working coefficient: the change in a logarithm for one SD of its term.
_SD_FOR_LIFE, _SD_FOR_A_SHAPE = 5.0, 1.5
_BATCH_SD = 1.0  # the scale of the half-normal default on the SD of batch effects


@dataclass(frozen=True)
class Tested:
    """The conditions, and how much was seen under each row of them."""

    conditions: Conditions
    units: np.ndarray
    failures: np.ndarray  # for a plan, the units again
    last: np.ndarray | None = None  # the time at which each row ended
    log_time_spread: Callable[[], float] = lambda: 1.0  # within a cell; only batch effects need it


def regression_of(
    family: Distribution,
    formula: Formulas | None,
    tested: Tested,
    fixed: Mapping[str, float],
    with_priors: Collection[str] = (),
) -> Regression | None:
    """None if no formula has a term. `fixed` holds the parameters and coefficients that are known."""
    formulas = _formulas(formula, family)
    if not formulas:
        return None
    conditions, known = tested.conditions, {same_name(str(name)): value for name, value in fixed.items()}
    at_failures, at_units = _weights(tested)
    parameters: list[Parameter] = []
    predictors, bases, effect_count = [], [], 0
    for each in formulas:
        lives = lives_of(family)
        position, cause = (
            (None, lives[each.response]) if each.response in lives else (family.names.index(each.response), None)
        )
        columns, first = columns_of(each, conditions), len(family.parameters) + len(parameters)
        if position is not None:
            _require_steady(each, conditions)
        placeable = [leaf.positions[index] for leaf in family.leaves for index in leaf.family.placeable]
        wide = position is None or position in placeable or position in time_carriers(family)
        names = [f"{each.response}[{column}]" for column in columns]
        parameters += [
            Parameter(name, lower=-math.inf, tuning=PriorTuning(spread=_SD_FOR_LIFE if wide else _SD_FOR_A_SHAPE))
            for name in names
        ]
        batches = []
        for name in each.batches:
            batches.append(_batches(name, len(family.parameters) + len(parameters), tested, position, family))
            parameters.append(
                Parameter(f"{each.response}[sd({written(name)})]", typical=-1.0, tuning=PriorTuning(spread=_BATCH_SD))
            )
            effects = (f"{each.response}[1|{written(name)}={spelled(level)}]" for level in batches[-1].levels)
            parameters += [Parameter(effect, lower=-math.inf) for effect in effects]
            effect_count += len(batches[-1].levels)
        require_room_for_batches(effect_count)
        require_room(len(parameters) - effect_count)
        predictor = Predictor(each, position, columns, first, batches, np.zeros(0), np.zeros(0), cause)
        raw = predictor.raw(conditions)
        # A test at one stress says nothing of its slope. A stated prior then carries it, as a fixed value would.
        as_given = [
            same_name(name) in known or (same_name(name) in map(same_name, with_priors) and np.ptp(values) == 0)
            for name, values in zip(names, raw, strict=False)
        ]
        centred = _can_be_centred(predictor, family, formulas, known)
        predictors.append(orthogonalised(predictor, raw, at_failures, at_units, as_given, centred))
        bases.append(predictors[-1].basis(conditions, raw))
    if len({same_name(parameter.name) for parameter in parameters}) < len(parameters):
        raise DataError(
            NAME_CLASH("Two coefficients would have the same name. Check for levels that differ only in spaces.")
        )
    first = len(family.parameters)
    values = {first + i: known[same_name(p.name)] for i, p in enumerate(parameters) if same_name(p.name) in known}
    variables = [variable for each in formulas for term in each.terms for variable in term]
    factors = frozenset(variable.covariate for variable in variables if is_factor(variable, conditions))
    rule = Regression(
        family, tuple(parameters), tuple(predictors), conditions, tuple(bases), values, factors, at_units > 0
    )
    _require_life_apart_from_scale(rule, known)
    return rule


def lives_of(family: Distribution) -> dict[str, int | None]:
    """The left sides that stretch time, each with its cause."""
    return {"life": None} | {f"{label}.life": index for index, label in enumerate(family.causes)}


def _require_free_to_stretch(family: Distribution, cause: int | None) -> None:
    if has_fixed_end(stretched := family if cause is None else family.components[cause].family):
        raise DataError(
            BAD_FORMULA(
                f"life ~ stretches time, and would move the fixed bound of {stretched.name}. Put the formula on a "
                f"parameter, as in {stretched.proportional or stretched.names[-1]} ~, or make the bound a parameter."
            )
        )


def _formulas(given: Formulas | None, family: Distribution) -> list[Formula]:
    texts = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if len(texts) > len(family.names) + len(lives := lives_of(family)):
        raise DataError(
            BAD_FORMULA("There are more formulas than things to explain. Give one for life and each parameter at most.")
        )
    formulas = [parse_formula(text) for text in texts]
    for index, formula in enumerate(formulas):
        if formula.response not in (*lives, *family.names):
            raise unknown("left side of a formula:", formula.response, (*lives, *family.names))
        if any(other.response == formula.response for other in formulas[:index]):
            raise DataError(BAD_FORMULA(f"There are two formulas for {formula.response}. Join their terms with +."))
        if formula.response in lives and (formula.terms or formula.batches):
            _require_free_to_stretch(family, lives[formula.response])
        if formula.response not in lives:
            parameter = family.parameters[family.names.index(formula.response)]
            if (parameter.lower, parameter.upper) not in ((0, math.inf), (0, 1), (-math.inf, math.inf)):
                raise DataError(
                    BAD_FORMULA(
                        f"A formula needs a parameter that is positive, a share or unbounded, not {parameter.name}."
                    )
                )
            if parameter.per_time:
                raise DataError(
                    BAD_FORMULA(f"{parameter.name} cannot have a formula of its own. Use life ~, or one for the rate.")
                )
            if any(variable.function == "eyring" for term in formula.terms for variable in term):
                raise DataError(BAD_FORMULA("eyring is a law for life. Write life ~ eyring(...), or use arrhenius."))
    return [formula for formula in formulas if formula.terms or formula.batches]


def _require_steady(formula: Formula, conditions: Conditions) -> None:
    for name in formula.covariates:
        if conditions.varies_in_time(name):
            raise DataError(
                BAD_FORMULA(
                    f"{quoted(name)} changes in steps, and cumulative exposure lets a stress change only the pace of "
                    f"life. Put it in life ~, not in {formula.response} ~."
                )
            )


def _weights(tested: Tested) -> tuple[np.ndarray, np.ndarray]:
    """(rows, steps) shares: of the failures, by the step they came in; and of the units, over the steps they met."""
    start = tested.conditions.start
    met = start < (NEVER if tested.last is None else tested.last[:, None])
    at_units = tested.units[:, None] * met / met.sum(axis=1, keepdims=True)
    at_failures = at_units
    if tested.last is not None and tested.failures.any():
        at_failures = tested.failures[:, None] * (np.arange(start.shape[1]) == met.sum(axis=1, keepdims=True) - 1)
    return at_failures / at_failures.sum(), at_units / at_units.sum()


def _batches(name: str, position: int, tested: Tested, moved: int | None, family: Distribution) -> Batches:
    levels = levels_of(name, tested.conditions)
    require_room_for_batches(len(levels))
    if tested.conditions.varies_in_time(name):
        raise DataError(BAD_FORMULA(f"{quoted(name)} changes in steps, so it cannot be a batch."))
    failures = np.bincount(level_of_each_row(name, tested.conditions), tested.failures)
    spread = tested.log_time_spread() if moved is None or moved in time_carriers(family) else 1.0
    return Batches(name, levels, position, (failures + 0.1) / spread**2, spread)


def _can_be_centred(
    predictor: Predictor, family: Distribution, formulas: list[Formula], fixed: Collection[str]
) -> bool:
    """Whether free parameters can take up a shift of the predictor, and leave the model as it was."""
    position = predictor.position
    moved = time_carriers(family, predictor.cause) if position is None else [position]
    takers = [family.parameters[index] for index in moved]
    explained = {formula.response for formula in formulas} if position is None else set()
    if not family.components and any(p.upper == 1 for p in takers):  # saved fits hold such a share uncentred
        return False
    return bool(takers) and not any(p.name in fixed or p.power_of in explained for p in takers)


def _require_life_apart_from_scale(rule: Regression, fixed: Collection[str]) -> None:
    """A term for life and one for the scale do the same thing."""
    scale = rule.family.scale_index
    if not rule.life or scale is None or rule.family.parameters[scale].power_of:
        return
    both = [(p, basis) for p, basis in zip(rule.predictors, rule.bases, strict=True) if p.position in (None, scale)]
    if len(both) == 2:
        named = {
            f"{predictor.formula.response}[{column}]": values.ravel() - values.mean()
            for predictor, _ in both
            for column, values in zip(predictor.columns, predictor.raw(rule.conditions), strict=False)
        }
        named = {name: values for name, values in named.items() if same_name(name) not in fixed}
        if named:
            factor = triangular_factor(np.array(list(named.values())))
            require_distinct(factor, list(named), np.zeros(len(named)))

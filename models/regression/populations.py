"""The one population that a regression describes at one condition."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from ...likelihoods.codes import WRONG_TYPE
from ...likelihoods.conditions import Conditions, Level, spelled
from ...likelihoods.errors import DataError, quoted, unknown
from ...likelihoods.families.distribution import Distribution
from ...likelihoods.families.formulas import Point
from ...likelihoods.names import as_known
from ...likelihoods.notices import Option, Spelled
from ..codes import BAD_CONDITION, NEEDS_CONDITION
from ..spelling import NUMBER
from .columns import levels_of
from .predictor import combination
from .rule import Regression

Condition = tuple[tuple[str, Level], ...]  # sorted by name, so that equal conditions are equal


class Population(NamedTuple):
    family: Distribution  # the model's own; with one more parameter where it has no scale to take up the stretch
    parameters_in: Callable[[Point], Point]  # from the model's vector; on arrays or tensors


def as_condition(values: object) -> Condition:
    if not isinstance(values, Mapping):
        raise DataError(WRONG_TYPE(f"A condition is a dict such as {{'celsius': 40}}, not {quoted(values)}."))
    pairs: dict[str, Level] = {}
    for name, value in values.items():
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, str) and not (isinstance(value, Real) and abs(float(value)) < 1e300):
            raise DataError(BAD_CONDITION(f"{name} must be one finite number or one level, not {quoted(value)}."))
        pairs[str(name)] = value.strip() if isinstance(value, str) else float(value)
    return tuple(sorted(pairs.items()))


def described(condition: Condition) -> str:
    return ", ".join(f"{name} = {spelled(value)}" for name, value in condition)


def example_condition(rule: Regression) -> str:
    """As it would be written in a call."""
    values = {name: rule.conditions.columns[name][0, 0] for name in rule.covariates}
    shown = {name: repr(value) if isinstance(value, str) else spelled(value) for name, value in values.items()}
    if all(name.isidentifier() for name in shown):
        return ", ".join(f"{name}={value}" for name, value in shown.items())
    return "{" + ", ".join(f"{name!r}: {value}" for name, value in shown.items()) + "}"


def example_request(rule: Regression) -> Spelled:
    """How to ask for the life at a condition."""
    flags = (Option("use", f"{name}={spelled(rule.conditions.columns[name][0, 0])}") for name in rule.covariates)
    command = " ".join(flag.worded("command") for flag in flags)
    return Spelled(f"fit.at({example_condition(rule)})", command, "the use condition")


def checked(rule: Regression, condition: Condition) -> Conditions:
    """The condition as a table of one row. It must give every covariate of the terms, and may name a batch."""
    batches = [each.covariate for each in rule.batches]
    values = {as_known(name, (*rule.covariates, *batches)): value for name, value in condition}
    for name in values:
        if name not in (*rule.covariates, *batches):
            raise unknown("covariate of the formula:", name, (*rule.covariates, *batches))
    if missing := [name for name in rule.covariates if name not in values]:
        raise DataError(
            NEEDS_CONDITION(f"The condition also needs {' and '.join(missing)}, as in ", example_request(rule), ".")
        )
    for name, value in values.items():
        is_text = rule.conditions.columns[name].dtype == object
        if is_text and not isinstance(value, str):
            value = values[name] = _level_read_as(value, levels_of(name, rule.first_conditions or rule.conditions))
        elif is_text:
            value = values[name] = as_known(str(value), levels_of(name, rule.first_conditions or rule.conditions))
        if name in (*rule.factors, *batches):
            if value not in (levels := levels_of(name, rule.first_conditions or rule.conditions)):
                raise unknown(f"level of {name}:", spelled(value), map(spelled, levels[:30]))
        elif isinstance(value, str) != is_text:
            raise DataError(BAD_CONDITION(f"{name} must be a number, not {quoted(value)}."))
    return replace(Conditions.of(values, 1), place_format="")


def _level_read_as(value: float, levels: Iterable[Level]) -> str:
    """A level such as "2" or "007" is read as a number where a condition is typed."""
    alike = [text for text in map(spelled, levels) if re.fullmatch(NUMBER, text) and float(text) == value]
    if len(alike) > 1:
        raise DataError(
            BAD_CONDITION(
                f"{spelled(value)} could be the level {' or '.join(map(quoted, alike))}. ",
                Spelled("Give it to fit.at as text.", "Rename one of them in the file."),
            )
        )
    return alike[0] if alike else spelled(value)


@lru_cache(maxsize=16)
def population_at(rule: Regression, condition: Condition) -> Population:
    """A batch that the condition does not name is a typical one, whose effect is 0."""
    table, family = checked(rule, condition), rule.family
    bases = [predictor.basis(table)[:, 0, 0] for predictor in rule.predictors]
    # A stretch is taken up by the family's own parameters where it can be, and otherwise stays on a clock.
    carriers = [rule.moved_by(predictor) if predictor.is_life else [] for predictor in rule.predictors]
    clocked = any(predictor.is_life and not own for predictor, own in zip(rule.predictors, carriers, strict=True))
    named = {b: b.levels.index(table.columns[b.covariate][0, 0]) for b in rule.batches if b.covariate in table.columns}

    def parameters_in(u: Point) -> Point:
        linear = [
            sum((b.effect(named[b], u) for b in p.batches if b in named), combination(basis, p.weights(u)))
            for p, basis in zip(rule.predictors, bases, strict=True)
        ]
        values = list(rule.assembled(u, [[0.0 if own else x] for x, own in zip(linear, carriers, strict=True)], ()))
        for stretch, own in zip(linear, carriers, strict=True):
            for position in own:
                values[position] = family.stretched(position, tuple(values), stretch)
        return tuple(values if clocked else values[: len(family.parameters)])

    return Population(rule.on_clocks(1) if clocked else family, parameters_in)


def beyond_the_tests(rule: Regression, condition: Condition) -> list[str]:
    """How far a condition lies outside those tested, in words; nothing if it lies among them."""
    words = []
    for name, value in condition:
        if name in rule.covariates and name not in rule.factors and not isinstance(value, str):
            tested = rule.conditions.columns[name][rule.met]
            low, high = tested.min(), tested.max()
            if (gap := max(low - value, value - high)) > 0:
                times = f", or {gap / (high - low):.2g} times that range," if high > low else ""
                side = "below" if value < low else "above"
                span = f"{low:.6g} to {high:.6g}" if high > low else f"{low:.6g}"
                words.append(f"{name} = {spelled(value)} lies {gap:.4g}{times} {side} the tested {span}")
    if words:
        return words
    table = checked(rule, condition)
    for predictor, basis in zip(rule.predictors, rule.bases, strict=True):
        own = slice(len(predictor.columns))
        # The columns are orthogonal, so these lengths are distances in the design's own SDs.
        distance, farthest = (
            np.linalg.norm(predictor.basis(table)[own]),
            np.linalg.norm(basis[own], axis=0)[rule.met].max(),
        )
        if distance > 1.2 * farthest:
            times = f"{distance / farthest:.2g} times as far from the centre as any tested"
            return [f"{described(condition)} is an untested combination, {times}"]
    return []


def with_new_batches(rule: Regression, condition: Condition, u: Point) -> tuple[Distribution, Point]:
    """The population's parameters at flat arrays of the vector, with a fresh effect for each batch not named."""
    values, drawn, rng = dict(condition), list(u), np.random.default_rng(0)
    for batches in rule.batches:
        if batches.covariate not in dict(condition):  # the first level stands in for the new one
            values[batches.covariate] = batches.levels[0]
            size = max(map(np.size, u))
            drawn[batches.effects[0]] = rng.standard_normal(size) * np.exp(u[batches.position] - batches.log_unit(0, u))
    family, parameters_in = population_at(rule, as_condition(values))
    return family, parameters_in(tuple(drawn))

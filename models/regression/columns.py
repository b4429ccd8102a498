"""The columns of numbers that a formula's terms make of the covariates."""

import itertools
import math
import operator
import re
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import BAD_COVARIATE, NOT_IDENTIFIABLE, TOO_LARGE
from ...likelihoods.conditions import Conditions, Level, spelled
from ...likelihoods.errors import DataError, quoted, unknown
from ...likelihoods.notices import Notice, Spelled, warning
from .formula import TEMPERATURE_LAWS, Formula, Term, Variable, written

LABELS_AS_NUMBERS = warning(
    "labels_as_numbers", "A covariate is given a slope, though its numbers look like the names of levels."
)
KELVINS_AS_CELSIUS = warning(
    "kelvins_as_celsius", "A temperature is taken as Celsius, though its values look like kelvins."
)
ARRHENIUS = 11604.518  # kelvins in an electronvolt, so that the slope is the activation energy
MAX_COEFFICIENTS = 60
MAX_BATCHES = 10_000
UNIT_NAMES = {"C": "Celsius", "K": "kelvin", "F": "Fahrenheit"}
_UNIT_WORDS = {"celsius": "C", "centigrade": "C", "kelvin": "K", "kelvins": "K", "fahrenheit": "F"}
_UNIT_WORDS |= {f"{prefix}{unit.lower()}": unit for unit in "CKF" for prefix in ("", "deg", "degrees", "temp", "t")}
_LABELS = {"batch", "lot", "group", "design", "type", "model", "material", "supplier", "vendor", "manufacturer"}
_LABELS |= {"site", "location", "region", "plant", "line", "machine", "rig", "station", "operator", "treatment"}


@dataclass(frozen=True)
class Column:
    """A product of variables. A factor's stands for one of its levels."""

    variables: Term
    levels: tuple[Level | None, ...]

    def __str__(self) -> str:
        pairs = zip(self.variables, self.levels, strict=True)
        return ":".join(str(v) if level is None else f"{written(v.covariate)}={spelled(level)}" for v, level in pairs)

    def of(self, conditions: Conditions) -> np.ndarray:
        """Its (rows, steps) values."""
        pairs = zip(self.variables, self.levels, strict=True)
        factors = [_numbers(v, conditions) if at is None else conditions.columns[v.covariate] == at for v, at in pairs]
        return np.asarray(reduce(operator.mul, factors), float)


def covariate(name: str, conditions: Conditions) -> np.ndarray:
    """A covariate's values, none of them missing."""
    if name not in conditions.columns:
        if not conditions.columns:
            raise DataError(
                BAD_COVARIATE(
                    f"The formula needs {quoted(name)}, but the sample has no covariates. ",
                    Spelled(
                        "Give covariates= to Sample.censored or lb.read, or use Sample.combine or sample.stepped.",
                        "Add that column.",
                    ),
                )
            )
        raise unknown("covariate", name, conditions.columns)
    values = conditions.columns[name]
    _require(np.isfinite(values) if values.dtype == float else values != "", name, conditions, "Fill it in")
    return values


def _require(good: np.ndarray, name: str, conditions: Conditions, remedy: str) -> None:
    if not good.all():
        row, step = np.unravel_index(np.argmin(good), good.shape)
        value = conditions.columns[name][row, step]
        found = "missing" if value == "" or value != value else spelled(value)
        where = f" at {conditions.place(int(row))}" if conditions.place_format else ""
        raise DataError(BAD_COVARIATE(f"{quoted(name)} is {found}{where}. {remedy}."))


def is_factor(variable: Variable, conditions: Conditions) -> bool:
    is_text = covariate(variable.covariate, conditions).dtype == object
    if is_text and (variable.function not in ("", "factor") or variable.power != 1):
        example = quoted(conditions.columns[variable.covariate][0, 0])
        raise DataError(
            BAD_COVARIATE(
                f"{variable} needs numbers, but {quoted(variable.covariate)} holds text such as {example}. Give bare "
                "numbers, with any unit in the column's name, and not as a categorical column."
            )
        )
    return is_text or variable.function == "factor"


def levels_of(name: str, conditions: Conditions) -> list[Level]:
    """In order. The first is the baseline of a factor."""
    levels = sorted(set(covariate(name, conditions).ravel().tolist()))
    if len(levels) < 2:
        raise DataError(
            NOT_IDENTIFIABLE(
                f"{quoted(name)} is {spelled(levels[0])} throughout, so its effect cannot be seen. Drop it."
            )
        )
    return levels


def columns_of(formula: Formula, conditions: Conditions) -> list[Column]:
    """A factor leaves out its baseline wherever the formula also has the term without it, as in R."""
    columns: list[Column] = []
    present = {frozenset[Variable](), *map(frozenset, formula.terms)}
    for term in formula.terms:
        choices: list[list[Level] | list[None]] = []
        for variable in term:
            if is_factor(variable, conditions):
                levels = levels_of(variable.covariate, conditions)
                choices.append(levels[1:] if frozenset(term) - {variable} in present else levels)
            else:
                choices.append([None])
        require_room(len(columns) + math.prod(map(len, choices)))
        columns += [Column(term, levels) for levels in itertools.product(*choices)]
    return columns


def require_room(coefficients: int) -> None:
    if coefficients > MAX_COEFFICIENTS:
        raise DataError(
            TOO_LARGE(
                f"The formulas have {coefficients:,} or more coefficients; the limit is {MAX_COEFFICIENTS}. Merge "
                "levels, write a factor as batches, as in (1 | lot), or check that a stress was not read as text."
            )
        )


def require_room_for_batches(effects: int) -> None:
    if effects > MAX_BATCHES:
        raise DataError(
            TOO_LARGE(
                f"The formulas have {effects:,} or more batch effects; the limit is {MAX_BATCHES:,}. Merge batches, or "
                "check that the column names batches and not units."
            )
        )


def level_of_each_row(name: str, conditions: Conditions) -> np.ndarray:
    """Its index among `levels_of`, for a covariate that does not change in steps."""
    index = {level: index for index, level in enumerate(levels_of(name, conditions))}
    return np.array([index[level] for level in conditions.columns[name][:, 0].tolist()])


def offset_of(formula: Formula, conditions: Conditions) -> np.ndarray:
    """What is added with no coefficient: Eyring's life is Arrhenius's over the absolute temperature."""
    alone = [term[0] for term in formula.terms if len(term) == 1 and term[0].function == "eyring"]
    return sum((-np.log(_kelvin(variable, conditions)) for variable in alone), np.zeros(conditions.start.shape))


@lm.quietly
def _numbers(variable: Variable, conditions: Conditions) -> np.ndarray:
    values = conditions.columns[variable.covariate]
    if variable.function in TEMPERATURE_LAWS:
        values = ARRHENIUS / _kelvin(variable, conditions)
    elif variable.function:
        values = np.log(values) if variable.function == "log" else np.sqrt(values)
    if variable.power != 1:
        values = values**variable.power
    _require(np.abs(values) < 1e100, variable.covariate, conditions, f"{variable} has no finite value there")
    return values


def _words_in(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _units_in(name: str) -> set[str]:
    return {_UNIT_WORDS[word] for word in _words_in(name) if word in _UNIT_WORDS}


def names_labels(name: str) -> bool:
    """As "Lot" and "Supplier no." do, and "Lot size" does not."""
    words = [word for word in _words_in(name) if word not in ("no", "nr", "number", "id", "code")]
    return bool(words) and words[-1] in _LABELS


def doubtful_labels(formula: Formula, conditions: Conditions) -> list[Notice]:
    """A warning for each covariate that is given a slope, though its numbers look like the names of levels."""
    doubts = []
    for name in dict.fromkeys(v.covariate for term in formula.terms for v in term if not v.function and v.power == 1):
        values = np.unique(conditions.columns[name])
        # With two values, a slope and a factor are the same model.
        if names_labels(name) and values.dtype == float and len(values) > 2 and (values % 1 == 0).all():
            doubts.append(
                LABELS_AS_NUMBERS(
                    f"{quoted(name)} holds numbers, so the formula draws one straight line through them. If they only "
                    f"name its {len(values)} levels, write {Variable(name, 'factor')}."
                )
            )
    return doubts


def doubtful_temperatures(formula: Formula, conditions: Conditions) -> list[Notice]:
    """A warning for each temperature that is taken as Celsius unasked, though its values look like kelvins."""
    unstated = [v for term in formula.terms for v in term if v.function in TEMPERATURE_LAWS and not v.unit]
    return [
        KELVINS_AS_CELSIUS(
            f"{variable} takes the temperature in Celsius, but every value is above 273, as kelvins would be. Write "
            f"{replace(variable, unit='K')} if they are kelvins, and {replace(variable, unit='C')} if not."
        )
        for variable in unstated
        if not _units_in(variable.covariate) and conditions.columns[variable.covariate].min() > 273
    ]


def _kelvin(variable: Variable, conditions: Conditions) -> np.ndarray:
    values, unit = conditions.columns[variable.covariate], variable.unit or "C"
    headed = _units_in(variable.covariate)
    if headed and unit not in headed:
        other = min(headed)
        raise DataError(
            BAD_COVARIATE(
                f"{variable} takes the temperature in {UNIT_NAMES[unit]}, but the name {quoted(variable.covariate)} "
                f"says {UNIT_NAMES[other]}. Write {Variable(variable.covariate, variable.function, unit=other)}, or "
                "rename it."
            )
        )
    kelvin = {"C": values + 273.15, "K": values, "F": (values + 459.67) / 1.8}[unit]
    _require(kelvin > 0, variable.covariate, conditions, f"In {UNIT_NAMES[unit]} that is not above absolute zero")
    return kelvin

"""The rule that gives each row its family's parameters from the model's.

The model's vector holds the family's parameters *at the centre* of the conditions, then each formula's working
coefficients and batch effects. `literal` turns them into what the formulas say, with every term at 0.
"""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.conditions import Conditions
from ...likelihoods.families.competing import each_exposed
from ...likelihoods.families.distribution import Distribution, Parameter
from ...likelihoods.families.exposure import exposed
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from .columns import MAX_COEFFICIENTS, level_of_each_row
from .predictor import Batches, Predictor, combination

Line = tuple[Value, Value]  # literal = offset + slope * working: the offset, and the log of the slope


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The linear predictors of a family's parameters. One population has none, and so no batches or coefficients."""

    family: Distribution
    parameters: tuple[Parameter, ...]  # those that follow the family's in the model's vector
    predictors: tuple[Predictor, ...]

    @cached_property
    def life(self) -> Predictor | None:
        """That of the whole unit, and not of one cause."""
        return next((predictor for predictor in self.predictors if predictor.is_life and predictor.cause is None), None)

    @property
    def has_clocks(self) -> bool:
        return any(predictor.is_life for predictor in self.predictors)

    @cached_property
    def batches(self) -> list[Batches]:
        return [batches for predictor in self.predictors for batches in predictor.batches]

    @cached_property
    def effects(self) -> frozenset[int]:
        """The positions of the batch effects."""
        return frozenset(position for batches in self.batches for position in batches.effects)

    @property
    def has_many_batches(self) -> bool:
        """If so, the effects have no slots: NUTS takes them as arrays, and the checks integrate them out."""
        return len(self.parameters) > MAX_COEFFICIENTS

    @property
    def effects_without_slots(self) -> frozenset[int]:
        return self.effects if self.has_many_batches else frozenset()

    def with_effects(self, u: Point | list[Value], working: Iterable[Value]) -> Point:
        """The point with these values of the effects, in their order."""
        values = dict(zip(sorted(self.effects), working, strict=True))
        return tuple(values.get(position, value) for position, value in enumerate(u))

    def with_effects_drawn(self, u: Point | list[Value], size: int, rng: np.random.Generator) -> Point:
        """The point with (size, 1) draws of each effect, from its SD."""
        units = ((batches, index) for batches in self.batches for index in range(len(batches.levels)))
        sds = (np.exp(u[batches.position] - batches.log_unit(index, u)) for batches, index in units)
        return self.with_effects(u, (rng.standard_normal((size, 1)) * sd for sd in sds))

    @cached_property
    def positions(self) -> range:
        return range(len(self.family.parameters), len(self.family.parameters) + len(self.parameters))

    @property
    def formulas(self) -> list[str]:
        return [str(predictor.formula) for predictor in self.predictors]

    @property
    def covariates(self) -> list[str]:
        """Those of the terms, without the batches."""
        return list(dict.fromkeys(name for predictor in self.predictors for name in predictor.formula.covariates))

    @cached_property
    def needs(self) -> dict[int, list[int]]:
        """For each position whose working value is not its literal one: those that the difference depends on."""
        needs: dict[int, list[int]] = {}
        for predictor in self.predictors:
            for index, position in enumerate(predictor.coefficients):
                needs[position] = list(predictor.coefficients[index + 1 :])
            for batches in predictor.batches:
                needs |= {position: [batches.position] for position in batches.effects}
            for position in self.moved_by(predictor) if predictor.centre.any() else ():
                power_of = self.family.parameters[position].power_of if predictor.is_life else None
                powers = [self.family.names.index(power_of)] if power_of else []
                needs[position] = [*needs.get(position, ()), *predictor.coefficients, *powers]
        return needs

    def moved_by(self, predictor: Predictor) -> list[int]:
        """The family's parameters that differ between conditions because of it."""
        return time_carriers(self.family, predictor.cause) if predictor.position is None else [predictor.position]

    @cached_property
    def moved(self) -> frozenset[int]:
        """The positions of the family's parameters that differ between conditions."""
        return frozenset(position for predictor in self.predictors for position in self.moved_by(predictor))

    @property
    def intercepts(self) -> list[str]:
        """The family's parameters that a term moves. Without a condition, each is its value with every term at 0."""
        moving = [predictor for predictor in self.predictors if predictor.columns]
        return [self.family.names[position] for predictor in moving for position in self.moved_by(predictor)]

    def line(self, position: int, u: Point | list[Value]) -> Line:
        """For a position in `needs`. It does not read the value at that position."""
        offset: Value = 0.0
        for predictor in self.predictors:
            if position in predictor.coefficients:
                index = position - predictor.first
                later = [u[other] for other in predictor.coefficients[index + 1 :]]
                return combination(predictor.mixing[index, index + 1 :], later), np.log(predictor.mixing[index, index])
            for batches in predictor.batches:
                if position in batches.effects:
                    return 0.0, batches.log_unit(batches.effects.index(position), u)
            if position in self.moved_by(predictor) and predictor.centre.any():
                power = self.family.time_power(position, tuple(u)) if predictor.is_life else 1.0
                offset = offset - power * predictor.at_centre(u)
        return (0.0, offset) if self._parameter(position).per_time else (offset, 0.0)

    def literal_at(self, position: int, u: Point) -> Value:
        if position not in self.needs:
            return u[position]
        return to_literal(self._parameter(position), self.line(position, u), u[position])

    def _parameter(self, position: int) -> Parameter:
        first = self.positions.start
        return self.family.parameters[position] if position < first else self.parameters[position - first]

    def working(self, literal: Mapping[int, Value]) -> Point:
        """The inverse of `literal_at`, for every position."""
        u = [literal[position] for position in range(self.positions.stop)]
        # Each depends only on later ones, on an SD and on a shape, and the last two are the same either way.
        for position in sorted(self.needs, reverse=True):
            u[position] = to_working(self._parameter(position), self.line(position, u), u[position])
        return tuple(u)


@lru_cache(maxsize=64)
def one_population(family: Distribution) -> LinearModel:
    """Shared, so that a small fit need not work out again what it lacks."""
    return LinearModel(family, (), ())


@dataclass(frozen=True, eq=False)
class Regression(LinearModel):
    """A linear model with the conditions of its rows."""

    conditions: Conditions
    bases: tuple[np.ndarray, ...]  # each predictor's, at the conditions
    known: dict[int, float]  # the fixed coefficients, by position
    factors: frozenset[str]  # covariates that have levels
    met: np.ndarray  # (rows, steps): whether any unit lived to see that step
    first_conditions: Conditions | None = None  # where an earlier fit set the columns: its own, which have every level

    @property
    def row_family(self) -> Distribution:
        """The family whose parameters `assembled` gives."""
        return self.on_clocks(self.conditions.steps) if self.has_clocks else self.family

    def on_clocks(self, steps: int) -> Distribution:
        return (each_exposed if self.family.causes else exposed)(self.family, steps)

    @cached_property
    def log_starts(self) -> np.ndarray:
        """(steps after the first, rows)."""
        return np.log(self.conditions.start[:, 1:]).T

    @cached_property
    def level_of_row(self) -> dict[Batches, np.ndarray]:
        return {batches: level_of_each_row(batches.covariate, self.conditions) for batches in self.batches}

    def assembled(self, u: Sequence[Value], linear: Sequence[Sequence[Value]], log_starts: Sequence[Value]) -> Point:
        """The parameters of `row_family`, from each predictor's value in each step. On arrays or tensors."""
        own, lives = list(u[: len(self.family.parameters)]), {}
        for predictor, by_step in zip(self.predictors, linear, strict=True):
            if (position := predictor.position) is None:
                lives[predictor.cause] = by_step
            else:
                own[position] = _moved(self.family.parameters[position], own[position], by_step[0])
        if not lives:
            return tuple(own)
        common = lives.get(None, [0.0] * (len(log_starts) + 1))
        for cause in range(len(self.family.causes) or 1):
            own += map(operator.add, common, lives[cause]) if cause in lives else common
        return (*own, *log_starts)

    def by_row(self, u: Point, rows: np.ndarray | slice = slice(None), effects: Sequence[np.ndarray] = ()) -> Point:
        """`assembled` for these rows of the conditions, which are a new last axis.

        `effects` stand in for those of `u`: the literal ones of each of `batches`, with its levels as the last axis.
        """
        given = dict(zip(self.batches, effects, strict=False))

        def effects_of(batches: Batches) -> np.ndarray:
            levels = self.level_of_row[batches][rows]
            return given[batches].take(levels, axis=-1) if given else batches.effects_at(levels, u)

        linear = []
        for predictor, basis in zip(self.predictors, self.bases, strict=True):
            weights = np.stack(np.broadcast_arrays(*predictor.weights(u)), axis=-1)
            steps, shifts = self.conditions.steps if predictor.is_life else 1, list(map(effects_of, predictor.batches))
            # In older pickles, a column for each batch follows those that have weights.
            linear.append([sum(shifts, weights @ basis[: weights.shape[-1], rows, step]) for step in range(steps)])
        own = [value[..., None] if np.ndim(value) else value for value in u[: len(self.family.parameters)]]
        return self.assembled(own, linear, list(self.log_starts[:, rows]))


def time_carriers(family: Distribution, cause: int | None = None) -> list[int]:
    """The parameters that take up a change of the time unit, for all causes or one; none if there is no scale."""
    if cause is not None:
        own = family.components[cause]
        carriers = [own.positions[index] for index in time_carriers(own.family)]
        shared = any(set(carriers) & set(other.positions) for other in family.components if other is not own)
        return [] if shared else carriers
    return [index for index, parameter in enumerate(family.parameters) if parameter.time_power and family.scales]


def to_literal(parameter: Parameter, line: Line, working: Value) -> Value:
    return _moved(parameter, lm.exp(line[1]) * working, line[0])


def to_working(parameter: Parameter, line: Line, literal: Value) -> Value:
    return _moved(parameter, literal, -line[0]) * lm.exp(-line[1])


def log_stretch(parameter: Parameter, line: Line, working: Value) -> Value:
    """The log derivative of the literal parameter in the working one, both in their natural units."""
    if parameter.upper == 1:
        return 2 * (to_literal(parameter, line, working) - working) - line[0]
    return line[1] + (to_literal(parameter, line, working) - working if parameter.logged else 0.0)


def _moved(parameter: Parameter, held: Value, by: Value) -> Value:
    """A share moves on the logit scale, and any other parameter as it is held."""
    if parameter.upper == 1:
        return -lm.softplus(lm.log1mexp(held) - held - by)
    return held + by

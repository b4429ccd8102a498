"""One formula's linear predictor, in centred and orthogonal columns.

An uncentred Arrhenius term correlates with the intercept at -0.999, and a term with its square as closely. So the
model's vector holds *working* coefficients, of columns that are orthogonal and have a root mean square of 1. The
*literal* ones, which users see and state priors for, are a triangular mixture of those.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.codes import NOT_IDENTIFIABLE
from ...likelihoods.conditions import Conditions, Level
from ...likelihoods.errors import DataError
from ...likelihoods.families.formulas import Point
from ...likelihoods.logmath import Value
from .columns import Column, offset_of
from .formula import Formula

_COLLINEAR = 1e-7  # the share of a column's length that those before it leave unexplained


@dataclass(frozen=True, eq=False)
class Batches:
    """A random effect for each level of a covariate. The SD comes first in the model's vector, then the effects."""

    covariate: str
    levels: list[Level]
    position: int
    information: np.ndarray  # roughly, the precision with which each level's own data give its effect
    spread: float = 1.0  # roughly, the SD of one failure's evidence on an effect

    @property
    def effects(self) -> range:
        return range(self.position + 1, self.position + 1 + len(self.levels))

    def log_unit(self, index: int, u: Point | list[Value]) -> Value:
        return log_unit(u[self.position], np.log(self.information[index]))

    def log_units(self, u: Point, indices: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Of these levels, which are a new last axis."""
        return np.asarray(log_unit(np.expand_dims(u[self.position], -1), np.log(self.information[indices])))

    def effect(self, index: int, u: Point | list[Value]) -> Value:
        """One level's literal effect. On arrays or tensors."""
        return u[self.effects[index]] * lm.exp(self.log_unit(index, u))

    def effects_at(self, indices: np.ndarray, u: Point) -> np.ndarray:
        """The literal effects of these levels, which may repeat, and are a new last axis."""
        distinct, place = np.unique(indices, return_inverse=True)
        working = [u[self.position + 1 + index] for index in distinct.tolist()]
        if len(set(map(np.shape, working))) > 1:
            working = list(np.broadcast_arrays(*working))
        literal = np.moveaxis(np.array(working), 0, -1) * np.exp(self.log_units(u, distinct))
        return np.asarray(literal.take(place, axis=-1))


def log_unit(log_sd: Value, log_information: Value) -> Value:
    """The log of an effect's posterior SD, roughly. In this unit neither few data nor many leave a funnel."""
    return log_sd - lm.softplus(2 * log_sd + log_information) / 2


@dataclass(frozen=True, eq=False)
class Predictor:
    formula: Formula
    position: int | None  # of the parameter that it adds to; None for life
    columns: list[Column]
    first: int  # where its coefficients start in the model's vector
    batches: list[Batches]
    centre: np.ndarray  # of each column and then of the offset; 0 where no parameter can take up the shift
    mixing: np.ndarray  # literal = mixing @ working
    cause: int | None = None  # for the life of one competing cause, its index

    @property
    def is_life(self) -> bool:
        return self.position is None

    @property
    def coefficients(self) -> range:
        return range(self.first, self.first + len(self.columns))

    def raw(self, conditions: Conditions) -> np.ndarray:
        """(columns and the offset, rows, steps)."""
        return np.array([*(column.of(conditions) for column in self.columns), offset_of(self.formula, conditions)])

    def basis(self, conditions: Conditions, raw: np.ndarray | None = None) -> np.ndarray:
        """(working columns and the offset, rows, steps)."""
        centred = (self.raw(conditions) if raw is None else raw) - self.centre[:, None, None]
        centred[:-1] = (self.mixing.T @ centred.reshape(len(centred), -1)[:-1]).reshape(centred[:-1].shape)
        return centred

    def weights(self, u: Point | list[Value]) -> list[Value]:
        """What multiplies each column of `basis`."""
        return [*(u[position] for position in self.coefficients), 1.0]

    def at_centre(self, u: Point | list[Value]) -> Value:
        """The literal predictor at the centre, which the family's own parameter has taken up."""
        return combination([*(self.centre[:-1] @ self.mixing), self.centre[-1]], self.weights(u))


def combination(factors: Collection[float], values: list[Value]) -> Value:
    """On arrays or tensors. A value with no factor, or a factor of 0, is not touched."""
    return sum((float(factor) * value for factor, value in zip(factors, values, strict=False) if factor), 0.0)


def orthogonalised(
    predictor: Predictor,
    raw: np.ndarray,
    at_failures: np.ndarray,
    at_units: np.ndarray,
    fixed: list[bool],
    centred: bool,
) -> Predictor:
    """The weights are (rows, steps). The centre is that of the failures; the scale also counts the survivors."""
    flat = raw.reshape(len(raw), -1)
    centre = flat @ at_failures.ravel() if centred else np.zeros(len(raw))
    free, mixing = np.flatnonzero(~np.array(fixed, bool)), np.eye(len(fixed))
    if len(free):
        root = np.sqrt((at_failures + at_units).ravel() / 2)
        factor = triangular_factor((flat[free] - centre[free, None]) * root)
        names = [f"{predictor.formula.response}[{predictor.columns[index]}]" for index in free]
        require_distinct(factor, names, np.abs(flat[free]).max(axis=1))
        mixing[free[:, None], free] = np.linalg.inv(factor * np.sign(factor.diagonal())[:, None])
    return replace(predictor, centre=centre, mixing=mixing)


def triangular_factor(columns: np.ndarray) -> np.ndarray:
    """R of the QR decomposition; `columns` holds one in each row."""
    if len(columns) == 1:
        return np.sqrt(columns @ columns.T)
    return np.asarray(np.linalg.qr(columns.T, mode="r"))


def require_distinct(factor: np.ndarray, names: list[str], sizes: np.ndarray) -> None:
    """`factor` is R of the centred columns' QR, and `sizes` their largest values before centring."""
    lengths = np.sqrt((factor * factor).sum(axis=0))
    for index, name in enumerate(names):
        if lengths[index] <= 1e-12 * sizes[index]:
            raise DataError(
                NOT_IDENTIFIABLE(
                    f"{name} is the same for every unit, so its effect cannot be seen. Drop it, fix it or give it a "
                    "prior."
                )
            )
        if index >= len(factor) or abs(factor[index, index]) < _COLLINEAR * lengths[index]:
            shares = np.abs(np.linalg.solve(factor[:index, :index], factor[:index, index])) * lengths[:index]
            others = [names[other] for other in np.flatnonzero(shares > 1e-6 * lengths[index])]
            raise DataError(
                NOT_IDENTIFIABLE(
                    f"{name} is collinear with {' and '.join(others)}: these conditions cannot tell their effects "
                    "apart. Drop one of the terms, or fix its coefficient."
                )
            )

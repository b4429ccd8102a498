"""What every kind of test plan does. Each kind is a subclass in this folder."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ..families.distribution import Distribution
from ..families.formulas import Point
from ..logmath import Value
from ..rows import Rows


class Batch(NamedTuple):
    """All that a batch of tests recorded."""

    rows: Rows
    removed: np.ndarray | None = None  # (batch, failures), for progressive Type-II plans
    pieces: tuple["Batch", ...] = ()  # of a combined test
    causes: tuple[str, ...] = ()  # the names for each block's `cause`

    def take(self, index: np.ndarray) -> "Batch":
        removed = None if self.removed is None else self.removed[index]
        return Batch(self.rows.take(index), removed, tuple(piece.take(index) for piece in self.pieces), self.causes)


class Procedure(ABC):
    """A test plan. `n` counts the units, or groups, put on test."""

    kind: ClassVar[str]  # its name in checkpoints and, in lower case, in saved fits
    n: int

    @property
    def sequence(self) -> str:
        """That of the samples that it draws. It is empty for separate lifetimes."""
        return ""

    @property
    def own_parameters(self) -> dict[str, Value]:
        """Those of a model's parameters that belong to the plan, and not to the lifetimes."""
        return {}

    @property
    def set_times(self) -> tuple[float, ...]:
        """The times at which the plan stops a test, or changes its course."""
        return ()

    def given(self, values: Mapping[str, Value]) -> "Procedure":
        """The plan with `own_parameters` taken from these, each a scalar or a (size, 1) array."""
        return self

    @property
    @abstractmethod
    def width(self) -> int:
        """About how many rows one simulated sample needs."""

    @abstractmethod
    def simulate(self, family: Distribution, u: Point, size: int, rng: np.random.Generator) -> Batch:
        """A batch of samples. Each parameter in `u` is a scalar or a (size, 1) array."""

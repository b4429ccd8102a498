"""A prior on an end of the lifetimes, over just the range that earlier data allow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...likelihoods.logmath import Value
from .distributions import Hyper, Prior


@dataclass(frozen=True, repr=False)
class Narrowed(Prior):
    """Its density and its draws are unchanged: the likelihood of those data is zero elsewhere."""

    inner: Prior
    lower: float
    upper: float

    def __post_init__(self) -> None:
        pass

    @property
    def proper(self) -> bool:  # type: ignore[override]
        return self.inner.proper

    def hypers(self) -> dict[str, Hyper]:
        return self.inner.hypers()

    def updated(self, **hypers: Value) -> Self:
        return replace(self, inner=self.inner.updated(**hypers))

    def given(self, values: Mapping[str, Value]) -> Prior:
        return replace(self, inner=self.inner.given(values))

    def support(self) -> tuple[Value, Value]:
        return self.lower, self.upper

    def log_density(self, x: Value, log_x: Value) -> Value:
        return self.inner.log_density(x, log_x)

    def draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        return self.inner.draw(rng, size)

    def __repr__(self) -> str:
        return repr(self.inner)

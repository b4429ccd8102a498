"""A univariate PyMC distribution as a prior. Imported only when the user passes one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import _default_transform

from ...likelihoods import logmath as lm
from ...likelihoods.errors import DataError
from ...likelihoods.logmath import Value
from ..priors import Hyper, Prior


@dataclass(frozen=True, repr=False, eq=False)
class PyMCPrior(Prior):
    distribution: Any

    def __post_init__(self) -> None:
        variable = self.distribution
        if variable.owner is None or variable.ndim or not variable.dtype.startswith("float") or variable.name:
            raise DataError("A PyMC prior must be continuous, scalar and unnamed, like pm.Weibull.dist(2, 100).")
        if "flat" in self._name.lower():
            raise DataError("A PyMC prior must be proper. For an improper one use lb.LogFlat().")

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def _name(self) -> str:
        op = self.distribution.owner.op
        return str(getattr(op, "_print_name", (type(op).__name__,))[0])

    def _hypers(self) -> dict[str, Hyper]:
        return {}

    def _given(self, values: Any) -> Prior:
        return self

    def _with(self, **hypers: Value) -> Prior:
        return self

    @cached_property
    def _ends(self) -> tuple[float, float]:
        node = self.distribution.owner
        transform = _default_transform(node.op, self.distribution)
        if transform is None:
            return -np.inf, np.inf
        ends = np.sort(transform.backward(pt.as_tensor(np.array([-800.0, 800.0])), *node.inputs).eval())
        return float(ends[0]), float(ends[1])

    def _support(self) -> tuple[Value, Value]:
        return self._ends

    @cached_property
    def _compiled(self) -> Callable[[np.ndarray], np.ndarray]:
        x = pt.dvector()
        return pm.pytensorf.compile([x], pm.logp(self.distribution, x))

    def _log_density(self, x: Value, log_x: Value) -> Value:
        if lm.is_tensor(x):
            return pm.logp(self.distribution, x)
        return self._compiled(np.ravel(x).astype(float)).reshape(np.shape(x))

    def _draw(self, rng: np.random.Generator, size: Any) -> np.ndarray:
        draws = pm.draw(self.distribution, int(np.prod(size or 1)), random_seed=int(rng.integers(2**31)))
        return np.reshape(draws, size or ())

    def __getstate__(self) -> dict[str, Any]:
        return {"distribution": self.distribution}

    def __repr__(self) -> str:
        return f"PyMC {self._name}"

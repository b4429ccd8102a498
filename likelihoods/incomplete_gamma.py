"""The incomplete gamma functions for PyTensor, with a cheap derivative in the shape. Imported only for tensors.

PyTensor's own derivative is a pair of series that take over a minute to compile. A central
difference compiles at once, and NUTS is exact for any deterministic gradient.
"""

from typing import Any

import pytensor.scalar as ps
from pytensor.tensor.elemwise import Elemwise


class _Differenced:
    sign: int

    def grad(self: Any, inputs: Any, grads: Any) -> list[Any]:
        (shape, x), (outer,) = inputs, grads
        step = 1e-5 * shape / ps.sqrt(1 + shape)
        by_shape = (self(shape + step, x) - self(shape - step, x)) / (2 * step)
        return [outer * by_shape, outer * self.sign * ps.exp((shape - 1) * ps.log(x) - x - ps.gammaln(shape))]

    def pullback(self, inputs: Any, outputs: Any, grads: Any) -> list[Any]:
        """PyTensor 3's name for `grad`."""
        return self.grad(inputs, grads)


class _Lower(_Differenced, ps.math.GammaInc):
    sign = 1


class _Upper(_Differenced, ps.math.GammaIncC):
    sign = -1


_TYPING = [] if hasattr(ps.math.GammaInc, "resolve_dtypes") else [ps.upgrade_to_float]  # PyTensor 2 needs it stated
gammainc, gammaincc = Elemwise(_Lower(*_TYPING)), Elemwise(_Upper(*_TYPING))

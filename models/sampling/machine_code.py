"""Compile a printed density with Numba, and hand it to nutpie as a C function, which runs on every core.

Nearly all of Numba's time on Python source goes into finding types. Here everything is a float, so the steps are
given to it as instructions (an `intrinsic`), which compile ten times as fast.
"""

import ctypes
import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.types import CPointer, float64, int64, uint64
from numba.extending import get_cython_function_address, intrinsic
from nutpie.compile_pymc import CompiledPyMCModel
from scipy import LowLevelCallable
from scipy.special import cython_special

from .scalar_code import Loop, Program, Term
from .scalar_ops import COMPARISONS, ELEMENTARY, SPECIAL, Unprintable

_FLOATS = CPointer(float64)
_FLOAT, _INDEX, _INT = ir.DoubleType(), cgutils.intp_t, ir.IntType(32)
_STEP_BACK = 3  # nutpie reads 0 as success, and a positive status as a point to step back from


@dataclasses.dataclass(frozen=True)
class Density:
    program: Program
    function: CFunc

    def at(self, z: np.ndarray, data: Mapping[str, np.ndarray]) -> tuple[float, np.ndarray]:
        """The log density and its gradient, as the sampler gets them."""
        value, gradient = np.empty(1), np.empty(len(self.program.gradient))
        arrays = (np.array(z, dtype=float).reshape(gradient.shape), gradient, value, self.program.packed(data))
        self.function.ctypes(len(z), *(array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays))
        return float(value[0]), gradient

    def for_nutpie(self, data: Mapping[str, np.ndarray], start: Callable[[int], np.ndarray]) -> CompiledPyMCModel:
        # The other fields differ between versions of nutpie, and are not needed to sample.
        fields: dict[str, Any] = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel)) | {
            "compiled_logp_func": self.function,
            "compiled_expand_func": _nothing_to_expand(),
            "initial_point_func": start,
            "user_data": self.program.packed(data),
            "n_expanded": 0,
            "shape_info": ([], [], []),
            "_n_dim": len(self.program.gradient),
            "_coords": {},
        }
        return CompiledPyMCModel(**fields)


def compiled(program: Program) -> Density:
    def write(context: BaseContext, builder: ir.IRBuilder, _: object, pointers: list[ir.Value]) -> ir.Value:
        return _Writer(program, context, builder, *pointers).run()

    # The result is the sum of the density and its gradient, which is finite only if they all are.
    steps: Callable[..., float] = intrinsic(
        lambda _, z, gradient, value, data: (float64(z, gradient, value, data), write)
    )

    @numba.cfunc(int64(uint64, _FLOATS, _FLOATS, _FLOATS, _FLOATS), error_model="numpy")
    def density(size: int, z: object, gradient: object, value: object, data: object) -> int:
        return 0 if math.isfinite(steps(z, gradient, value, data)) else _STEP_BACK

    return Density(program, density)


@cache
def _nothing_to_expand() -> CFunc:
    """nutpie asks for the model's variables at each draw. Only the coordinates are wanted, and it keeps those."""
    return numba.cfunc(int64(uint64, uint64, _FLOATS, _FLOATS, _FLOATS))(lambda size, wanted, z, out, data: 0)


@cache
def _address(name: str) -> int:
    """SciPy's C function of this name for real arguments. It takes one more, Cython's own, which it ignores."""
    for exported in cython_special.__pyx_capi__:
        if re.fullmatch(rf"(__pyx_fuse_\d+)?{name}", exported):
            signature = LowLevelCallable.from_cython(cython_special, exported).signature
            if re.fullmatch(r"double \((double, )+int \w+\)", signature):
                return get_cython_function_address(cython_special.__name__, exported)
    raise Unprintable(f"SciPy has no C function for {name}")


@dataclasses.dataclass
class _Writer:
    """Writes one instruction for each step of a program."""

    program: Program
    context: BaseContext
    builder: ir.IRBuilder
    z: ir.Value
    gradient: ir.Value
    value: ir.Value
    data: ir.Value
    known: dict[Term, ir.Value] = dataclasses.field(default_factory=dict)

    def run(self) -> ir.Value:
        for step in self.program.steps:
            if isinstance(step, Loop):
                self._loop(step)
            else:
                self.known[step] = self._term(step)
        check = self.known[self.program.value]
        self.builder.store(check, self.value)
        for index, slope in enumerate(self.program.gradient):
            self.builder.store(self.known[slope], self.builder.gep(self.gradient, [_INDEX(index)]))
            check = self.builder.fadd(check, self.known[slope])
        return check

    def _read(self, array: ir.Value, index: int) -> ir.Value:
        return self.builder.load(self.builder.gep(array, [_INDEX(index)]))

    def _loop(self, loop: Loop) -> None:
        builder, names = self.builder, self.program.blocks[loop.block]
        edge = len(self.program.scalars) + loop.block
        start, end = (builder.fptosi(self._read(self.data, index), _INDEX) for index in (edge, edge + 1))
        totals = {term: cgutils.alloca_once_value(builder, _FLOAT(0)) for term in loop.sums}
        with cgutils.for_range_slice(builder, start, end, _INDEX(len(names))) as (offset, _):
            row = builder.gep(self.data, [offset])
            for term in loop.body:
                self.known[term] = self._read(row, names.index(term.vector)) if term.vector else self._term(term)
            for term, total in totals.items():
                builder.store(builder.fadd(builder.load(total), self.known[term.operands[0]]), total)
        self.known |= {term: builder.load(total) for term, total in totals.items()}

    def _term(self, term: Term) -> ir.Value:
        builder, name, x = self.builder, term.operation, [self.known[operand] for operand in term.operands]
        if name == "number":
            return _FLOAT(term.constant)
        if name in ("coordinate", "scalar"):
            return self._read(self.z if name == "coordinate" else self.data, term.index)
        if name == "Switch":
            return builder.select(builder.fcmp_unordered("!=", x[0], _FLOAT(0)), x[1], x[2])
        if name == "Trunc":
            return builder.call(builder.module.declare_intrinsic("llvm.trunc", [_FLOAT]), x)
        if name in COMPARISONS:
            compare = builder.fcmp_unordered if name == "NEQ" else builder.fcmp_ordered  # NaN is only ever unequal
            return builder.uitofp(compare(COMPARISONS[name], *x), _FLOAT)
        if name in ELEMENTARY:
            return self.context.get_function(ELEMENTARY[name], float64(*[float64] * len(x)))(builder, x)
        if name in SPECIAL:
            kind = ir.FunctionType(_FLOAT, [*[_FLOAT] * len(x), _INT]).as_pointer()
            return builder.call(builder.inttoptr(_INDEX(_address(SPECIAL[name])), kind), [*x, _INT(0)])
        plain = {"Add": builder.fadd, "Sub": builder.fsub, "Mul": builder.fmul, "TrueDiv": builder.fdiv}
        return builder.fneg(*x) if name == "Neg" else plain[name](*x)

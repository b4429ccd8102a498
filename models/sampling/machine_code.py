"""Compile a printed density with LLVM, and hand it to nutpie as a C function, which runs on every core.

Numba's own front end, which would find the types, takes longer to start than all of this takes to run.
"""

import ctypes
import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from nutpie.compile_pymc import CompiledPyMCModel

from .c_functions import processor_features
from .instructions import FLOAT, INDEX, Writer
from .scalar_code import Program
from .scalar_ops import Unprintable

_FLOATS, _STATUS = FLOAT.as_pointer(), ir.IntType(64)
_CALLED_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_size_t, *[ctypes.c_void_p] * 4)
_STEP_BACK = 3  # nutpie reads 0 as success, and a positive status as a point to step back from


class CFunction(NamedTuple):
    address: int
    engine: binding.ExecutionEngine  # owns the code, which must outlive every use of the address


@dataclasses.dataclass(frozen=True)
class Density:
    program: Program
    function: CFunction
    expand: CFunction

    def at(self, z: np.ndarray, data: Mapping[str, np.ndarray]) -> tuple[float, np.ndarray]:
        """The log density and its gradient, as the sampler gets them."""
        value, gradient = np.empty(1), np.empty(self.program.dimension)
        arrays = (np.array(z, dtype=float).reshape(gradient.shape), gradient, value, self.program.packed(data))
        _CALLED_FROM_PYTHON(self.function.address)(len(z), *(array.ctypes.data for array in arrays))
        return float(value[0]), gradient

    def for_nutpie(self, data: Mapping[str, np.ndarray], start: Callable[[int], np.ndarray]) -> CompiledPyMCModel:
        # The other fields differ between versions of nutpie, and are not needed to sample.
        fields: dict[str, Any] = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel)) | {
            "compiled_logp_func": self.function,
            "compiled_expand_func": self.expand,
            "initial_point_func": start,
            "user_data": self.program.packed(data),
            "n_expanded": 0,
            "shape_info": ([], [], []),
            "_n_dim": self.program.dimension,
            "_coords": {},
        }
        return CompiledPyMCModel(**fields)


def compiled(program: Program) -> Density:
    """This leans on the insides of SciPy and LLVM, which a new version or a locked-down machine may break."""
    try:
        return _through_llvm(program)
    except (AttributeError, ImportError, LookupError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise Unprintable(f"no machine code: {error}") from error


def _through_llvm(program: Program) -> Density:
    module = ir.Module()
    density = ir.Function(module, ir.FunctionType(_STATUS, [INDEX, *[_FLOATS] * 4]), "density")
    builder = ir.IRBuilder(density.append_basic_block())
    # This is the sum of the density and its gradient, which is finite only if they all are.
    total = Writer(program, builder, *density.args[1:]).run()
    is_finite = builder.fcmp_ordered("==", builder.fsub(total, total), FLOAT(0))
    builder.ret(builder.select(is_finite, _STATUS(0), _STATUS(_STEP_BACK)))
    # nutpie asks for the model's variables at each draw. Only the coordinates are wanted, and it keeps those.
    expand = ir.Function(module, ir.FunctionType(_STATUS, [INDEX, INDEX, *[_FLOATS] * 3]), "expand")
    ir.IRBuilder(expand.append_basic_block()).ret(_STATUS(0))

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(features=processor_features(), opt=2, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
    engine.finalize_object()
    return Density(program, *(CFunction(engine.get_function_address(each.name), engine) for each in (density, expand)))

"""Where the C functions are that a compiled density calls."""

import ctypes
import re
from functools import cache

from llvmlite import binding
from numba.extending import get_cython_function_address
from scipy import LowLevelCallable
from scipy.special import cython_special

from .scalar_code import LANES
from .scalar_ops import Unprintable


@cache
def processor_features() -> str:
    """AVX2 and FMA where it has them, and otherwise LLVM's defaults for this kind of processor."""
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # it cannot tell
        return ""
    return "+avx2,+fma" if features.get("avx2") and features.get("fma") else ""


@cache
def vector_address(name: str, operands: int) -> int | None:
    """The GNU C library's version of this function for all lanes at once, if this machine has and can run it."""
    if not processor_features():
        return None
    try:
        function = ctypes.CDLL("libmvec.so.1")[f"_ZGVdN{LANES}{'v' * operands}_{name}"]
    except (AttributeError, OSError):
        return None
    return ctypes.cast(function, ctypes.c_void_p).value


@cache
def special_address(name: str) -> int:
    """SciPy's C function of this name for real arguments. It takes one more, Cython's own, which it ignores."""
    for exported in cython_special.__pyx_capi__:
        if re.fullmatch(rf"(__pyx_fuse_\d+)?{name}", exported):
            signature = LowLevelCallable.from_cython(cython_special, exported).signature
            if re.fullmatch(r"double \((double, )+int \w+\)", signature):
                return get_cython_function_address(cython_special.__name__, exported)
    raise Unprintable(f"SciPy has no C function for {name}")

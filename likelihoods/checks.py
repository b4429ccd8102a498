"""Turn users' numbers into checked arrays and scalars."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sized
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .codes import BAD_VALUE, CONFLICTING_INPUT, WRONG_TYPE
from .errors import DataError, quoted

Numbers = ArrayLike | Iterable[float | None]  # a list, an array, or a column of any table library
Floats = NDArray[np.float64]  # a scalar of NumPy's, where the input was one
Seed = int | np.random.Generator | None

MAX_COUNT = 10**12
_CLOCK_TYPES = (dt.timedelta, dt.date, dt.time, np.timedelta64, np.datetime64)
_CLOCK_REMEDY = (
    "Convert to plain numbers in one unit, such as durations / np.timedelta64(1, 'h') or "
    "(end - start) / np.timedelta64(1, 'D'); or give the table to lb.read, which reads durations in hours."
)


def numbers(values: Any, name: str) -> np.ndarray:
    """A one-dimensional float copy of a list, array or Series."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "fiub":
        return values.astype(float)
    if isinstance(values, str | bytes | Mapping | set) or not np.iterable(values):
        raise DataError(WRONG_TYPE(f"{name} must be a list, array or Series of numbers, not {quoted(values)}."))
    if not isinstance(values, Sized):
        values = list(values)
    if _holds_clock_values(values):
        raise DataError(WRONG_TYPE(f"{name} holds durations or dates, whose unit would be lost. {_CLOCK_REMEDY}"))
    if getattr(getattr(values, "dtype", None), "kind", "f") == "c":
        raise DataError(WRONG_TYPE(f"{name} has type {values.dtype}. Convert it to plain numbers, such as hours."))
    if np.ma.is_masked(values):
        values = values.astype(float).filled(np.nan)
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        for position, value in enumerate(values):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise DataError(BAD_VALUE(f"{name}[{position}] is {quoted(value)}, which is not a number.")) from None
        raise DataError(WRONG_TYPE(f"{name} must be a flat list of numbers.")) from None
    if array.ndim != 1:
        raise DataError(WRONG_TYPE(f"{name} has shape {array.shape}. Give one flat list of numbers."))
    return array


def floats(values: Any, name: str) -> Floats:
    """As `numbers`, in any shape."""
    return numbers(np.ravel(values), name).reshape(np.shape(values))


def _holds_clock_values(values: Any) -> bool:
    """NumPy would turn these into counts of whatever tick their library keeps, often nanoseconds."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError, OverflowError):
        return False  # not numbers at all, which the caller reports
    if array.dtype.kind == "O":
        return any(issubclass(kind, _CLOCK_TYPES) for kind in set(map(type, array.flat)))
    return array.dtype.kind in "mM"


def require(good: np.ndarray, values: np.ndarray, name: str, rule: str) -> None:
    """Name the first value that breaks a rule, and its position."""
    if not good.all():
        position = int(np.argmin(good))
        raise DataError(BAD_VALUE(f"{name}[{position}] is {values[position]:.10g} (positions count from 0): {rule}."))


def times(values: Any, name: str) -> np.ndarray:
    array = numbers(values, name)
    require((array > 0) & (array < np.inf), array, name, "a time must be positive and finite")
    return array


def counts(values: Any, name: str) -> np.ndarray:
    array = numbers(values, name)
    good = (array >= 0) & (array <= MAX_COUNT) & (array == np.floor(array))
    require(good, array, name, f"a count must be a whole number from 0 to {MAX_COUNT:.0e}")
    return array.astype(np.int64)


def same_length(**arrays: Sized) -> None:
    (first, reference), *others = arrays.items()
    for name, array in others:
        if len(array) != len(reference):
            raise DataError(
                CONFLICTING_INPUT(
                    f"{first} has {len(reference)} values but {name} has {len(array)}. Give one of each per row."
                )
            )


def finite(value: Any, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, _CLOCK_TYPES):
        raise DataError(WRONG_TYPE(f"{name} is a duration or a date, whose unit would be lost. {_CLOCK_REMEDY}"))
    if isinstance(value, np.floating):  # a short one would overflow the limit below
        value = float(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < 1e308):
        raise DataError(BAD_VALUE(f"{name} must be a finite number, not {quoted(value)}."))
    return float(value)


def positive(value: Any, name: str) -> float:
    if finite(value, name) <= 0:
        raise DataError(BAD_VALUE(f"{name} must be positive, not {quoted(value)}."))
    return float(value)


def probability(value: Any, name: str) -> float:
    if not 0 < finite(value, name) < 1:
        raise DataError(BAD_VALUE(f"{name} must lie strictly between 0 and 1 (0.95 for 95%), not {quoted(value)}."))
    return float(value)


def whole(value: Any, name: str, least: int = 0, most: int = MAX_COUNT) -> int:
    if finite(value, name) != math.floor(value) or not least <= int(value) <= most:
        raise DataError(BAD_VALUE(f"{name} must be a whole number from {least} to {most:,}, not {quoted(value)}."))
    return int(value)


def seed_or_fresh(seed: Any) -> int:
    """The user's seed, or a new one that can be reported and reused."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**31))
    # An integer is never compared as a float, which would round it above 2^53.
    is_integer = isinstance(seed, Integral) and not isinstance(seed, bool | np.timedelta64)
    if not (is_integer or finite(seed, "seed").is_integer()) or seed < 0:
        raise DataError(BAD_VALUE(f"seed must be a whole number, 0 or more, not {quoted(seed)}."))
    return int(seed)

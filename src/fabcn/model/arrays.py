"""Small helpers for arrays, and the checks that every value entering the library passes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fabcn.model.foreign_arrays import check_foreign

Array = NDArray[Any]

TINY = 1e-300  # added to a divisor, it makes 0 / 0 zero and changes nothing else
SMALL = 1e-100  # likewise, where the quotient is multiplied further and must not overflow


def least_ratio(achieved: Array, required: Array) -> Array:
    """The least of achieved / required over the last axis; infinite if nothing is required."""
    count = np.count_nonzero(required)
    if count == required.size:
        return (achieved / required).min(axis=-1)
    if count == 0:
        return np.full(achieved.shape[:-1], np.inf)
    ratios = np.divide(achieved, required, out=np.full(achieved.shape, np.inf), where=required > 0)
    return ratios.min(axis=-1)


def geometric_mean(values: Array) -> Array:
    """Over the last axis."""
    return (values ** (1 / values.shape[-1])).prod(axis=-1)


def is_masked(value: object) -> bool:
    return hasattr(value, "mask") and bool(np.ma.is_masked(value))  # numpy.ma is slow to import


def finite_array(name: str, value: object, dtype: type = float) -> Array:
    """Return a read-only copy of `value`, which must hold finite numbers of kind `dtype`."""
    check_foreign(name, value)
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if given.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        kind = "complex or real" if dtype is complex else "real"
        raise ValueError(f"{name} must hold {kind} numbers, not {value!r:.60}")
    array: Array = given.astype(dtype, order="C")
    if is_masked(value) or np.count_nonzero(np.isfinite(array)) < array.size:
        raise ValueError(f"{name} holds NaN, infinity or a masked value")
    return read_only(array)


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def positive_number(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as one finite float above zero, or from zero up."""
    if type(value) is float and (0 < value < np.inf or (or_zero and value == 0)):
        return value  # every solve passes here
    array = finite_array(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    if array < 0 or (array == 0 and not or_zero):
        limits = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be {limits}, not {value}")
    return float(array)


def one_each(name: str, value: object, count: int, of: str, *, up_to: float = np.inf) -> Array:
    """Return one value in [0, up_to] for each device or user; a single value serves them all."""
    if type(value) is np.ndarray and value.dtype == float and value.ndim == 1:
        return _one_each_again(name, value.tobytes(), count, of, up_to)
    return _one_each(name, value, count, of, up_to)


@lru_cache(maxsize=64)  # every realisation of a scenario brings the same few
def _one_each_again(name: str, floats: bytes, count: int, of: str, up_to: float) -> Array:
    checked = _one_each(name, np.frombuffer(floats), count, of, up_to)
    return np.frombuffer(checked.tobytes())  # which nobody can make writeable


def _one_each(name: str, value: object, count: int, of: str, up_to: float) -> Array:
    array = finite_array(name, value)
    if array.shape not in ((), (1,), (count,)):
        raise ValueError(
            f"{name} must be one value or one per {of} ({count}), not shape {array.shape}"
        )
    values = array.ravel().tolist()  # lists are faster at this size
    if min(values) < 0 or max(values) > up_to:
        limits = "zero or positive" if up_to == np.inf else f"between 0 and {up_to:g}"
        raise ValueError(f"{name} must be {limits}, not {value}")
    return read_only(array.repeat(count // array.size))

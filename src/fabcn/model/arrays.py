"""Array types, and the checks that every value entering the library passes."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def for_each(function: Callable[..., Any], *numbers: Array) -> Any:
    """A function of plain floats, for one realisation; or the list of its results, for a block."""
    if numbers[0].ndim:
        return list(map(function, *(each.tolist() for each in numbers)))
    return function(*map(float, numbers))


def is_masked(value: object) -> bool:
    return hasattr(value, "mask") and bool(np.ma.is_masked(value))  # numpy.ma is slow to import


def finite_array(name: str, value: object, dtype: type = float) -> Array:
    """Return a read-only copy of `value`, which must hold finite numbers of kind `dtype`."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if given.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        kind = "complex or real" if dtype is complex else "real"
        raise ValueError(f"{name} must hold {kind} numbers, not {value!r:.60}")
    if is_masked(value) or np.count_nonzero(np.isfinite(given)) < given.size:
        raise ValueError(f"{name} holds NaN, infinity or a masked value")
    return read_only(np.array(given, dtype=dtype, order="C"))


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


def starts(groups: Array) -> Array:
    """The first member of each group, given the group of each: 0, 1, ... in order."""
    return _starts(tuple(groups.tolist()))


@lru_cache(maxsize=256)
def _starts(groups: tuple[int, ...]) -> Array:
    return read_only(np.searchsorted(groups, np.arange(groups[-1] + 1)))

"""The arithmetic of linear expressions.

An entry of an expression is a sum of terms, each a factor times one variable. The terms lie along a
last axis, so adding joins that axis, and indexing leaves it alone.
"""

from enum import IntEnum

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.typing import ArrayLike

from fabcn.model.arrays import Array, is_masked


class Kind(IntEnum):
    """What a variable is. Datasets and proof files hold these numbers."""

    ONE = 0  # a constant; or, if it is timed, a slot's time
    DEVICE_RATE = 1
    LEGACY_RATE = 2
    ENERGY = 3
    REFLECTION = 4
    POWER = 5
    REFLECTED = 6
    RECEIVED = 7  # over the first link; the other links follow


FRAME = -1  # the slot of whatever belongs to the whole frame
# `index` is the subcarrier, the device or the user. `timed` multiplies by the slot's time.
TERM = np.dtype(
    [("factor", float), ("kind", "i4"), ("slot", "i4"), ("index", "i4"), ("timed", bool)]
)

PRODUCT = (
    "it has a product of variables. Only x.time may multiply one, and only a power or the "
    "reflection of the same slot; x.reflected_power is the reflection times the received power"
)


def constants(value: ArrayLike) -> Array:
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "biuf":
        hint = "; a gain is abs(channel) ** 2" if numbers.dtype.kind == "c" else ""
        raise ValueError(f"variables go with real numbers, not {value!r:.50}{hint}")
    terms = np.zeros((*numbers.shape, 1), TERM)
    terms["factor"] = np.nan if is_masked(value) else numbers[..., None]
    terms["slot"] = FRAME
    return terms


def common_shape(*all_terms: Array) -> tuple[int, ...]:
    shapes = [terms.shape[:-1] for terms in all_terms]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"the shapes {' and '.join(map(str, shapes))} do not fit") from None


def summed(terms: Array, axis: int | tuple[int, ...] | None) -> Array:
    axes = range(terms.ndim - 1) if axis is None else normalize_axis_tuple(axis, terms.ndim - 1)
    terms = np.moveaxis(terms, axes, range(-len(axes) - 1, -1))
    kept = terms.shape[: -len(axes) - 1]
    return terms.reshape(*kept, np.prod(terms.shape[len(kept) :], dtype=int))


def product(left: Array, right: Array) -> Array:
    """Every term of one side times every term of the other, which has only numbers and times."""
    shape = common_shape(left, right)
    if (right["kind"] != Kind.ONE).any():
        left, right = right, left
    if (right["kind"] != Kind.ONE).any():
        raise ValueError(PRODUCT)
    left, right = left[..., :, None], right[..., None, :]
    terms = np.broadcast_to(left, (*shape, left.shape[-2], right.shape[-1])).copy()
    terms["factor"] *= right["factor"]
    if right["timed"].any():
        is_number = (left["kind"] == Kind.ONE) & ~left["timed"]
        of_same_slot = ~left["timed"] & (left["slot"] == right["slot"])
        if (right["timed"] & ~is_number & ~of_same_slot & (terms["factor"] != 0)).any():
            raise ValueError(PRODUCT)
        terms["slot"] = np.where(right["timed"], right["slot"], left["slot"])
        terms["timed"] |= right["timed"]
    return terms.reshape(*shape, left.shape[-2] * right.shape[-1])


def matrix_product(left: Array, right: Array) -> Array:
    shapes = left.shape[:-1], right.shape[:-1]
    if not all(len(shape) in (1, 2) for shape in shapes) or shapes[0][-1] != shapes[1][0]:
        raise ValueError(f"the shapes {shapes[0]} and {shapes[1]} do not fit in @")
    if len(shapes[1]) == 1:
        return summed(product(left, right), -1)
    return summed(product(left[..., None, :], right), -2)

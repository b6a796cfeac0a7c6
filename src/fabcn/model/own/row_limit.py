"""The limit on a user's rows, which is checked before they fill the memory."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from fabcn.errors import StudyError

MOST_ROWS = 1000  # besides those that bound one power. The solver's time grows with their cube
MANY_TERMS = 2**21  # fewer are quickly built, and their rows are then counted exactly

Shape = tuple[int, ...]


def check_count(name: str, total: int) -> None:
    if total > MOST_ROWS:
        raise StudyError(
            f"constraint {name}: with it there are {total:,} rows, and the limit is "
            f"{MOST_ROWS:,}. A row that bounds a single power does not count"
        )


def check_broadcast(shape: Shape, other: object) -> None:
    """Before an expression of this shape meets the other operand entry by entry."""
    shapes = shape, getattr(other, "shape", ())
    if math.prod(shapes[0]) * math.prod(shapes[1]) <= MANY_TERMS:
        return
    lengths: Shape = (1,)
    with suppress(ValueError):  # the operation itself says that they do not fit
        lengths = np.broadcast_shapes(*shapes)
    _check(shapes, math.prod(lengths) // max(lengths), max(lengths))


def check_matrix_product(shape: Shape, matrix: Any, summed_axis: int) -> None:
    """Before an expression of this shape is multiplied by a matrix, along this axis of it."""
    shapes = shape, getattr(matrix, "shape", ())
    if len(shapes[1]) != 2 or math.prod(shapes[0]) * math.prod(shapes[1]) <= MANY_TERMS:
        return
    if (numbers := np.asarray(matrix)).dtype != object:
        # A line with a single number only picks a variable, as the rows of a mask do.
        sums = np.count_nonzero(np.count_nonzero(numbers, summed_axis) > 1)
        length = numbers.shape[summed_axis]
        _check(shapes, math.prod(shape) // length * int(sums), length)


def _check(shapes: tuple[Shape, Shape], rows: int, length: int) -> None:
    if rows > MOST_ROWS and rows * length > MANY_TERMS:
        raise ValueError(
            f"the shapes {shapes[0]} and {shapes[1]} make {rows:,} rows of {length:,} terms, and "
            f"the limit is {MOST_ROWS:,} rows. If they are to be added up, add the numbers first"
        )

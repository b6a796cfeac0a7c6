"""Tells a column that meets a row by accident from one that does so on purpose.

`loadmat` and a table of one column give N numbers the shape (N, 1). Beside N variables they
broadcast to N x N entries, so that each variable meets every number, and nothing fails.
"""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.own.terms import Kind, common_shape


def doubt_in_comparison(left: Array, right: Array) -> str:
    """Empty, or why these two arrays of terms are unlikely to be meant to broadcast."""
    shapes, result = (left.shape[:-1], right.shape[:-1]), common_shape(left, right)
    if math.prod(result) <= max(map(math.prod, shapes)) or _are_pairs(left, right):
        return ""
    return (
        f"the shapes {shapes[0]} and {shapes[1]} broadcast to {result}, so each entry of one meets "
        "every entry of the other. To match them one to one, flatten the column with np.ravel. "
        f"If all pairs are meant, give one side the full shape by adding np.zeros({result})"
    )


def doubt_in_sum(left: Array, right: Array) -> str:
    """A column and a row of different lengths cannot be meant to match one to one."""
    equally_many = math.prod(left.shape[:-1]) == math.prod(right.shape[:-1])
    return doubt_in_comparison(left, right) if equally_many else ""


def doubt_in_product(expression: Array, factors: Array) -> str:
    """An outer product such as `x.time[:, None] * gains` is usual, so only the factors count."""
    return doubt_in_sum(expression, factors) if factors.shape[-2:-1] == (1,) else ""


def _are_pairs(left: Array, right: Array) -> bool:
    """Whether both sides hold the same variables, as in `x.time[:, None] - x.time`."""
    return np.array_equal(_variables(left), _variables(right))


def _variables(terms: Array) -> Array:
    is_variable = (terms["kind"] != Kind.ONE) | terms["timed"]
    return np.unique(terms[is_variable][["kind", "slot", "index", "timed"]])

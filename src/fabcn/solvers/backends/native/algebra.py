"""Small loops over vectors, and the Cholesky factorisation."""

import math

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.state import step

HUGE = 1e150  # the product of two such numbers is still finite
LOST_PIVOT = 1e-15  # of the diagonal entry
HALVINGS = 3  # of a list of factors, by multiplying them in pairs


@step
def clear(values: Array) -> None:
    for i in range(len(values)):
        values[i] = 0.0


@step
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@step
def add_scaled(factor: float, source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@step
def combine(lines: Array, factors: Array, out: Array) -> None:
    """Set `out`, (N,), to the sum of the lines, (n, N), each times its factor."""
    factor = factors[0]
    for k in range(len(out)):
        out[k] = factor * lines[0, k]
    for j in range(1, len(lines)):
        factor = factors[j]
        for k in range(len(out)):
            out[k] += factor * lines[j, k]


@step
def sum_log1p(values: Array) -> float:
    """The sum of ln(1 + value), which spoils `values`.

    Multiplying first saves most logarithms: (1 + a)(1 + b) is 1 + (a + b + a b).
    """
    count = len(values)
    for _ in range(HALVINGS):
        half = count // 2
        count -= half
        upper = values[count:]
        for k in range(half):
            values[k] += upper[k] + values[k] * upper[k]
    total = product = 0.0  # the latter less 1, as the values are
    for k in range(count):
        if product + values[k] > HUGE:  # before it can overflow
            total, product = total + math.log1p(product), 0.0
        product += values[k] + product * values[k]
    return total + math.log1p(product)


@step
def factorise(matrix: Array, starts: Array) -> None:
    """Put the Cholesky factor in the lower triangle of `matrix`, with its diagonal inverted.

    Zeros at the start of a row stay zero, and `starts`, (R,), gets their number. Skipping them
    makes the many rows of curves cheap, since each meets only those of its own slot.
    """
    for i in range(len(matrix)):
        row, start = matrix[i], 0
        while start < i and row[start] == 0:
            start += 1
        starts[i] = start
        for j in range(start, i):
            both = max(start, starts[j])
            row[j] = (row[j] - dot(row[both:j], matrix[j, both:])) * matrix[j, j]
        pivot = row[i] - dot(row[start:i], row[start:])
        # A pivot lost to rounding marks a dependent row, whose multiplier then stays as it is.
        row[i] = 1 / math.sqrt(pivot) if pivot > LOST_PIVOT * abs(row[i]) else 0.0


@step
def back_solve(factor: Array, starts: Array, b: Array) -> None:
    """Replace b, (R,), by the solution of the system whose Cholesky factor `factorise` has left."""
    for i in range(len(b)):
        b[i] = (b[i] - dot(b[starts[i] : i], factor[i, starts[i] :])) * factor[i, i]
    for i in range(len(b) - 1, -1, -1):
        b[i] *= factor[i, i]
        add_scaled(-b[i], factor[i, starts[i] :], b[starts[i] : i])

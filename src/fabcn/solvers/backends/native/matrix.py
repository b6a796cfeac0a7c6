"""Products with the constraint matrix A, from the slots' quantities to the rows and back.

`state.py` has the symbols.
"""

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear
from fabcn.solvers.backends.native.state import DEVIATION, LOG_SLOPE, LOG_VALUE, RATE, Matrix, step


@step
def list_entries(dense: Array, places: Array, entries: Array) -> int:
    """List the entries of `dense`, (slots, L, R), that are not zero, and return their number.

    `places`, (3, any), gets the slot, the quantity and the row of each.
    """
    count = 0
    for slot in range(dense.shape[0]):
        for quantity in range(dense.shape[1]):
            for row in range(dense.shape[2]):
                if dense[slot, quantity, row] != 0:
                    places[0, count], places[1, count], places[2, count] = slot, quantity, row
                    entries[count] = dense[slot, quantity, row]
                    count += 1
    return count


@step
def add_product(A: Matrix, quantities: Array, w: Array, sign: float, rows: Array) -> None:
    """rows += sign A (quantities, w), for quantities (slots, L) and rows (R,)."""
    for e in range(len(A.row)):
        rows[A.row[e]] += sign * A.entry[e] * quantities[A.slot[e], A.quantity[e]]
    for i in range(len(w)):
        for j in range(A.breakpoint_rows.shape[1]):
            rows[A.breakpoint_rows[i, j]] += sign * A.breakpoint_entries[i, j] * w[i]


@step
def quantity_prices(A: Matrix, y: Array, prices: Array) -> None:
    """Set `prices`, (slots, L), to the quantities' part of A' y."""
    for slot in range(len(prices)):
        clear(prices[slot])
    for e in range(len(A.row)):
        prices[A.slot[e], A.quantity[e]] += A.entry[e] * y[A.row[e]]


@step
def breakpoint_price(A: Matrix, y: Array, i: int) -> float:
    """Breakpoint i's entry of A' y."""
    price = 0.0
    for j in range(A.breakpoint_rows.shape[1]):
        price += A.breakpoint_entries[i, j] * y[A.breakpoint_rows[i, j]]
    return price


@step
def pool_prices(slot_prices: Array, pool: Array, prices: Array) -> None:
    """Set a pool's `prices`, (L,). The price of the rate goes to its deviation and its time."""
    time = len(prices) - 1
    for j in range(len(prices)):
        prices[j] = slot_prices[j]
    prices[DEVIATION] *= pool[LOG_SLOPE]
    prices[time] += pool[LOG_VALUE] * slot_prices[RATE]


@step
def add_sensitivities(A: Matrix, sensitivity: Array, w: Array, z: Array, schur: Array) -> None:
    """schur += A D A', where D has each slot's sensitivity, (L, L), and the breakpoints' w / z."""
    first = 0  # of the slot's entries
    for e in range(len(A.row)):
        if A.slot[e] != A.slot[first]:
            first = e
        line = sensitivity[A.slot[e], A.quantity[e]]
        for f in range(first, e + 1):
            product = A.entry[e] * A.entry[f] * line[A.quantity[f]]
            schur[A.row[e], A.row[f]] += product
            if f < e:
                schur[A.row[f], A.row[e]] += product
    for i in range(len(w)):
        rows, entries = A.breakpoint_rows[i], A.breakpoint_entries[i]
        for a in range(len(rows)):
            for b in range(a + 1):
                schur[rows[a], rows[b]] += w[i] / z[i] * entries[a] * entries[b]


@step
def charge_for_power(A: Matrix, weight: Array, power: int, price: float) -> None:
    """Let the rows that have a weight pay this price for the quantity at the place `power`."""
    for e in range(len(A.row)):
        if A.quantity[e] == power and weight[A.row[e]] > 0:
            A.entry[e] = -price * weight[A.row[e]]

"""From the slots' quantities and the levels to the rows, and from multipliers back to prices."""

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear
from fabcn.solvers.backends.native.state import Ledger, step


@step
def list_entries(table: Array, places: Array, entries: Array) -> int:
    """List the entries of a full ledger that are not zero, and return their number."""
    count = 0
    for r in range(table.shape[0]):
        for j in range(table.shape[1]):
            for i in range(table.shape[2]):
                if table[r, j, i] != 0:
                    places[0, count], places[1, count], places[2, count] = r, j, i
                    entries[count] = table[r, j, i]
                    count += 1
    return count


@step
def book(ledger: Ledger, by_slot: Array, levels: Array, sign: float, rows: Array) -> None:
    """Add these quantities and levels to the rows, or take them away."""
    for e in range(len(ledger.row)):
        rows[ledger.row[e]] += sign * ledger.entry[e] * by_slot[ledger.slot[e], ledger.quantity[e]]
    for i in range(len(levels)):
        for j in range(ledger.level_rows.shape[1]):
            rows[ledger.level_rows[i, j]] += sign * ledger.level_entries[i, j] * levels[i]


@step
def quote(ledger: Ledger, y: Array, by_slot: Array) -> None:
    """Set `by_slot` to the price of each quantity."""
    for r in range(len(by_slot)):
        clear(by_slot[r])
    for e in range(len(ledger.row)):
        by_slot[ledger.slot[e], ledger.quantity[e]] += ledger.entry[e] * y[ledger.row[e]]


@step
def level_price(ledger: Ledger, y: Array, i: int) -> float:
    price = 0.0
    for j in range(ledger.level_rows.shape[1]):
        price += ledger.level_entries[i, j] * y[ledger.level_rows[i, j]]
    return price


@step
def pool_prices(slot_prices: Array, pooled: Array, out: Array) -> None:
    """Pass the price of a rate on to the pool's echo and time."""
    for j in range(len(out)):
        out[j] = slot_prices[j]
    out[0] *= pooled[1]
    out[len(out) - 1] += pooled[2] * slot_prices[0]


@step
def add_responses(ledger: Ledger, response: Array, w: Array, z: Array, matrix: Array) -> None:
    """Add to the matrix how the rows respond to their multipliers, through slots and levels."""
    start = 0
    for e in range(len(ledger.row)):
        if ledger.slot[e] != ledger.slot[start]:
            start = e
        own = response[ledger.slot[e], ledger.quantity[e]]
        for f in range(start, e + 1):
            product = ledger.entry[e] * ledger.entry[f] * own[ledger.quantity[f]]
            matrix[ledger.row[e], ledger.row[f]] += product
            if f < e:
                matrix[ledger.row[f], ledger.row[e]] += product
    for i in range(len(w)):
        rows, entries = ledger.level_rows[i], ledger.level_entries[i]
        for a in range(len(rows)):
            for b in range(a + 1):
                matrix[rows[a], rows[b]] += w[i] / z[i] * entries[a] * entries[b]


@step
def charge_power(ledger: Ledger, weight: Array, power: int, price: float) -> None:
    """Let the rows that have a weight pay this price for the quantity `power`."""
    for e in range(len(ledger.row)):
        if ledger.quantity[e] == power and weight[ledger.row[e]] > 0:
            ledger.entry[e] = -price * weight[ledger.row[e]]

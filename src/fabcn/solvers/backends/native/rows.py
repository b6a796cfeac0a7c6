"""The rows' values and derivatives, and how far a point is from the optimum."""

import math

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.state import Data, Model, Vector, step

BACKSCATTER, LEGACY = 0, 1  # local rows; local row j >= 1 is row M + j - 1


@step
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@step
def sum_log1p(values: Array) -> float:
    """Sum ln(1 + value), spoiling `values`. Multiplying eight terms first saves most logarithms."""
    count = len(values)
    for _ in range(3):
        half = count // 2
        count -= half
        upper = values[count:]
        for k in range(half):
            values[k] += upper[k] + values[k] * upper[k]
    total = 0.0
    for k in range(count):
        total += math.log1p(values[k])
    return total


@step
def linearise_legacy(data: Data, v: Vector, model: Model, s: int) -> float:
    """Return slot s's part of the legacy row, and fill in its derivatives in x."""
    t, x, h, b, drag = v.t[s], v.x[s], data.signal[s], data.interference[s], data.drag[s]
    slope, bend, sinr = model.by_x[s, LEGACY], model.bend[s], model.line
    for k in range(len(x)):
        p = x[k] / t
        quiet, loud = 1 / (1 + b[k] * p), 1 / (1 + (h[k] + b[k]) * p)
        first = h[k] * quiet * loud
        sinr[k] = h[k] * p * quiet
        slope[k] = first - drag[k]
        bend[k] = first * (b[k] * quiet + (h[k] + b[k]) * loud) / t
    return t * sum_log1p(sinr) - dot(drag, x)


@step
def linearise(data: Data, v: Vector, model: Model) -> None:
    """Fill in the model at `v`."""
    activity, by_x, by_t = model.activity, model.by_x, model.by_t
    devices, rows = by_x.shape[1] - 3, len(activity)
    for i in range(rows):
        activity[i] = dot(data.per_time[i], v.t)
    for g, m in enumerate(data.owner):
        time = energy = 0.0
        for s in range(data.first[g], data.first[g + 1]):
            time += v.t[s]
            energy += dot(by_x[s, BACKSCATTER], v.x[s])
        z = energy / time
        nats = math.log1p(z)
        model.pooled_time[g], model.snr[g] = time, z
        activity[m] += time * nats
        for s in range(data.first[g], data.first[g + 1]):
            legacy = linearise_legacy(data, v, model, s)
            activity[devices] += legacy
            for j in range(LEGACY + 1, devices + 3):
                activity[devices + j - 1] += dot(by_x[s, j], v.x[s])
            for i in range(rows):
                by_t[s, i] = data.per_time[i, s]
            by_t[s, m] += nats - z / (1 + z)
            by_t[s, devices] += (legacy - dot(by_x[s, LEGACY], v.x[s])) / v.t[s]
            by_t[s, rows] = -z


@step
def price_slot(by_x: Array, backscatter_price: float, y: Array, out: Array) -> None:
    """Set `out` to the sum of a slot's local rows, weighted by their multipliers."""
    devices, row = len(by_x) - 3, by_x[BACKSCATTER]
    for k in range(len(out)):
        out[k] = backscatter_price * row[k]
    for j in range(LEGACY, devices + 3):
        price, row = y[devices + j - 1], by_x[j]
        for k in range(len(out)):
            out[k] += price * row[k]


@step
def add_rows(by_x: Array, dx: Array, sign: float, owner: int, snr: float, out: Array) -> None:
    """Add the change that a slot's dx makes to the rows, and to its pool's curvature row."""
    devices, backscatter = len(by_x) - 3, sign * dot(by_x[BACKSCATTER], dx)
    out[owner] += backscatter / (1 + snr)
    out[-1] += backscatter
    for j in range(LEGACY, devices + 3):
        out[devices + j - 1] += sign * dot(by_x[j], dx)


@step
def achieved(data: Data, model: Model) -> tuple[float, float]:
    """The Q that the point supports, and its largest relative violation of the other rows."""
    value, violation = math.inf, 0.0
    for i in range(len(data.floor)):
        surplus = model.activity[i] - data.floor[i]
        if data.weight[i] > 0:
            value = min(value, surplus / data.weight[i])
        else:
            violation = max(violation, -surplus / abs(data.floor[i]))
    return value, violation


@step
def dual_bound(data: Data, v: Vector, y: Array, model: Model) -> float:
    """The bound on Q from the tangent planes of the rows. Fills in `model.gain`."""
    last = len(y) - 1  # the total time stays a constraint
    best = total = 0.0
    for g, m in enumerate(data.owner):
        for s in range(data.first[g], data.first[g + 1]):
            gain = model.gain[s]
            price_slot(model.by_x[s], y[m] / (1 + model.snr[g]), y, gain)
            value = dot(y[:last], model.by_t[s])
            for k in range(len(gain)):
                value += gain[k] if gain[k] > 0 else 0.0
            best = max(best, value)
            total += v.t[s] * value
    return ((best if data.free_time else total) - dot(y[:last], data.floor)) / dot(y, data.weight)

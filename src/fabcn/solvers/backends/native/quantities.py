"""The quantities' values and derivatives, and how far a point is from the optimum."""

import math

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear, combine, dot, sum_log1p
from fabcn.solvers.backends.native.ledger import book, charge_power, level_price, pool_prices, quote
from fabcn.solvers.backends.native.state import Data, Gains, Ledger, Model, Vector, step


@step
def set_constants(gains: Gains, by_x: Array, by_t: Array) -> None:
    """Fill in the derivatives that never change."""
    first = 1 + len(gains.serves)
    for s in range(len(by_x)):
        span, low = gains.span[s], gains.low[s]
        by_t[s, by_x.shape[1]] = 1.0
        for k in range(len(span)):
            by_x[s, 0, k] = span[k] * gains.backscatter[s, k]
        for j in range(gains.forms.shape[1]):
            form = gains.forms[s, j]
            by_t[s, first + j] = gains.offset[s, j] + dot(form, low)
            for k in range(len(span)):
                by_x[s, first + j, k] = span[k] * form[k]


@step
def backscattered(gains: Gains, s: int, t: float, x: Array, slope: Array, bend: Array) -> float:
    """Return a sub-slot's backscattered energy, and fill in its derivatives in x."""
    g, low, span, residual = gains.backscatter[s], gains.low[s], gains.span[s], gains.residual
    if residual == 0:
        return dot(slope, x) + t * dot(g, low)
    energy = 0.0
    for k in range(len(x)):
        sent = low[k] * t + span[k] * x[k]
        quiet = t / (t + residual * sent)
        energy += g[k] * sent * quiet
        slope[k] = span[k] * g[k] * quiet * quiet
        bend[k] = 2 * residual / t * span[k] * slope[k] * quiet
    return energy


@step
def legacy_rate(
    gains: Gains, s: int, user: int, t: float, x: Array, slope: Array, bend: Array, sinr: Array
) -> float:
    """Return what a sub-slot gives a legacy user, and fill in its derivatives in x."""
    signal, b, serves = gains.signal[s], gains.interference[s], gains.serves[user]
    low, span = gains.low[s], gains.span[s]
    for k in range(len(x)):
        sinr[k] = low[k] + span[k] * x[k] / t  # the power, for now. Short loops are vectorised
    for k in range(len(x)):
        p, h = sinr[k], serves[k] * signal[k]
        quiet, loud = 1 / (1 + b[k] * p), 1 / (1 + (h + b[k]) * p)
        slope[k] = first = span[k] * h * quiet * loud
        sinr[k] = h * p * quiet
        bend[k] = span[k] * first * (b[k] * quiet + (h + b[k]) * loud) / t
    rate = t * sum_log1p(sinr)
    for k in range(gains.drag.shape[1]):  # none at all, without a drag
        drag = serves[k] * gains.drag[s, k]
        slope[k] -= drag * span[k]
        rate -= drag * (low[k] * t + span[k] * x[k])
    return rate


@step
def linearise(data: Data, ledger: Ledger, gains: Gains, v: Vector, model: Model) -> float:
    """Fill in the model at `v`, and return the power spent."""
    by_x, by_t, bend, users = model.by_x, model.by_t, model.bend, len(gains.serves)
    time_index, spent = by_x.shape[1], 0.0
    for r in range(len(model.by_slot)):
        clear(model.by_slot[r])
    for g in range(len(model.pooled)):
        amount, time, energy = model.by_slot[data.slot[data.first[g]]], 0.0, 0.0
        for s in range(data.first[g], data.first[g + 1]):
            t, x = v.t[s], v.x[s]
            own = backscattered(gains, s, t, x, by_x[s, 0], bend[s, 0])
            by_t[s, 0] = (own - dot(by_x[s, 0], x)) / t
            time, energy = time + t, energy + own
            for j in range(1, 1 + users):
                rate = legacy_rate(gains, s, j - 1, t, x, by_x[s, j], bend[s, j], model.line)
                amount[j] += rate
                by_t[s, j] = (rate - dot(by_x[s, j], x)) / t
            for j in range(1 + users, time_index):
                amount[j] += dot(by_x[s, j], x) + by_t[s, j] * t
        snr = energy / time
        nats = math.log1p(snr)
        model.pooled[g, 0], model.pooled[g, 1], model.pooled[g, 2] = time, 1 / (1 + snr), nats
        amount[0] += time * nats
        amount[time_index] += time
        for s in range(data.first[g], data.first[g + 1]):
            by_t[s, 0] -= snr
    for r in range(len(model.by_slot)):
        spent += model.by_slot[r, time_index - 1]
    if data.circuit >= 0:
        charge_power(ledger, data.weight, time_index - 1, 0.0)
    clear(model.activity)
    book(ledger, model.by_slot, v.w, 1.0, model.activity)
    return spent


@step
def achieved(data: Data, activity: Array) -> tuple[float, float]:
    """The Q that the point supports, and its largest relative violation of the other rows."""
    value, logarithms, violation = math.inf, 0.0, 0.0
    for i in range(len(activity)):
        surplus = activity[i] - data.floor[i]
        if data.weight[i] > 0:
            value = min(value, surplus / data.weight[i])
        elif data.logged[i] > 0:
            logarithms += math.log(surplus / data.logged[i])
        else:
            violation = max(violation, -surplus / data.size[i])
    return math.exp(logarithms / data.fair) if data.fair else value, violation


@step
def worth(data: Data, y: Array) -> float:
    """As in the certificate."""
    logarithms = 0.0
    for i in range(len(y)):
        if data.logged[i] > 0:
            logarithms += math.log(y[i] * data.logged[i])
    return data.fair * math.exp(logarithms / data.fair) if data.fair else dot(y, data.weight)


@step
def dual_bound(data: Data, ledger: Ledger, t: Array, y: Array, model: Model) -> float:
    """The bound on Q from the tangent planes of the rows. Fills in the prices and the gain."""
    last = len(y) - 1  # the total time stays a constraint
    best = total = best_level = 0.0
    quote(ledger, y, model.by_slot)
    for g in range(len(model.pooled)):
        prices = model.prices[g]
        pool_prices(model.by_slot[data.slot[data.first[g]]], model.pooled[g], prices)
        for s in range(data.first[g], data.first[g + 1]):
            gain = model.gain[s]
            combine(model.by_x[s], prices, gain)
            value = dot(prices, model.by_t[s]) + y[last]
            for k in range(len(gain)):
                value += gain[k] if gain[k] > 0 else 0.0
            best = max(best, value)
            total += t[s] * value
    for i in range(len(ledger.level_rows)):
        best_level = max(best_level, level_price(ledger, y, i))
    best += len(model.by_slot) * best_level  # a device's levels last one frame at most
    return ((best if data.free_time else total) - dot(y[:last], data.floor)) / worth(data, y)

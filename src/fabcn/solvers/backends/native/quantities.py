"""The kinds of term in compiled form, with their derivatives; and a point's duality gap.

`state.py` has the symbols. A quantity is t f(x / t), so its derivative in t follows from its value
and its derivatives in x, by Euler's theorem.
"""

import math

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear, combine, dot, sum_log1p
from fabcn.solvers.backends.native.matrix import (
    add_product,
    breakpoint_price,
    charge_for_power,
    pool_prices,
    quantity_prices,
)
from fabcn.solvers.backends.native.state import (
    DEVIATION,
    LOG_SLOPE,
    LOG_VALUE,
    POOL_TIME,
    RATE,
    TOTAL_TIME,
    Data,
    Derivatives,
    Matrix,
    Terms,
    Vector,
    step,
)


@step
def set_constants(terms: Terms, by_x: Array, by_t: Array) -> None:
    """Fill in the derivatives that never change."""
    first_form, time = 1 + len(terms.serves), by_x.shape[1]
    for s in range(len(by_x)):
        span, low = terms.span[s], terms.low[s]
        by_t[s, time] = 1.0
        for k in range(len(span)):  # which holds unless there is interference
            by_x[s, DEVIATION, k] = span[k] * terms.rate_signal[s, k]
        for j in range(terms.gain.shape[1]):
            gain = terms.gain[s, j]
            by_t[s, first_form + j] = terms.offset[s, j] + dot(gain, low)
            for k in range(len(span)):
                by_x[s, first_form + j, k] = span[k] * gain[k]


@step
def sum_of_sinrs(terms: Terms, s: int, t: float, x: Array, slope: Array, curvature: Array) -> float:
    """Return t x the SNR inside sub-slot s's `LogOfSum`, and fill in its derivatives in x, (N,)."""
    h, b = terms.rate_signal[s], terms.rate_interference[s]
    low, span = terms.low[s], terms.span[s]
    if len(b) == 0:
        return dot(slope, x) + t * dot(h, low)
    total = 0.0
    for k in range(len(x)):
        energy = low[k] * t + span[k] * x[k]
        noise_share = t / (t + b[k] * energy)
        total += h[k] * energy * noise_share
        slope[k] = span[k] * h[k] * noise_share * noise_share
        curvature[k] = 2 * b[k] / t * span[k] * slope[k] * noise_share
    return total


@step
def sum_of_logs(
    terms: Terms, s: int, user: int, t: float, x: Array, slope: Array, curvature: Array, sinr: Array
) -> float:
    """Return t x a user's `SumOfLogs` in sub-slot s, and fill in its derivatives in x, (N,).

    That includes the user's line, if it has one. `sinr`, (N,), is scratch.
    """
    signal, b, serves = terms.legacy_signal[s], terms.legacy_interference[s], terms.serves[user]
    low, span = terms.low[s], terms.span[s]
    for k in range(len(x)):
        sinr[k] = low[k] + span[k] * x[k] / t  # the power, for now. Short loops are vectorised
    for k in range(len(x)):
        p, h = sinr[k], serves[k] * signal[k]
        over_noise, over_all = 1 / (1 + b[k] * p), 1 / (1 + (h + b[k]) * p)
        slope[k] = first = span[k] * h * over_noise * over_all
        sinr[k] = h * p * over_noise
        curvature[k] = span[k] * first * (b[k] * over_noise + (h + b[k]) * over_all) / t
    rate = t * sum_log1p(sinr)
    if terms.line_gain.shape[1] > 0:
        gain = terms.line_gain[s, user]
        for k in range(len(x)):
            slope[k] += gain[k] * span[k]
            rate += gain[k] * (low[k] * t + span[k] * x[k])
        rate += terms.line_offset[s, user] * t
    return rate


@step
def linearise(data: Data, A: Matrix, terms: Terms, v: Vector, at: Derivatives) -> float:
    """Fill in the activity and the derivatives at `v`, and return the power spent."""
    by_x, by_t, curvature, users = at.by_x, at.by_t, at.curvature, len(terms.serves)
    time = by_x.shape[1]  # its place among the quantities
    power = time - 1
    for slot in range(len(at.per_slot)):
        clear(at.per_slot[slot])
    for g in range(len(at.pools)):
        first, end = data.pool_starts[g], data.pool_starts[g + 1]
        amount, pool_time, pool_sum = at.per_slot[data.slot[first]], 0.0, 0.0
        for s in range(first, end):
            t, x = v.t[s], v.x[s]
            own = sum_of_sinrs(terms, s, t, x, by_x[s, DEVIATION], curvature[s, DEVIATION])
            by_t[s, DEVIATION] = (own - dot(by_x[s, DEVIATION], x)) / t
            pool_time, pool_sum = pool_time + t, pool_sum + own
            for user in range(users):
                j = 1 + user
                rate = sum_of_logs(
                    terms, s, user, t, x, by_x[s, j], curvature[s, j], at.per_subcarrier
                )
                amount[j] += rate
                by_t[s, j] = (rate - dot(by_x[s, j], x)) / t
            for j in range(1 + users, time):
                amount[j] += dot(by_x[s, j], x) + by_t[s, j] * t
        snr = pool_sum / pool_time
        at.pools[g, POOL_TIME] = pool_time
        at.pools[g, LOG_SLOPE] = 1 / (1 + snr)
        at.pools[g, LOG_VALUE] = nats = math.log1p(snr)
        amount[RATE] += pool_time * nats
        amount[time] += pool_time
        for s in range(first, end):
            by_t[s, DEVIATION] -= snr

    spent = 0.0
    for slot in range(len(at.per_slot)):
        spent += at.per_slot[slot, power]
    if data.is_ratio:  # the activity is that of the numerator alone
        charge_for_power(A, data.weight, power, 0.0)
    clear(at.activity)
    add_product(A, at.per_slot, v.w, 1.0, at.activity)
    return spent


@step
def primal_value(data: Data, activity: Array) -> tuple[float, float]:
    """The q that this activity, (R,), supports, and its largest relative violation of a row."""
    least, logarithms, violation = math.inf, 0.0, 0.0
    for i in range(len(activity)):
        surplus = activity[i] - data.right[i]
        if data.weight[i] > 0:
            least = min(least, surplus / data.weight[i])
        elif data.fair_weight[i] > 0:
            logarithms += math.log(surplus / data.fair_weight[i])
        else:
            violation = max(violation, -surplus / data.scale[i])
    value = math.exp(logarithms / data.fair_rows) if data.fair_rows else least
    return value, violation


@step
def objective_price(data: Data, y: Array) -> float:
    """As in the certificate."""
    if not data.fair_rows:
        return dot(y, data.weight)
    logarithms = 0.0
    for i in range(len(y)):
        if data.fair_weight[i] > 0:
            logarithms += math.log(y[i] * data.fair_weight[i])
    return data.fair_rows * math.exp(logarithms / data.fair_rows)


@step
def dual_value(data: Data, A: Matrix, t: Array, y: Array, at: Derivatives) -> float:
    """The bound on q from the rows' tangent planes. It also fills in the prices and the gradient.

    This bound only tells the kernel when to stop. The one that counts is the certificate's.
    """
    best = over_fixed_times = best_breakpoint = 0.0
    quantity_prices(A, y, at.per_slot)
    for g in range(len(at.pools)):
        first, end, prices = data.pool_starts[g], data.pool_starts[g + 1], at.prices[g]
        pool_prices(at.per_slot[data.slot[first]], at.pools[g], prices)
        for s in range(first, end):
            gradient = at.gradient[s]
            combine(at.by_x[s], prices, gradient)
            value = dot(prices, at.by_t[s]) + y[TOTAL_TIME]  # which stays a constraint
            for k in range(len(gradient)):
                value += gradient[k] if gradient[k] > 0 else 0.0
            best = max(best, value)
            over_fixed_times += t[s] * value
    for i in range(len(A.breakpoint_rows)):
        best_breakpoint = max(best_breakpoint, breakpoint_price(A, y, i))
    best += len(at.per_slot) * best_breakpoint  # a device's breakpoints last one frame at most
    most_activity = best if data.has_free_time else over_fixed_times
    return (most_activity - dot(y[:TOTAL_TIME], data.right)) / objective_price(data, y)

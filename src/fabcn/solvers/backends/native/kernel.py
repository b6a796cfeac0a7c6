"""A primal-dual interior-point method with Mehrotra's predictor and corrector.

`interior_point`, at the end, is the method. `state.py` has the symbols.
"""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear, dot, factorise
from fabcn.solvers.backends.native.interface import (
    ACCEPTED_ERROR,
    CAUTIONS,
    MAX_ITERATIONS,
    REFUTED,
    TARGET_ERROR,
)
from fabcn.solvers.backends.native.matrix import charge_for_power
from fabcn.solvers.backends.native.newton import assemble, direction
from fabcn.solvers.backends.native.quantities import (
    dual_value,
    linearise,
    primal_value,
    set_constants,
)
from fabcn.solvers.backends.native.state import (
    TOTAL_POWER,
    TOTAL_TIME,
    Data,
    Matrix,
    Terms,
    Vector,
    Workspace,
    step,
)

CLEARLY_NEGATIVE = 1e-3  # of q's typical value: a bound that far below 0 refutes the program
NEARLY_ZERO = 1e-6  # of q's typical value: an error is never taken relative to less
VIOLATION_WEIGHT = 10  # in the error, beside the duality gap
PATIENCE = 2  # iterations without progress, once the error is acceptable

# The starting point.


@step
def give_interior(data: Data) -> None:
    """A row that asks for nothing may have no interior, so make it ask for less than nothing."""
    if not data.has_free_time:  # the times are not the kernel's to judge
        data.right[TOTAL_TIME] = -2.0
    for i in range(len(data.right)):
        if data.right[i] == data.scale[i] == data.weight[i] == data.fair_weight[i] == 0:
            data.right[i] = -1.0
        if data.weight[i] == 0:
            data.scale[i] = max(data.scale[i], abs(data.right[i]))


@step
def start_primal(data: Data, A: Matrix, v: Vector) -> None:
    """Even powers, and times at the breakpoints that about fit their curves' rows."""
    (sub_slots, subcarriers), time = v.x.shape, data.start_time
    budget = -data.right[TOTAL_POWER]
    p = min(0.5, 2 * budget / max(subcarriers, 1))  # starting over budget saves a step
    for s in range(sub_slots):
        v.t[s] = time[s]
        for k in range(subcarriers):
            v.x[s, k], v.u[s, k] = p * time[s], (1 - p) * time[s]
    for i in range(len(v.w)):
        input_used = -A.breakpoint_entries[i, 0]
        v.w[i] = math.sqrt(data.curve_rows / 8) / len(v.w) / max(1.0, input_used)


@step
def typical_value(data: Data, at_start: float) -> float:
    """The order of magnitude of q: that at the start if it tells any, or else that of its rows."""
    typical, of_rows = max(at_start, -data.least_value), 0.0
    for i in range(len(data.weight)):
        if data.weight[i] > 0:
            of_rows = max(of_rows, data.scale[i] / data.weight[i])
    if typical > 0:
        return typical
    return of_rows if of_rows > 0 else 1.0


@step
def barrier_weight(v: Vector) -> float:
    """A row or a slot balances about N powers, so its barrier term weighs more than one power's."""
    return max(1.0, v.x.shape[1] / 4)


@step
def light_variables(v: Vector) -> int:
    """How many variables, from the first, have a barrier weight of 1: x, u and w."""
    return 2 * v.x.size + len(v.w)


@step
def start_dual(data: Data, activity: Array, typical: float, v: Vector, z: Vector) -> None:
    """Start q, the slacks and all multipliers on the central path, whatever the rows' units."""
    v.q[0] = typical
    for i in range(len(v.s)):
        needed = data.right[i] + data.weight[i] * typical
        scale = max(abs(activity[i]), abs(needed), data.scale[i])
        v.s[i] = max(activity[i] - needed, scale / 10)
    mu, light = typical / (len(v.t) * max(v.x.shape[1], 1)), light_variables(v)
    for i in range(len(v.flat)):
        z.flat[i] = (mu if i < light else mu * barrier_weight(v)) / v.flat[i]


# One iteration.


@step
def add_fair_targets(data: Data, typical: float, v: Vector, targets: Array) -> None:
    """Maximising the sum of the logarithms of some slacks makes each s y a constant, and not 0."""
    for i in range(len(targets)):
        if data.fair_weight[i] > 0:
            targets[i] += typical / data.fair_rows / v.s[i]


@step
def step_length(v: Array, dv: Array, share: float) -> float:
    """The longest step up to 1 that goes at most this share of the way to the boundary."""
    # Positive floats are ordered as their bits are, and only an integer maximum is vectorised.
    worst = np.float64(share).view(np.int64)
    for i in range(len(v)):
        worst = max(worst, np.float64(-dv[i] / v[i]).view(np.int64))
    return share / np.int64(worst).view(np.float64)


@step
def set_corrector_targets(
    data: Data, v: Vector, dv: Vector, z: Vector, dz: Vector, least_gap: float, caution: float
) -> None:
    """From the predictor step in (dv, dz), set dz to the targets that `direction` expects."""
    primal, dual = step_length(v.flat, dv.flat, 1.0), step_length(z.flat, dz.flat, 1.0)
    gap, predicted = dot(v.flat, z.flat), 0.0
    for i in range(len(v.flat)):
        predicted += (v.flat[i] + primal * dv.flat[i]) * (z.flat[i] + dual * dz.flat[i])
    for i in range(len(v.s)):
        if data.fair_weight[i] > 0:  # these products are no part of the gap
            gap -= v.s[i] * z.s[i]
            predicted -= (v.s[i] + primal * dv.s[i]) * (z.s[i] + dual * dz.s[i])
    target = min(gap, max(predicted * predicted / gap, caution * gap, least_gap))
    light, weight = light_variables(v), barrier_weight(v)
    mu = target / (light + weight * (len(v.flat) - light))
    trust = min(primal, dual)  # in the predictor's second-order term
    for i in range(len(v.flat)):
        product = mu if i < light else mu * weight
        dz.flat[i] = (product - trust * dv.flat[i] * dz.flat[i]) / v.flat[i]


@step
def advance(v: Array, dv: Array, share: float) -> None:
    length = step_length(v, dv, share)
    for i in range(len(v)):
        v[i] += length * dv[i]


@step
def refit_slacks(data: Data, v: Vector, activity: Array) -> None:
    """Let each slack absorb, within a factor of three, the error of its row's linearisation."""
    for i in range(len(v.s)):
        surplus = activity[i] - data.right[i] - data.weight[i] * v.q[0]
        if surplus > 0:
            v.s[i] = min(max(surplus, v.s[i] / 3), v.s[i] * 3)


@step
def record(terms: Terms, v: Vector, z: Vector, time: Array, power: Array, y: Array) -> None:
    """Copy the current point to `time`, (S,), `power`, (S, N), and `y`, (R,)."""
    for s in range(len(time)):
        time[s] = v.t[s]
        for k in range(power.shape[1]):
            power[s, k] = terms.low[s, k] + terms.span[s, k] * min(v.x[s, k] / v.t[s], 1.0)
    for i in range(len(y)):
        y[i] = z.s[i]


@step
def interior_point(
    data: Data,
    A: Matrix,
    terms: Terms,
    work: Workspace,
    caution: float,
    time: Array,
    power: Array,
    multipliers: Array,
) -> tuple[float, float]:
    """Solve, and `record` the best point in the last three arguments. Return its Q and its error.

    Each step leaves at least the share `caution` of the gap and of the way to the boundary.

    Where Q is a ratio, q is its numerator, and each step pays for power at the ratio that the point
    has reached. That is Dinkelbach's iteration, run together with Newton's.
    """
    v, dv, z, dz, at, system = work
    give_interior(data)
    set_constants(terms, at.by_x, at.by_t)
    start_primal(data, A, v)

    typical, best_value, best_error, since_best = 1.0, 0.0, math.inf, 0
    for iteration in range(MAX_ITERATIONS):
        # Evaluate the point.
        spent = linearise(data, A, terms, v, at)
        value, violation = primal_value(data, at.activity)
        ratio = 0.0
        if data.is_ratio:
            ratio = value / (spent + data.circuit_power)
            charge_for_power(A, data.weight, at.by_x.shape[1] - 1, ratio)
        if iteration == 0:
            typical = typical_value(data, value)
            start_dual(data, at.activity, typical, v, z)
            add_fair_targets(data, typical, v, z.s)
            # From a gap far below the distance to the optimum, the point jams at the boundary.
            distance = dual_value(data, A, v.t, z.s, at) / typical
            widening = max(1.0, distance / 4) * (caution / CAUTIONS[0]) ** 3.0
            for i in range(len(z.flat)):
                z.flat[i] *= widening
        else:
            refit_slacks(data, v, at.activity)
        bound = dual_value(data, A, v.t, z.s, at)

        # The stopping test.
        budget = -data.right[TOTAL_POWER]
        if bound + ratio * budget < -CLEARLY_NEGATIVE * typical:  # even with all power paid back
            record(terms, v, z, time, power, multipliers)
            return 0.0, REFUTED
        may_vanish = data.is_ratio and value > 0  # a ratio can be best at next to no numerator
        size = abs(value + data.least_value) + NEARLY_ZERO * (0.0 if may_vanish else typical)
        error = max(abs(bound + ratio * spent - value) / size, VIOLATION_WEIGHT * violation)
        since_best += 1
        if error < best_error:
            record(terms, v, z, time, power, multipliers)
            best_value, best_error, since_best = ratio if data.is_ratio else value, error, 0
        converged, diverged = error <= TARGET_ERROR, not math.isfinite(error)
        stuck_at_rounding = best_error < ACCEPTED_ERROR and since_best > PATIENCE
        if converged or diverged or stuck_at_rounding:
            break

        # The predictor aims every product v z at 0.
        assemble(data, A, v, z, at, system)
        factorise(system.schur, system.starts)
        clear(dz.flat)
        add_fair_targets(data, typical, v, dz.s)
        direction(data, A, v, z, at, system, dv, dz)

        # The corrector. The gap must not run far ahead of the error, or the point jams.
        least_gap = caution / 10 * error * (typical if data.fair_rows else size)
        set_corrector_targets(data, v, dv, z, dz, least_gap, caution)
        add_fair_targets(data, typical, v, dz.s)
        direction(data, A, v, z, at, system, dv, dz)
        advance(v.flat, dv.flat, 1 - caution)
        advance(z.flat, dz.flat, 1 - caution)
    return data.least_value + best_value, best_error

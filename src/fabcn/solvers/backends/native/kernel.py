"""A primal-dual interior-point method with Mehrotra's predictor and corrector."""

import math

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import clear, dot, factorise
from fabcn.solvers.backends.native.ledger import charge_power
from fabcn.solvers.backends.native.limits import (
    ACCEPTED_ERROR,
    CAUTIONS,
    MAX_ITERATIONS,
    REFUTED,
    TARGET_ERROR,
)
from fabcn.solvers.backends.native.newton import assemble, direction
from fabcn.solvers.backends.native.quantities import achieved, dual_bound, linearise, set_constants
from fabcn.solvers.backends.native.state import Data, Gains, Ledger, Vector, Workspace, step


@step
def row_emphasis(v: Vector) -> float:
    """A row or a slot balances about N powers, so its barrier term weighs more than one power's."""
    return max(1.0, v.x.shape[1] / 4)


@step
def give_interior(data: Data) -> None:
    """A row that asks for nothing may have no interior, so make it ask for less than nothing."""
    if not data.free_time:  # the times are not the kernel's to judge
        data.floor[-1] = -2.0
    for i in range(len(data.floor)):
        if data.floor[i] == data.size[i] == data.weight[i] == data.logged[i] == 0:
            data.floor[i] = -1.0
        if data.weight[i] == 0:
            data.size[i] = max(data.size[i], abs(data.floor[i]))


@step
def start_primal(data: Data, ledger: Ledger, v: Vector) -> None:
    """Even powers, and levels that about fit their links."""
    (slots, subcarriers), time = v.x.shape, data.start
    p = min(0.5, -2 * data.floor[-2] / max(subcarriers, 1))  # starting over budget saves a step
    for s in range(slots):
        v.t[s] = time[s]
        for k in range(subcarriers):
            v.x[s, k], v.u[s, k] = p * time[s], (1 - p) * time[s]
    for i in range(len(v.w)):
        v.w[i] = math.sqrt(data.links / 8) / len(v.w) / max(1.0, -ledger.level_entries[i, 0])


@step
def typical_value(data: Data, at_start: float) -> float:
    """The order of magnitude of Q: that at the start if it tells any, or else that of its rows."""
    scale, of_rows = max(at_start, -data.least), 0.0
    for i in range(len(data.weight)):
        if data.weight[i] > 0:
            of_rows = max(of_rows, data.size[i] / data.weight[i])
    return scale if scale > 0 else of_rows if of_rows > 0 else 1.0


@step
def centre(data: Data, activity: Array, scale: float, v: Vector, z: Vector) -> None:
    """Give q, the slacks and all multipliers values near `scale`, whatever the rows' units."""
    v.q[0] = scale
    for i in range(len(v.s)):
        needed = data.floor[i] + data.weight[i] * scale
        size = max(abs(activity[i]), abs(needed), data.size[i])
        v.s[i] = max(activity[i] - needed, size / 10)
    mu = scale / (len(v.t) * max(v.x.shape[1], 1))
    for i in range(len(v.flat)):
        z.flat[i] = (mu if i < 2 * v.x.size + len(v.w) else mu * row_emphasis(v)) / v.flat[i]


@step
def pull_logarithms(data: Data, scale: float, v: Vector, targets: Array) -> None:
    """Maximising the sum of the logarithms of some slacks makes each s y a constant, and not 0."""
    for i in range(len(targets)):
        if data.logged[i] > 0:
            targets[i] += scale / data.fair / v.s[i]


@step
def step_length(v: Array, dv: Array, reach: float) -> float:
    """The longest step up to 1 that goes at most the share `reach` of the way to the boundary."""
    # Positive floats are ordered as their bits are, and only an integer maximum is vectorised.
    worst = np.float64(reach).view(np.int64)
    for i in range(len(v)):
        worst = max(worst, np.float64(-dv[i] / v[i]).view(np.int64))
    return reach / np.int64(worst).view(np.float64)


@step
def aim(
    logged: Array, v: Vector, dv: Vector, z: Vector, dz: Vector, least_gap: float, caution: float
) -> None:
    """From the predictor step in (dv, dz), set dz to the corrector's targets."""
    primal, dual = step_length(v.flat, dv.flat, 1.0), step_length(z.flat, dz.flat, 1.0)
    gap, predicted = dot(v.flat, z.flat), 0.0
    for i in range(len(v.flat)):
        predicted += (v.flat[i] + primal * dv.flat[i]) * (z.flat[i] + dual * dz.flat[i])
    for i in range(len(v.s)):
        if logged[i] > 0:  # these products are no part of the gap
            gap -= v.s[i] * z.s[i]
            predicted -= (v.s[i] + primal * dv.s[i]) * (z.s[i] + dual * dz.s[i])
    target = min(gap, max(predicted * predicted / gap, caution * gap, least_gap))
    powers, emphasis = 2 * v.x.size + len(v.w), row_emphasis(v)
    mu = target / (powers + emphasis * (len(v.flat) - powers))
    trust = min(primal, dual)
    for i in range(len(v.flat)):
        product = mu if i < powers else mu * emphasis
        dz.flat[i] = (product - trust * dv.flat[i] * dz.flat[i]) / v.flat[i]


@step
def advance(v: Array, dv: Array, reach: float) -> None:
    length = step_length(v, dv, reach)
    for i in range(len(v)):
        v[i] += length * dv[i]


@step
def refit_slacks(data: Data, v: Vector, activity: Array) -> None:
    """Let each slack absorb, within a factor of three, the error of its row's linearisation."""
    for i in range(len(v.s)):
        surplus = activity[i] - data.floor[i] - data.weight[i] * v.q[0]
        if surplus > 0:
            v.s[i] = min(max(surplus, v.s[i] / 3), v.s[i] * 3)


@step
def record(
    gains: Gains, v: Vector, z: Vector, time: Array, power: Array, multipliers: Array
) -> None:
    for s in range(len(time)):
        time[s] = v.t[s]
        for k in range(power.shape[1]):
            power[s, k] = gains.low[s, k] + gains.span[s, k] * min(v.x[s, k] / v.t[s], 1.0)
    for i in range(len(multipliers)):
        multipliers[i] = z.s[i]


@step
def interior_point(
    data: Data,
    ledger: Ledger,
    gains: Gains,
    work: Workspace,
    caution: float,
    time: Array,
    power: Array,
    multipliers: Array,
) -> tuple[float, float]:
    """Solve, and leave the best point in the last three arguments.

    Each step leaves at least the share `caution` of the gap and of the way to the boundary.
    Return that point's Q and its error.

    Where Q is a ratio, q is its numerator, and each step pays for power at the ratio that the point
    has reached. That is Dinkelbach's iteration, run together with Newton's.
    """
    v, dv, z, dz, model, system = work
    give_interior(data)
    set_constants(gains, model.by_x, model.by_t)
    start_primal(data, ledger, v)

    scale, best_value, best_error, since_best = 1.0, 0.0, math.inf, 0
    for iteration in range(MAX_ITERATIONS):
        spent = linearise(data, ledger, gains, v, model)
        value, violation = achieved(data, model.activity)
        ratio = 0.0
        if data.circuit >= 0:
            ratio = value / (spent + data.circuit)
            charge_power(ledger, data.weight, model.by_x.shape[1] - 1, ratio)
        if iteration == 0:
            scale = typical_value(data, value)
            centre(data, model.activity, scale, v, z)
            pull_logarithms(data, scale, v, z.s)
            # From a gap far below the distance to the optimum, the point jams at the boundary.
            distance = dual_bound(data, ledger, v.t, z.s, model) / scale
            widening = max(1.0, distance / 4) * (caution / CAUTIONS[0]) ** 3.0
            for i in range(len(z.flat)):
                z.flat[i] *= widening
        else:
            refit_slacks(data, v, model.activity)

        bound = dual_bound(data, ledger, v.t, z.s, model)
        if bound - ratio * data.floor[-2] < -1e-3 * scale:  # even with all power paid back
            record(gains, v, z, time, power, multipliers)
            return 0.0, REFUTED
        size = abs(value + data.least) + 1e-6 * (scale if data.circuit < 0 or value <= 0 else 0.0)
        error = max(abs(bound + ratio * spent - value) / size, 10 * violation)
        since_best += 1
        if error < best_error:
            record(gains, v, z, time, power, multipliers)
            best_value, best_error, since_best = value if data.circuit < 0 else ratio, error, 0
        at_rounding_level = best_error < ACCEPTED_ERROR and since_best > 2
        if not TARGET_ERROR < error < math.inf or at_rounding_level:
            break

        assemble(data, ledger, v, z, model, system)
        factorise(system.matrix)
        clear(dz.flat)
        pull_logarithms(data, scale, v, dz.s)
        direction(data, ledger, v, z, model, system, dv, dz)
        # The gap must not run far ahead of the error, or the point jams against the boundary.
        least_gap = caution / 10 * error * (scale if data.fair else size)
        aim(data.logged, v, dv, z, dz, least_gap, caution)
        pull_logarithms(data, scale, v, dz.s)
        direction(data, ledger, v, z, model, system, dv, dz)
        advance(v.flat, dv.flat, 1 - caution)
        advance(z.flat, dz.flat, 1 - caution)
    return data.least + best_value, best_error

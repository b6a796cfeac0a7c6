"""The method's Newton system. docs/kernel.md derives it, and `state.py` has the symbols.

Writing dx = dx_dt dt + (the rest) makes the Hessian diagonal in x and t, apart from one rank-one
term for each pool, along its deviation. So each slot's quantities answer a change of their prices
through a small matrix, the sensitivity, at a cost linear in the number of subcarriers. The
constraint matrix turns these into one dense system over the rows, the Schur complement.
"""

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import add_scaled, back_solve, clear, combine, dot
from fabcn.solvers.backends.native.matrix import (
    add_product,
    add_sensitivities,
    breakpoint_price,
    pool_prices,
    quantity_prices,
)
from fabcn.solvers.backends.native.state import (
    DEVIATION,
    LOG_SLOPE,
    LOG_VALUE,
    POOL_TIME,
    RATE,
    Data,
    Derivatives,
    Matrix,
    System,
    Vector,
    step,
)


@step
def diagonalise(
    t: float,
    x: Array,
    u: Array,
    zx: Array,
    zu: Array,
    curvature: Array,
    inverse: Array,
    dx_dt: Array,
) -> float:
    """Fill in a sub-slot's `inverse` and `dx_dt`, and return what its x adds to the Hessian in t.

    All arrays are (N,). On each subcarrier, the Hessian is the quadratic form

        lower dx^2 + upper (dt - dx)^2 + curvature (dx - p dt)^2,

    and completing the square in dx gives the three results.
    """
    in_t = 0.0
    for k in range(len(x)):
        lower, upper, curved = zx[k] / x[k], zu[k] / u[k], curvature[k]
        p, room = x[k] / t, u[k] / t
        inverse[k] = over_sum = 1 / (lower + upper + curved)
        dx_dt[k] = (upper + curved * p) * over_sum
        # In this form nothing cancels.
        in_t += (lower * upper + curved * (lower * p * p + upper * room * room)) * over_sum
    return in_t


@step
def add_powers(by_x: Array, inverse: Array, users: int, scaled: Array, pool: Array) -> None:
    """Add by_x diag(inverse) by_x' to the upper triangle of a pool's sensitivity, (L, L).

    `by_x` is (L - 1, N). `inverse` is (N,), and so is the scratch `scaled`.
    """
    for i in range(len(by_x)):
        for k in range(len(scaled)):
            scaled[k] = inverse[k] * by_x[i, k]
        for j in range(i, len(by_x)):
            are_two_users = 0 < i < j <= users  # who share no subcarrier
            if not are_two_users:
                pool[i, j] += dot(scaled, by_x[j])


@step
def damp(pool: Array, curvature: float, column: Array) -> float:
    """Add the logarithm's rank-one curvature to a pool's sensitivity, (L, L), and fill in its rest.

    This is Sherman and Morrison's formula. It sets their `column`, (L,), and returns its factor.
    """
    for i in range(len(pool)):
        column[i] = pool[DEVIATION, i]
    damping = curvature / (1 + curvature * column[DEVIATION])
    for i in range(len(pool)):
        # The first row is simplified, so that nothing cancels.
        pool[DEVIATION, i] = pool[i, DEVIATION] = column[i] / (1 + curvature * column[DEVIATION])
        for j in range(1, i + 1):
            pool[i, j] = pool[j, i] = pool[j, i] - damping * column[i] * column[j]
    return damping


@step
def add_to_slot(pool: Array, slope: float, nats: float, slot: Array) -> None:
    """Put the rate for the deviation in a pool's sensitivity, (L, L), and add it to its slot's."""
    time = len(pool) - 1
    for i in range(len(pool)):
        pool[RATE, i] = slope * pool[DEVIATION, i] + nats * pool[time, i]
    for i in range(len(pool)):
        pool[i, RATE] = slope * pool[i, DEVIATION] + nats * pool[i, time]
        for j in range(len(pool)):
            slot[i, j] += pool[i, j]


@step
def assemble(data: Data, A: Matrix, v: Vector, z: Vector, at: Derivatives, system: System) -> None:
    """Fill in the system. Only the lower triangle of its Schur complement counts."""
    schur, sensitivity, line = system.schur, system.sensitivity, at.per_subcarrier
    slots, size, users = len(at.per_slot), sensitivity.shape[1], at.curvature.shape[1] - 1
    pool, time = sensitivity[slots], size - 1
    for slot in range(slots):
        for i in range(size):
            clear(sensitivity[slot, i])

    for g in range(len(at.pools)):
        first, end = data.pool_starts[g], data.pool_starts[g + 1]
        for i in range(size):
            clear(pool[i])
        for s in range(first, end):
            inverse, dx_dt, by_t = system.inverse_x[s], system.dx_dt[s], system.total_by_t[s]
            combine(at.curvature[s], at.prices[g], line)  # the Lagrangian's curvature in x
            in_t = diagonalise(v.t[s], v.x[s], v.u[s], z.x[s], z.u[s], line, inverse, dx_dt)
            system.inverse_t[s] = 1 / (in_t + z.t[s] / v.t[s]) if data.has_free_time else 0.0
            by_t[time] = 1.0
            for j in range(time):
                by_t[j] = at.by_t[s, j] + dot(at.by_x[s, j], dx_dt)
            for i in range(size):
                add_scaled(system.inverse_t[s] * by_t[i], by_t, pool[i])
            add_powers(at.by_x[s], inverse, users, line, pool)
        slope, nats = at.pools[g, LOG_SLOPE], at.pools[g, LOG_VALUE]
        curvature = at.prices[g, DEVIATION] * slope / at.pools[g, POOL_TIME]
        system.damping[g] = damp(pool, curvature, system.rank_one[g])
        add_to_slot(pool, slope, nats, sensitivity[data.slot[first]])

    for i in range(len(schur)):  # the parts of q and of the slacks
        factor = data.weight[i] * v.q[0] / z.q[0]
        for j in range(i + 1):
            schur[i, j] = factor * data.weight[j]
        schur[i, i] += v.s[i] / z.s[i]
    add_sensitivities(A, sensitivity, v.w, z.w, schur)


@step
def free_step(data: Data, at: Derivatives, system: System, dv: Vector, dz: Vector, g: int) -> None:
    """Start pool g's dx and dt as they are at unchanged prices; add their effect to `per_slot`."""
    first, end, change = data.pool_starts[g], data.pool_starts[g + 1], at.per_quantity
    time = len(change) - 1
    clear(change)
    for s in range(first, end):
        dx, target_x, target_u = dv.x[s], dz.x[s], dz.u[s]
        gradient, inverse, dx_dt = at.gradient[s], system.inverse_x[s], system.dx_dt[s]
        gradient_t = dz.t[s] + dot(at.prices[g], system.total_by_t[s])
        for k in range(len(dx)):
            dx[k] = inverse[k] * (gradient[k] + target_x[k] - target_u[k])
            gradient_t += target_u[k] + dx_dt[k] * (target_x[k] - target_u[k])
        dv.t[s] = system.inverse_t[s] * gradient_t
        add_scaled(dv.t[s], system.total_by_t[s], change)
        for j in range(time):
            change[j] += dot(at.by_x[s, j], dx)
    system.free_deviation[g] = change[DEVIATION]
    add_scaled(-system.damping[g] * change[DEVIATION], system.rank_one[g], change)
    change[RATE] = (
        at.pools[g, LOG_SLOPE] * change[DEVIATION] + at.pools[g, LOG_VALUE] * change[time]
    )
    add_scaled(1.0, change, at.per_slot[data.slot[first]])


@step
def back_substitute(data: Data, at: Derivatives, system: System, dv: Vector, g: int) -> None:
    """Finish pool g's dx, du and dt, given the change of the prices in `per_slot`."""
    first, end, prices = data.pool_starts[g], data.pool_starts[g + 1], at.per_quantity
    pool_prices(at.per_slot[data.slot[first]], at.pools[g], prices)
    undamped = system.free_deviation[g] + dot(prices, system.rank_one[g])
    prices[DEVIATION] -= system.damping[g] * undamped
    for s in range(first, end):
        dx, du, inverse, dx_dt = dv.x[s], dv.u[s], system.inverse_x[s], system.dx_dt[s]
        dv.t[s] = dt = dv.t[s] + system.inverse_t[s] * dot(prices, system.total_by_t[s])
        combine(at.by_x[s], prices, at.per_subcarrier)
        for k in range(len(dx)):
            dx[k] += inverse[k] * at.per_subcarrier[k] + dx_dt[k] * dt
            du[k] = dt - dx[k]


@step
def direction(
    data: Data,
    A: Matrix,
    v: Vector,
    z: Vector,
    at: Derivatives,
    system: System,
    dv: Vector,
    dz: Vector,
) -> None:
    """Find the Newton step (dv, dz). On entry dz holds, for each v z, its target divided by v."""
    y, dy = z.s, system.dy

    # The right side: what the rows would still lack after the step at unchanged multipliers.
    inverse_q = v.q[0] / z.q[0]
    reward = -1.0 if data.fair_rows else 1.0  # a geometric mean has no use for q, so let it vanish
    dv.q[0] = inverse_q * (reward - dot(y, data.weight) + dz.q[0])
    for i in range(len(dy)):
        shortfall = data.right[i] + data.weight[i] * (v.q[0] + dv.q[0]) - at.activity[i]
        dy[i] = shortfall + dz.s[i] * v.s[i] / y[i]
    for slot in range(len(at.per_slot)):
        clear(at.per_slot[slot])
    for g in range(len(at.pools)):
        free_step(data, at, system, dv, dz, g)
    for i in range(len(v.w)):
        dv.w[i] = v.w[i] / z.w[i] * (breakpoint_price(A, y, i) + dz.w[i])
    add_product(A, at.per_slot, dv.w, -1.0, dy)

    back_solve(system.schur, system.starts, dy)

    # How the variables answer the change of the multipliers that makes up for it.
    dv.q[0] -= inverse_q * dot(data.weight, dy)
    for i in range(len(dy)):
        dv.s[i] = (dz.s[i] - y[i] - dy[i]) * v.s[i] / y[i]
    quantity_prices(A, dy, at.per_slot)
    for g in range(len(at.pools)):
        back_substitute(data, at, system, dv, g)
    for i in range(len(v.w)):
        dv.w[i] += v.w[i] / z.w[i] * breakpoint_price(A, dy, i)
    for i in range(len(v.flat)):
        dz.flat[i] -= z.flat[i] * (1 + dv.flat[i] / v.flat[i])
    for i in range(len(dy)):
        dz.s[i] = dy[i]

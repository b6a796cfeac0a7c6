"""The Newton system of the primal-dual method.

Writing dx = follow * dt + (the rest) makes the Hessian diagonal in x and t, apart from one rank-one
term per pool, along its echo. So each pool's quantities respond to their prices through a small
matrix, at a cost linear in the number of subcarriers. The ledger turns these into one dense system
over the rows.
"""

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.algebra import add_scaled, back_solve, clear, combine, dot
from fabcn.solvers.backends.native.ledger import (
    add_responses,
    book,
    level_price,
    pool_prices,
    quote,
)
from fabcn.solvers.backends.native.state import Data, Ledger, Model, System, Vector, step


@step
def diagonalise(
    t: float, x: Array, u: Array, zx: Array, zu: Array, bend: Array, give: Array, follow: Array
) -> float:
    """Fill in a sub-slot's `give` and `follow`, and return the stiffness that they add to t."""
    stiffness = 0.0
    for k in range(len(x)):
        # Three springs pull dx/dt towards 0, 1 and p. This form has no cancellation.
        down, up, stay = zx[k] / x[k], zu[k] / u[k], bend[k]
        p, room, inverse = x[k] / t, u[k] / t, 1 / (down + up + stay)
        give[k] = inverse
        follow[k] = (up + stay * p) * inverse
        stiffness += (down * up + stay * (down * p * p + up * room * room)) * inverse
    return stiffness


@step
def add_powers(by_x: Array, give: Array, users: int, scaled: Array, response: Array) -> None:
    """Add what a sub-slot's x contributes to the upper triangle of its pool's response."""
    for i in range(len(by_x)):
        for k in range(len(scaled)):
            scaled[k] = give[k] * by_x[i, k]
        for j in range(i, len(by_x)):
            if not 0 < i < j <= users:  # two legacy users share no subcarrier
                response[i, j] += dot(scaled, by_x[j])


@step
def add_pool(pool: Array, pooled: Array, echo_price: float, curvature: Array, slot: Array) -> None:
    """Damp a pool's response by its curvature, put its rate for its echo, and add it to `slot`."""
    size, slope, nats = len(pool), pooled[1], pooled[2]
    stiffness = echo_price * slope / pooled[0]
    curvature[size] = damping = stiffness / (1 + stiffness * pool[0, 0])
    for i in range(size):
        curvature[i] = pool[0, i]
    for i in range(size):
        pool[0, i] = pool[i, 0] = curvature[i] / (1 + stiffness * curvature[0])
        for j in range(1, i + 1):
            pool[i, j] = pool[j, i] = pool[j, i] - damping * curvature[i] * curvature[j]
    for i in range(size):
        pool[0, i] = slope * pool[0, i] + nats * pool[size - 1, i]
    for i in range(size):
        pool[i, 0] = slope * pool[i, 0] + nats * pool[i, size - 1]
        for j in range(size):
            slot[i, j] += pool[i, j]


@step
def assemble(
    data: Data, ledger: Ledger, v: Vector, z: Vector, model: Model, system: System
) -> None:
    """Fill in the system. Only the matrix's lower triangle counts."""
    matrix, response, line = system.matrix, system.response, model.line
    pool, size = response[len(response) - 1], response.shape[1]
    for r in range(len(response) - 1):
        for i in range(size):
            clear(response[r, i])
    for g in range(len(model.pooled)):
        for i in range(size):
            clear(pool[i])
        for s in range(data.first[g], data.first[g + 1]):
            give, follow, column = system.give_x[s], system.follow[s], system.column[s]
            combine(model.bend[s], model.prices[g], line)
            stiffness = diagonalise(v.t[s], v.x[s], v.u[s], z.x[s], z.u[s], line, give, follow)
            system.give_t[s] = 1 / (stiffness + z.t[s] / v.t[s]) if data.free_time else 0.0
            column[size - 1] = 1.0
            for j in range(size - 1):
                column[j] = model.by_t[s, j] + dot(model.by_x[s, j], follow)
            for i in range(size):
                add_scaled(system.give_t[s] * column[i], column, pool[i])
            add_powers(model.by_x[s], give, model.bend.shape[1] - 1, line, pool)
        slot = response[data.slot[data.first[g]]]
        add_pool(pool, model.pooled[g], model.prices[g, 0], system.curvature[g], slot)
    for i in range(len(matrix)):
        factor = data.weight[i] * v.q[0] / z.q[0]
        for j in range(len(matrix)):
            matrix[i, j] = factor * data.weight[j]
        matrix[i, i] += v.s[i] / z.s[i]
    add_responses(ledger, response, v.w, z.w, matrix)


@step
def free_step(data: Data, model: Model, system: System, dv: Vector, dz: Vector, g: int) -> None:
    """Set pool g's dx and dt to their values at unchanged prices, and add their effect by slot."""
    change, curvature, size = model.local, system.curvature[g], len(model.local)
    clear(change)
    for s in range(data.first[g], data.first[g + 1]):
        dx, pull_x, pull_u = dv.x[s], dz.x[s], dz.u[s]
        gain, give, follow = model.gain[s], system.give_x[s], system.follow[s]
        force = dz.t[s] + dot(model.prices[g], system.column[s])
        for k in range(len(dx)):
            dx[k] = give[k] * (gain[k] + pull_x[k] - pull_u[k])
            force += pull_u[k] + follow[k] * (pull_x[k] - pull_u[k])
        dv.t[s] = system.give_t[s] * force
        add_scaled(dv.t[s], system.column[s], change)
        for j in range(size - 1):
            change[j] += dot(model.by_x[s, j], dx)
    curvature[size + 1] = change[0]
    add_scaled(-curvature[size] * change[0], curvature, change)
    change[0] = model.pooled[g, 1] * change[0] + model.pooled[g, 2] * change[size - 1]
    add_scaled(1.0, change, model.by_slot[data.slot[data.first[g]]])


@step
def respond(data: Data, model: Model, system: System, dv: Vector, g: int) -> None:
    """Add pool g's response to the change of prices in `model.by_slot`."""
    prices, curvature, size = model.local, system.curvature[g], len(model.local)
    pool_prices(model.by_slot[data.slot[data.first[g]]], model.pooled[g], prices)
    prices[0] -= curvature[size] * (curvature[size + 1] + dot(prices, curvature))
    for s in range(data.first[g], data.first[g + 1]):
        dx, du, give, follow = dv.x[s], dv.u[s], system.give_x[s], system.follow[s]
        dv.t[s] = dt = dv.t[s] + system.give_t[s] * dot(prices, system.column[s])
        combine(model.by_x[s], prices, model.line)
        for k in range(len(dx)):
            dx[k] += give[k] * model.line[k] + follow[k] * dt
            du[k] = dt - dx[k]


@step
def direction(
    data: Data,
    ledger: Ledger,
    v: Vector,
    z: Vector,
    model: Model,
    system: System,
    dv: Vector,
    dz: Vector,
) -> None:
    """Find the Newton step (dv, dz). On entry dz holds, for each v z, its target divided by v."""
    dy = system.dy

    # What the rows would still lack after the step at unchanged multipliers.
    give_q = v.q[0] / z.q[0]
    pull = -1.0 if data.fair else 1.0  # a geometric mean has no use for q, so let it vanish
    dv.q[0] = give_q * (pull - dot(z.s, data.weight) + dz.q[0])
    for i in range(len(dy)):
        shortfall = data.floor[i] + data.weight[i] * (v.q[0] + dv.q[0]) - model.activity[i]
        dy[i] = shortfall + dz.s[i] * v.s[i] / z.s[i]
    for r in range(len(model.by_slot)):
        clear(model.by_slot[r])
    for g in range(len(model.pooled)):
        free_step(data, model, system, dv, dz, g)
    for i in range(len(v.w)):
        dv.w[i] = v.w[i] / z.w[i] * (level_price(ledger, z.s, i) + dz.w[i])
    book(ledger, model.by_slot, dv.w, -1.0, dy)

    back_solve(system.matrix, dy)

    # How everything responds to the change of the multipliers that makes up for it.
    dv.q[0] -= give_q * dot(data.weight, dy)
    for i in range(len(dy)):
        dv.s[i] = (dz.s[i] - z.s[i] - dy[i]) * v.s[i] / z.s[i]
    quote(ledger, dy, model.by_slot)
    for g in range(len(model.pooled)):
        respond(data, model, system, dv, g)
    for i in range(len(v.w)):
        dv.w[i] += v.w[i] / z.w[i] * level_price(ledger, dy, i)
    for i in range(len(v.flat)):
        dz.flat[i] -= z.flat[i] * (1 + dv.flat[i] / v.flat[i])
    for i in range(len(dy)):
        dz.s[i] = dy[i]

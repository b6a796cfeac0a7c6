"""The Newton system of the primal-dual method.

Writing dx = follow * dt + (the rest) makes the Hessian diagonal in x and t, apart from one rank-one
term per pool, which enters as an extra "curvature" row, the last. Eliminating x, t, q and those
rows leaves a dense system of order 2M + 3, at a cost linear in the number of subcarriers.
"""

import math

from fabcn.model.arrays import Array
from fabcn.solvers.backends.native.rows import BACKSCATTER, LEGACY, add_rows, dot, price_slot
from fabcn.solvers.backends.native.state import Data, Model, System, Vector, step


@step
def add_scaled(factor: float, source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@step
def diagonalise(v: Vector, z: Vector, model: Model, system: System, s: int) -> float:
    """Fill in slot s's `give_x` and `follow`, and return the stiffness of its time."""
    t, x, u, zx, zu, bend = v.t[s], v.x[s], v.u[s], z.x[s], z.u[s], model.bend[s]
    give, follow, legacy = system.give_x[s], system.follow[s], z.s[(len(z.s) - 3) // 2]
    stiffness = z.t[s] / t
    for k in range(len(x)):
        # Three springs pull dx/dt towards 0, 1 and p. This form has no cancellation.
        down, up, stay = zx[k] / x[k], zu[k] / u[k], legacy * bend[k]
        p, room, inverse = x[k] / t, u[k] / t, 1 / (down + up + stay)
        give[k] = inverse
        follow[k] = (up + stay * p) * inverse
        stiffness += (down * up + stay * (down * p * p + up * room * room)) * inverse
    return stiffness


@step
def add_powers(by_x: Array, give: Array, m: int, snr: float, scaled: Array, matrix: Array) -> None:
    """Add what one slot's x contributes to the matrix: products of its local rows."""
    devices, slope = len(by_x) - 3, 1 / (1 + snr)
    for i in range(len(by_x)):
        row = by_x[i]
        for k in range(len(row)):
            scaled[k] = give[k] * row[k]
        for j in range(i, len(by_x)):
            entry = dot(scaled, by_x[j])
            if i != BACKSCATTER:
                matrix[devices + i - 1, devices + j - 1] += entry
            elif j >= LEGACY:
                matrix[m, devices + j - 1] += slope * entry
                matrix[-1, devices + j - 1] += entry
            else:
                matrix[m, m] += slope * slope * entry
                matrix[-1, m] += slope * entry
                matrix[-1, -1] += entry


@step
def assemble(data: Data, v: Vector, z: Vector, model: Model, system: System) -> None:
    """Fill in the system. Only the matrix's upper triangle and last row count."""
    rows, matrix = len(v.s), system.matrix
    for i in range(rows):
        for j in range(rows):
            matrix[i, j] = data.weight[i] * data.weight[j] * v.q[0] / z.q[0]
        matrix[i, i] += v.s[i] / z.s[i]
    for g, m in enumerate(data.owner):
        snr, curvature = model.snr[g], system.curvature[g]
        for j in range(rows):
            matrix[rows, j] = 0.0
        matrix[rows, rows] = model.pooled_time[g] * (1 + snr) ** 2 / z.s[m]
        for s in range(data.first[g], data.first[g + 1]):
            stiffness, column = diagonalise(v, z, model, system, s), system.column[s]
            system.give_t[s] = give = 1 / stiffness if data.free_time else 0.0
            for i in range(rows + 1):
                column[i] = model.by_t[s, i]
            add_rows(model.by_x[s], system.follow[s], 1.0, m, snr, column)
            for i in range(rows + 1):
                if column[i] != 0:
                    add_scaled(give * column[i], column, matrix[i])
            add_powers(model.by_x[s], system.give_x[s], m, snr, model.line, matrix)
        curvature[rows] = matrix[rows, rows]
        for i in range(rows):
            curvature[i] = matrix[rows, i] / curvature[rows]
            if curvature[i] != 0:
                add_scaled(-curvature[i], matrix[rows], matrix[i])


@step
def factorise(matrix: Array, order: int) -> None:
    """Put the Cholesky factor in the lower triangle, with its diagonal inverted."""
    for i in range(order):
        row = matrix[i]
        for j in range(i):
            row[j] = (matrix[j, i] - dot(row[:j], matrix[j])) * matrix[j, j]
        pivot = row[i] - dot(row[:i], row)
        # A pivot lost to rounding marks a dependent row, whose multiplier then stays as it is.
        row[i] = 1 / math.sqrt(pivot) if pivot > 1e-15 * abs(row[i]) else 0.0


@step
def back_solve(factor: Array, b: Array) -> None:
    for i in range(len(b)):
        b[i] = (b[i] - dot(b[:i], factor[i])) * factor[i, i]
    for i in range(len(b) - 1, -1, -1):
        b[i] *= factor[i, i]
        add_scaled(-b[i], factor[i], b[:i])


@step
def free_step(z: Vector, model: Model, system: System, dv: Vector, dz: Vector, s: int) -> None:
    """Set slot s's dx and dt to their values at unchanged multipliers."""
    dx, pull_x, pull_u = dv.x[s], dz.x[s], dz.u[s]
    gain, give, follow = model.gain[s], system.give_x[s], system.follow[s]
    force = dz.t[s] + dot(z.s, system.column[s])
    for k in range(len(dx)):
        dx[k] = give[k] * (gain[k] + pull_x[k] - pull_u[k])
        force += pull_u[k] + follow[k] * (pull_x[k] - pull_u[k])
    dv.t[s] = system.give_t[s] * force


@step
def direction(
    data: Data, v: Vector, z: Vector, model: Model, system: System, dv: Vector, dz: Vector
) -> None:
    """Find the Newton step (dv, dz). On entry dz holds, for each v z, its target divided by v."""
    rows, dy = len(v.s), system.dy

    # What the rows would still lack after the step at unchanged multipliers.
    give_q = v.q[0] / z.q[0]
    dv.q[0] = give_q * (1 - dot(z.s, data.weight) + dz.q[0])
    for i in range(rows):
        shortfall = data.floor[i] + data.weight[i] * (v.q[0] + dv.q[0]) - model.activity[i]
        dy[i] = shortfall + dz.s[i] * v.s[i] / z.s[i]
    for g, m in enumerate(data.owner):
        dy[rows] = 0.0
        for s in range(data.first[g], data.first[g + 1]):
            free_step(z, model, system, dv, dz, s)
            add_scaled(-dv.t[s], system.column[s], dy)
            add_rows(model.by_x[s], dv.x[s], -1.0, m, model.snr[g], dy)
        system.curvature[g, -1] = dy[rows]
        add_scaled(-dy[rows], system.curvature[g], dy[:rows])

    back_solve(system.matrix, dy[:rows])

    # How everything responds to the change of the multipliers that makes up for it.
    dv.q[0] -= give_q * dot(data.weight, dy)
    for i in range(rows):
        dv.s[i] = (dz.s[i] - z.s[i] - dy[i]) * v.s[i] / z.s[i]
    for g, m in enumerate(data.owner):
        curvature = system.curvature[g]
        dy[rows] = curvature[-1] / curvature[rows] - dot(dy[:rows], curvature)
        for s in range(data.first[g], data.first[g + 1]):
            dx, du, give, follow = dv.x[s], dv.u[s], system.give_x[s], system.follow[s]
            dv.t[s] = dt = dv.t[s] + system.give_t[s] * dot(dy, system.column[s])
            price_slot(model.by_x[s], dy[m] / (1 + model.snr[g]) + dy[rows], dy, model.line)
            for k in range(len(dx)):
                dx[k] += give[k] * model.line[k] + follow[k] * dt
                du[k] = dt - dx[k]
    for i in range(len(v.flat)):
        dz.flat[i] -= z.flat[i] * (1 + dv.flat[i] / v.flat[i])
    for i in range(rows):
        dz.s[i] = dy[i]

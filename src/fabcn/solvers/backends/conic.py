"""The `cvxpy` back end: each kind of term as cones, solved by Clarabel.

A program has S sub-slots, N subcarriers and R rows.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from fabcn.model.arrays import TINY, Array
from fabcn.solvers.backends.scaling import RowScales, Scales, scales, time_scales
from fabcn.solvers.program import (
    RATE,
    TIME,
    TOTAL_TIME,
    Answer,
    Outcome,
    Program,
    TimeProgram,
    group_starts,
)

# Clarabel often stalls at its default step fraction, 0.99. And after one short step, it switches to
# a scaling that stalls on thousands of cones.
PATIENT = {"min_switch_step_length": 1e-6, "min_terminate_step_length": 1e-7}
USUAL = {"max_step_fraction": 0.9, "max_iter": 80, **PATIENT}
TOLERANCES = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
# The cones' errors add up, so go on beyond its default of 1e-8 for as long as that gains anything.
FINE = dict.fromkeys(TOLERANCES, 1e-11) | {f"reduced_{name}": 1e-8 for name in TOLERANCES}
ROUGH = dict.fromkeys(TOLERANCES, 1e-7)  # for many alike cells
RETRIES: tuple[dict[str, Any], ...] = (
    {"max_step_fraction": 0.7, **PATIENT, **ROUGH},
    {"max_step_fraction": 0.9},
    {"max_step_fraction": 0.5},
)
LEAST_STRETCH = 0.5  # of the frame under a ratio. The optimum never needs less than 1

Expression = Any  # of CVXPY, which has no types to check


def solve(program: Program) -> Answer:
    """Problem (11) in tau and x = tau P, or problem (23) if the times are fixed."""
    units, sub_slots = scales(program), len(program.slot)
    # Under a mask, the solver's last error must be a share of each subcarrier's own peak.
    scaled, peak = cp.Variable(program.high.shape, nonneg=True), program.high / units.power
    x = cp.multiply(np.minimum(peak, 1), scaled)  # in units of `units.power`
    # Fixed times factor out. They go into the matrix, and leave tau = 1.
    is_free, ones = program.fixed_time is None, np.ones(sub_slots)
    tau = cp.Variable(sub_slots, nonneg=True) if is_free else ones
    factor = ones if program.fixed_time is None else program.fixed_time
    matrix = factor[:, None, None] * program.matrix[program.slot]  # (S, quantities, R)
    constraints = [scaled <= cp.multiply(np.maximum(peak, 1), tau[:, None])]  # (11h)
    if program.low.any():
        constraints.append(x >= cp.multiply(program.low / units.power, tau[:, None]))

    linear = [(matrix[:, program.layout.linear], program.linear)]
    if program.legacy_lines is not None:
        linear.append((matrix[:, program.layout.legacy_rates], program.legacy_lines))
    per_power, per_time = np.zeros(1), matrix[:, TIME]  # to be (S, N, R) and (S, R)
    for weights, (gain, offset) in linear:
        per_power = per_power + np.einsum("sqr,sqk->skr", weights, units.power * gain)
        per_time = per_time + np.einsum("sqr,sq->sr", weights, offset)
    per_time[:, TOTAL_TIME] *= is_free  # fixed times are not the solver's to judge
    activity = (
        _log_of_sum(program, matrix, units, tau, x, constraints)  # (11b)
        + _sum_of_logs(program, matrix, units.power, tau, x, constraints)  # (11c)
        + csr_array(np.concatenate(per_power).T) @ cp.vec(x, order="C")  # (11d), (11e)
        + tau @ per_time  # (11f)
        + _breakpoints(program)
    )
    frame, consumed = 1.0, 1.0
    if program.is_ratio:  # Charnes and Cooper: stretch the frame to a fixed consumption
        frame, consumed = cp.Variable(), units.consumed
        constraints += [
            (units.power * cp.sum(x) + program.circuit_power * frame) / consumed <= 1,
            frame >= LEAST_STRETCH,
        ]

    outcome, value, multipliers = _maximise(program, activity, frame, units.of_rows, constraints)
    time = _value(tau) if is_free else ones
    sent = np.minimum(units.power * _value(x), time[:, None])  # a stalled solve can leave anything
    power = (sent / np.maximum(time, TINY)[:, None]).clip(program.low, program.high)
    stretch = max(float(_value(frame)), LEAST_STRETCH) if program.is_ratio else 1.0
    return Answer(outcome, value / consumed, time * factor / stretch, power, multipliers)


def solve_time(program: TimeProgram) -> Answer:
    """Problem (18)."""
    tau = cp.Variable(program.per_time.shape[1], nonneg=True)
    activity = program.per_time @ tau
    outcome, value, multipliers = _maximise(program, activity, 1.0, time_scales(program), [])
    return Answer(outcome, value, _value(tau), np.empty((tau.size, 0)), multipliers)


def _log_of_sum(
    program: Program, matrix: Array, units: Scales, tau: Expression, x: Expression, cones: list
) -> Expression:
    """What each pool's  time x ln(1 + its mean SNR)  adds to the rows, (R,)."""
    sinr = program.device_rate.sinr.per(units.power)
    h, b = np.broadcast_arrays(*sinr)
    if sinr.has_interference:
        times = tau[np.arange(x.size) // x.shape[1]]  # for each entry of x
        effective = _saturated(times, cp.vec(x, order="C"), b.ravel(), cones)
        x, h = cp.reshape(effective, x.shape, order="C"), h / (1 + b)
    pools = np.eye(len(units.snr))[:, program.pool]  # 1 where a pool has a sub-slot
    snr_times_time = pools @ cp.sum(cp.multiply(h, x), axis=1)
    rates = _log_perspective(pools @ tau, snr_times_time, units.snr)
    return rates @ matrix[group_starts(program.pool), RATE]


def _sum_of_logs(
    program: Program, matrix: Array, unit: float, tau: Expression, x: Expression, cones: list
) -> Expression:
    """What each subcarrier's  tau ln(1 + h x / (tau + b x))  adds to the rows, (R,)."""
    asks = abs(program.right) + program.weight + program.scale > 0
    is_counted = program.matrix[0, program.layout.legacy_rates].dot(asks) > 0  # for each user
    serves = program.legacy_rate.serves * is_counted[:, None]
    signal, interference = np.broadcast_arrays(*program.legacy_rate.sinr.per(unit))
    quantity = program.layout.legacy_rates.start + serves.argmax(axis=0)  # of each subcarrier
    is_needed = serves.any(axis=0) & (signal > 0)
    activity = 0.0
    for is_disturbed in (False, True):  # only those with interference need a second cone
        s, k = np.nonzero(is_needed & ((interference > 0) == is_disturbed))
        if not len(s):
            continue
        h, b, effective = signal[s, k], interference[s, k], x[s, k]
        if is_disturbed:
            h, effective = h / (1 + b), _saturated(tau[s], effective, b, cones)
        rates = _log_perspective(tau[s], cp.multiply(h, effective), h)
        activity += csr_array(matrix[s, quantity[k]].T) @ rates
    return activity


def _breakpoints(program: Program) -> Expression:
    """What the times at the curves' breakpoints add to the rows, (R,)."""
    rows, entries = program.breakpoints
    if not len(rows):
        return 0.0
    entries = entries / np.maximum(-entries[:, :1], 1)  # a high input lasts a short time
    places = rows.ravel(), np.arange(len(rows)).repeat(rows.shape[1])
    matrix = csr_array((entries.ravel(), places), shape=(len(program.right), len(rows)))
    return matrix @ cp.Variable(len(rows), nonneg=True)


def _log_perspective(tau: Expression, y: Expression, typical: Array) -> Expression:
    """tau ln(1 + y / tau), with the logarithm's argument scaled to about 1."""
    scale = 1 + typical
    return cp.multiply(np.log(scale), tau) - cp.rel_entr(tau, cp.multiply(1 / scale, tau + y))


def _saturated(t: Expression, x: Expression, b: Array, cones: list) -> Expression:
    """A variable of at most (1 + b) t x / (t + b x): a harmonic mean, and so a rotated cone."""
    w, mix = cp.Variable(len(b)), b / (1 + b)
    left, right = x - cp.multiply(1 - mix, w), t - cp.multiply(mix, w)
    cross = cp.multiply(2 * np.sqrt(mix * (1 - mix)), w)
    cones.append(cp.SOC(left + right, cp.vstack([cross, left - right])))
    return w


def _maximise(
    program: Program | TimeProgram,
    activity: Expression,
    frame: Expression,
    units: RowScales,
    constraints: list,
) -> tuple[Outcome, float, Array]:
    """Maximise Q over the program's rows, each scaled to about 1. Retry if Clarabel stalls."""
    used = units.rows.nonzero()[0]
    q, asked = _objective(program, units, constraints)
    surplus = activity - program.right * frame - asked
    rows = surplus[used] / units.rows[used] >= 0
    problem = cp.Problem(cp.Maximize(q), [rows, *constraints])

    outcome = Outcome.STALLED
    for settings in (USUAL | FINE, *RETRIES):
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                problem.solve(cp.CLARABEL, warm_start=False, **settings)
        except cp.SolverError:
            continue
        is_near = problem.status == cp.OPTIMAL_INACCURATE and "reduced_tol_feas" in settings
        if is_near or problem.status in (cp.OPTIMAL, cp.INFEASIBLE):
            outcome = Outcome.INFEASIBLE if problem.status == cp.INFEASIBLE else Outcome.OPTIMAL
            break
    multipliers = np.zeros(len(units.rows))
    if rows.dual_value is not None:
        duals = np.maximum(np.nan_to_num(rows.dual_value), 0)
        multipliers[used] = units.value * duals / units.rows[used]
    return outcome, 0.0 if q.value is None else units.value * float(q.value), multipliers


def _objective(
    program: Program | TimeProgram, units: RowScales, constraints: list
) -> tuple[Expression, Expression]:
    """Q in its unit, and what it asks of each row."""
    q, weight = cp.Variable(), units.value * program.weight
    if isinstance(program, TimeProgram) or not program.is_fair:
        least = program.least_value if isinstance(program, Program) else 0
        constraints.append(q >= least / units.value)
        return q, weight * q
    weighted = np.diag(weight)[:, weight > 0]
    rates = cp.Variable(weighted.shape[1])  # each in the unit of Q
    constraints.append(cp.sum(cp.rel_entr(q, rates)) <= 0)  # q is at most their geometric mean
    return q, weighted @ rates


def _value(variable: Expression) -> Array:
    return np.zeros(variable.shape) if variable.value is None else np.maximum(variable.value, 0)

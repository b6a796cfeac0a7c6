"""The `cvxpy` back end: the programs in the paper's terms, solved by Clarabel."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from fabcn.model.arrays import Array
from fabcn.solvers.backends.scaling import RowScales, Scales, scales, time_scales
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram
from fabcn.solvers.rows import RATE, TIME, TOTAL_TIME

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

Expression = Any  # of CVXPY, which has no types to check


def solve(program: Program) -> Answer:
    """Problem (11) in tau and x = tau P, or problem (23) if the times are fixed."""
    units, sub_slots = scales(program), len(program.slot)
    # Under a mask, the solver's last error must be a share of each subcarrier's own peak.
    scaled, peak = cp.Variable(program.signal.shape, nonneg=True), program.high / units.power
    x = cp.multiply(np.minimum(peak, 1), scaled)  # in units of `units.power`
    free = program.time is None
    tau = cp.Variable(sub_slots, nonneg=True) if free else np.ones(sub_slots)
    share = np.ones(sub_slots) if program.time is None else program.time  # fixed times factor out
    ledger = share[:, None, None] * program.ledger[program.slot]  # of each sub-slot
    constraints = [scaled <= cp.multiply(np.maximum(peak, 1), tau[:, None])]  # (11h)
    if program.low.any():
        constraints.append(x >= cp.multiply(program.low / units.power, tau[:, None]))

    linear = ledger[:, program.layout.linear]
    per_power = np.einsum("sqr,sqk->skr", linear, units.power * program.forms)
    per_time = ledger[:, TIME] + np.einsum("sqr,sq->sr", linear, program.offset)
    per_time[:, TOTAL_TIME] *= free  # fixed times are not the solver's to judge
    activity = (
        _device_rates(program, ledger, units, tau, x, constraints)  # (11b)
        + _legacy_rates(program, ledger, units.power, tau, x, constraints)  # (11c)
        + csr_array(np.concatenate(per_power).T) @ cp.vec(x, order="C")  # (11d), (11e)
        + tau @ per_time  # (11f)
        + _levels(program)
    )
    frame, consumed = 1.0, 1.0
    if program.circuit is not None:  # Charnes and Cooper: stretch the frame to a fixed consumption
        frame, consumed = cp.Variable(), units.consumed
        constraints += [
            (units.power * cp.sum(x) + program.circuit * frame) / consumed <= 1,
            frame >= 0.5,
        ]

    outcome, value, multipliers = _maximise(program, activity, frame, units.of_rows, constraints)
    time = _value(tau) if free else np.ones(sub_slots)
    sent = np.minimum(units.power * _value(x), time[:, None])  # a stalled solve can leave anything
    power = (sent / np.maximum(time, 1e-300)[:, None]).clip(program.low, program.high)
    stretch = 1.0 if program.circuit is None else max(float(_value(frame)), 0.5)
    return Answer(outcome, value / consumed, time * share / stretch, power, multipliers)


def solve_time(program: TimeProgram) -> Answer:
    """Problem (18)."""
    tau = cp.Variable(program.per_time.shape[1], nonneg=True)
    activity = program.per_time @ tau
    outcome, value, multipliers = _maximise(program, activity, 1.0, time_scales(program), [])
    return Answer(outcome, value, _value(tau), np.empty((tau.size, 0)), multipliers)


def _device_rates(
    program: Program, ledger: Array, units: Scales, tau: Expression, x: Expression, cones: list
) -> Expression:
    """What each pool's T ln(1 + B / T) adds to the rows."""
    gain = units.power * program.backscatter
    if program.residual:
        residual = np.full(x.size, units.power * program.residual)
        each = tau[np.arange(x.size) // x.shape[1]]
        useful = _saturated(each, cp.vec(x, order="C"), residual, cones)
        x, gain = cp.reshape(useful, x.shape, order="C"), gain / (1 + residual[0])
    pools = np.eye(len(units.snr))[:, program.pool]
    energy = pools @ cp.sum(cp.multiply(gain, x), axis=1)
    first = program.pool.searchsorted(np.arange(len(pools)))
    return _log_perspective(pools @ tau, energy, units.snr) @ ledger[first, RATE]


def _legacy_rates(
    program: Program, ledger: Array, unit: float, tau: Expression, x: Expression, cones: list
) -> Expression:
    """What each tau ln(1 + h x / (tau + b x)) - drag x adds to the rows."""
    asks = abs(program.floor) + program.weight + program.size > 0
    serves = (
        program.serves * (program.ledger[0, program.layout.legacy_rates].dot(asks) > 0)[:, None]
    )
    user, needed = serves.argmax(axis=0), serves.any(axis=0) & (program.signal > 0)
    activity = 0.0
    for disturbed in (False, True):
        s, k = np.nonzero(needed & ((program.interference > 0) == disturbed))
        if not len(s):
            continue
        h, b, useful = unit * program.signal[s, k], unit * program.interference[s, k], x[s, k]
        if disturbed:
            h, useful = h / (1 + b), _saturated(tau[s], useful, b, cones)
        rates = _log_perspective(tau[s], cp.multiply(h, useful), h)
        if program.drag is not None:
            rates -= cp.multiply(unit * program.drag[s, k], x[s, k])
        activity += csr_array(ledger[s, program.layout.legacy_rates.start + user[k]].T) @ rates
    return activity


def _levels(program: Program) -> Expression:
    """What the harvesters' levels add to the rows."""
    rows, entries = program.levels
    if not len(rows):
        return 0.0
    entries = entries / np.maximum(-entries[:, :1], 1)  # a high level lasts a short time
    places = rows.ravel(), np.arange(len(rows)).repeat(rows.shape[1])
    matrix = csr_array((entries.ravel(), places), shape=(len(program.floor), len(rows)))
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
    surplus = activity - program.floor * frame - asked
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
    if isinstance(program, TimeProgram) or not program.fair:
        constraints.append(q >= getattr(program, "least", 0) / units.value)
        return q, weight * q
    weighted = np.diag(weight)[:, weight > 0]
    rates = cp.Variable(weighted.shape[1])  # each in the unit of Q
    constraints.append(cp.sum(cp.rel_entr(q, rates)) <= 0)  # q is at most their geometric mean
    return q, weighted @ rates


def _value(variable: Expression) -> Array:
    return np.zeros(variable.shape) if variable.value is None else np.maximum(variable.value, 0)

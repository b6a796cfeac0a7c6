"""The `cvxpy` back end: the programs in the paper's terms, solved by Clarabel."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram

STEP_FRACTIONS = (0.9, 0.7, 0.5)  # Clarabel often stalls at its default of 0.99


def solve(program: Program) -> Answer:
    """Problem (11) in tau and x = tau P, or problem (23) if the times are fixed."""
    slots, subcarriers = program.signal.shape
    # Clarabel needs values near 1, so x counts in units of an evenly spread power budget.
    unit = min(1.0, -program.floor[-2] / subcarriers)
    x = cp.Variable((slots, subcarriers), nonneg=True)
    free = program.time is None
    tau = cp.Variable(slots, nonneg=True) if free else np.ones(slots)
    share = np.ones(slots) if program.time is None else program.time  # fixed times factor out

    backscatter = unit * program.reflection[:, None] * (program.owns.T @ program.backscatter)
    pools = np.eye(program.pool[-1] + 1)[:, program.pool]
    pooled = pools @ cp.sum(cp.multiply(backscatter, x), axis=1)
    typical_snr = (pools @ backscatter).sum(axis=1)
    owners = (program.owns * share) @ pools.T / pools.sum(axis=1)
    rates = owners @ _log_perspective(pools @ tau, pooled, typical_snr)  # (11b)
    legacy, cones = _legacy_rate(program, tau, x, unit, share)  # (11c)
    energies = cp.sum(
        cp.multiply(unit * program.harvest, (program.kept * share) @ x), axis=1
    )  # (11d)
    total_power = unit * cp.sum(share @ x)  # (11e)
    total_time = cp.sum(tau) if free else 0.0  # (11f)
    peak_power = x <= tau[:, None] / unit  # (11h)

    activity = cp.hstack([rates, legacy, energies, -total_power, -total_time])
    typical = np.r_[
        (owners * np.log1p(typical_snr)).max(axis=1) / (len(owners) if free else 1),
        np.log1p(unit * program.signal).max(axis=0).sum(),
        unit * program.harvest.sum(axis=1),
        1,
        1,
    ]
    outcome, value, multipliers = _maximise(program, activity, typical, [peak_power, *cones])
    time = _value(tau) if free else np.ones(slots)
    power = np.minimum(unit * _value(x) / np.maximum(time, 1e-300)[:, None], 1)
    return Answer(outcome, value, time * share, power, multipliers)


def solve_time(program: TimeProgram) -> Answer:
    """Problem (18)."""
    tau = cp.Variable(program.per_time.shape[1], nonneg=True)
    typical = abs(program.per_time).mean(axis=1)
    outcome, value, multipliers = _maximise(program, program.per_time @ tau, typical, [])
    return Answer(outcome, value, _value(tau), np.empty((tau.size, 0)), multipliers)


def _log_perspective(tau: Any, y: Any, typical: Array) -> Any:
    """tau ln(1 + y / tau), with the logarithm's argument scaled to about 1."""
    scale = 1 + typical
    return cp.multiply(np.log(scale), tau) - cp.rel_entr(tau, cp.multiply(1 / scale, tau + y))


def _legacy_rate(program: Program, tau: Any, x: Any, unit: float, share: Array) -> tuple[Any, list]:
    """The sum of tau ln(1 + h x / (tau + b x)) - drag x, and the cones that it needs."""
    devices = len(program.owns)
    if not program.signal.any() or program.floor[devices] == program.weight[devices] == 0:
        return 0.0, []
    rate, cones = -cp.sum(cp.multiply(unit * share[:, None] * program.drag, x)), []
    for disturbed in (False, True):
        s, k = np.nonzero((program.signal > 0) & ((program.interference > 0) == disturbed))
        if not len(s):
            continue
        h, b = unit * program.signal[s, k], unit * program.interference[s, k]
        t, useful = tau[s], x[s, k]
        if disturbed:
            # w <= (1 + b) t x / (t + b x), a harmonic mean, is a rotated second-order cone.
            w = cp.Variable(len(s))
            mix = b / (1 + b)
            left, right = useful - cp.multiply(1 - mix, w), t - cp.multiply(mix, w)
            cross = cp.multiply(2 * np.sqrt(mix * (1 - mix)), w)
            cones.append(cp.SOC(left + right, cp.vstack([cross, left - right])))
            h, useful = h / (1 + b), w
        rate += share[s] @ _log_perspective(t, cp.multiply(h, useful), h)
    return rate, cones


def _maximise(
    program: Program | TimeProgram, activity: Any, typical: Array, constraints: list
) -> tuple[Outcome, float, Array]:
    """Maximise Q over the program's rows, each scaled to about 1. Retry if Clarabel stalls."""
    weighted = program.weight > 0
    size = (typical[weighted] / program.weight[weighted]).min() or 1.0
    scale = abs(program.floor) + size * program.weight
    used = scale.nonzero()[0]
    q = cp.Variable(nonneg=True)
    rows = (activity - program.floor - size * program.weight * q)[used] / scale[used] >= 0
    problem = cp.Problem(cp.Maximize(q), [rows, *constraints])

    outcome = Outcome.STALLED
    for fraction in STEP_FRACTIONS:
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                problem.solve(cp.CLARABEL, warm_start=False, max_step_fraction=fraction)
        except cp.SolverError:
            continue
        if problem.status in (cp.OPTIMAL, cp.INFEASIBLE):
            outcome = Outcome.OPTIMAL if problem.status == cp.OPTIMAL else Outcome.INFEASIBLE
            break
    multipliers = np.zeros(len(scale))
    if rows.dual_value is not None:
        multipliers[used] = size * np.maximum(np.nan_to_num(rows.dual_value), 0) / scale[used]
    return outcome, size * float(_value(q)), multipliers


def _value(variable: Any) -> Array:
    return np.zeros(variable.shape) if variable.value is None else np.maximum(variable.value, 0)

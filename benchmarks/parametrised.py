"""The fastest CVXPY formulation that we have: each shape of program is compiled only once.

It is the benchmark's opponent, and no back end for users. It relies on the paper's scenario, in
which no subcarrier is null, and it does not retry a stalled solve.
"""

import warnings
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram

OUTCOMES = {cp.OPTIMAL: Outcome.OPTIMAL, cp.INFEASIBLE: Outcome.INFEASIBLE}


def solve(program: Program) -> Answer:
    """The scaling is that of the `cvxpy` back end, folded into the parameters."""
    (devices, slots), subcarriers = program.owns.shape, program.signal.shape[1]
    free = program.time is None
    share = np.ones(slots) if program.time is None else program.time
    unit = min(1.0, -program.floor[-2] / subcarriers)
    pools = np.eye(program.pool[-1] + 1)[:, program.pool]
    owners = (program.owns * share) @ pools.T / pools.sum(axis=1)
    backscatter = unit * program.reflection[:, None] * (program.owns.T @ program.backscatter)
    snr = 1 + (pools @ backscatter).sum(axis=1)
    h, b = unit * program.signal, unit * program.interference
    useful, mix = h / (1 + b), b / (1 + b)
    serving, disturbed = tuple(h.any(axis=1).nonzero()[0]), tuple(b.any(axis=1).nonzero()[0])

    per_x = np.zeros((devices + 3, slots, subcarriers))
    per_x[0] = -program.drag
    per_x[1:-2] = program.kept[:, :, None] * program.harvest[:, None]
    per_x[-2] = -1
    per_term = np.zeros((2 * devices + 3, len(pools) + 2 * slots))
    per_term[:devices, : len(pools)] = owners
    per_term[devices, len(pools) : -slots] = share
    per_term[-1, -slots:] = -float(free)
    typical = np.r_[
        (owners * np.log(snr)).max(axis=1) / (devices if free else 1),
        np.log1p(h).max(axis=0).sum(),
        unit * program.harvest.sum(axis=1),
        1,
        1,
    ]
    size, scale = _scales(program, typical)
    problem = _conic(devices, subcarriers, tuple(program.pool), serving, disturbed, free)
    outcome, found, multipliers = _run(
        problem,
        size / scale,
        backscatter=backscatter / snr[program.pool, None],
        noise=1 / snr,
        log_snr=np.log(snr),
        useful=useful / (1 + useful),
        rest=1 / (1 + useful),
        log_useful=np.log1p(useful).sum(axis=1),
        mix=mix,
        cross=2 * np.sqrt(mix * (1 - mix)),
        peak=1 / unit,
        per_x=(unit * share[:, None] * per_x).reshape(devices + 3, -1)[:-1]
        / scale[devices:-1, None],
        per_term=per_term / scale[:, None],
        floor=program.floor / scale,
        weight=size * program.weight / scale,
    )
    time = found["tau"] if free else np.ones(slots)
    power = np.minimum(unit * found["x"] / np.maximum(time, 1e-300)[:, None], 1)
    return Answer(outcome, size * float(found["q"]), time * share, power, multipliers)


def solve_time(program: TimeProgram) -> Answer:
    size, scale = _scales(program, abs(program.per_time).mean(axis=1))
    outcome, found, multipliers = _run(
        _linear(program.per_time.shape),
        size / scale,
        per_time=program.per_time / scale[:, None],
        floor=program.floor / scale,
        weight=size * program.weight / scale,
    )
    time = found["tau"]
    return Answer(outcome, size * float(found["q"]), time, np.empty((len(time), 0)), multipliers)


@cache
def _conic(
    devices: int, subcarriers: int, pool: tuple, serving: tuple, disturbed: tuple, free: bool
) -> cp.Problem:
    slots, pools = len(pool), np.eye(pool[-1] + 1)[:, pool]
    x = cp.Variable((slots, subcarriers), "x", nonneg=True)
    tau = cp.Variable(slots, "tau", nonneg=True) if free else np.ones(slots)
    rate, legacy = cp.Variable(len(pools)), cp.Variable(slots)
    backscatter, useful, rest, mix, cross = (
        cp.Parameter(x.shape, name) for name in ("backscatter", "useful", "rest", "mix", "cross")
    )
    noise, log_snr = (cp.Parameter(len(pools), name) for name in ("noise", "log_snr"))
    log_useful = cp.Parameter(slots, "log_useful")

    time = pools @ tau
    received = cp.multiply(noise, time) + pools @ cp.sum(cp.multiply(backscatter, x), axis=1)
    constraints = [
        rate <= cp.multiply(log_snr, time) - cp.rel_entr(time, received),
        x <= cp.Parameter(name="peak") * tau[:, None],
    ]
    for s in range(slots):
        t, w = tau[s] * np.ones(subcarriers), x[s]
        if s in disturbed:
            w = cp.Variable(subcarriers)
            left, right = x[s] - cp.multiply(1 - mix[s], w), t - cp.multiply(mix[s], w)
            sides = cp.vstack([cp.multiply(cross[s], w), left - right])
            constraints.append(cp.SOC(left + right, sides))
        inside = cp.multiply(rest[s], t) + cp.multiply(useful[s], w)
        nats = log_useful[s] * tau[s] - cp.sum(cp.rel_entr(t, inside)) if s in serving else 0
        constraints.append(legacy[s] <= nats)

    terms = cp.hstack([rate, legacy, tau])
    by_x = cp.Parameter((devices + 2, x.size), "per_x") @ cp.vec(x, order="C")
    by_term = cp.Parameter((2 * devices + 3, terms.size), "per_term") @ terms
    return _maximise(by_term + cp.hstack([np.zeros(devices), by_x, 0]), constraints)


@cache
def _linear(shape: tuple[int, int]) -> cp.Problem:
    tau = cp.Variable(shape[1], "tau", nonneg=True)
    return _maximise(cp.Parameter(shape, "per_time") @ tau, [])


def _maximise(activity: Any, constraints: list) -> cp.Problem:
    q = cp.Variable(name="q", nonneg=True)
    floor, weight = (cp.Parameter(activity.size, name) for name in ("floor", "weight"))
    return cp.Problem(cp.Maximize(q), [activity >= floor + weight * q, *constraints])


def _scales(program: Program | TimeProgram, typical: np.ndarray) -> tuple[float, np.ndarray]:
    weighted = program.weight > 0
    size = (typical[weighted] / program.weight[weighted]).min() or 1.0
    scale = abs(program.floor) + size * program.weight
    return size, np.where(scale > 0, scale, 1)


def _run(
    problem: cp.Problem, prices: np.ndarray, **values: Any
) -> tuple[Outcome, dict[str, np.ndarray], np.ndarray]:
    for name, parameter in problem.param_dict.items():
        parameter.save_value(np.asarray(values[name]))  # without validation, which costs time
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        problem.solve(cp.CLARABEL, enforce_dpp=True, warm_start=False, max_step_fraction=0.9)
    found = {
        name: np.zeros(variable.shape) if variable.value is None else np.maximum(variable.value, 0)
        for name, variable in problem.var_dict.items()
    }
    multipliers = prices * np.maximum(problem.constraints[0].dual_value, 0)
    return OUTCOMES.get(problem.status, Outcome.STALLED), found, multipliers

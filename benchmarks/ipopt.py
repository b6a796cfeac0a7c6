"""The paper's problem (11) for Ipopt, through CasADi: a local optimum, without a proof.

Each formulation is built once, with the gains as parameters, and that time does not count.
"""

from functools import cache
from typing import Any

import casadi
import numpy as np

import fabcn

FORMULATIONS = [
    (variable, barrier)
    for variable in ("power", "time x power")
    for barrier in ("monotone", "adaptive")
]
SETTINGS = {"print_level": 0, "sb": "yes", "tol": 1e-6, "bound_relax_factor": 0}


def solve(problem: fabcn.Problem, variable: str, barrier: str) -> float:
    """The throughput that the evaluator gives Ipopt's allocation; NaN if it is not feasible."""
    devices, subcarriers = grid = problem.devices, problem.subcarriers
    watt, even_time = problem.even_power, np.full(devices, 1 / devices)
    peak = problem.peak_power / watt
    gains = [
        problem.backscatter_gain,
        problem.interference_gain,
        problem.harvest_gain / problem.min_energy[:, None],
        problem.legacy_gain,
    ]
    limits = [problem.min_legacy_rate / problem.rate_per_nat, problem.total_power / watt, peak]
    share = 1.0 if variable == "power" else 1 / devices
    found = _solver(grid, variable, barrier)(
        x0=np.r_[0, even_time, np.full(devices, 0.5), np.full(devices * subcarriers, share)],
        p=np.concatenate([*(watt * gain.T for gain in gains), limits], axis=None),
        lbx=0,
        ubx=np.r_[np.inf, np.ones(2 * devices), np.full(devices * subcarriers, peak)],
        lbg=0,
    )
    _, time, reflection, x = np.split(found["x"].full().ravel(), [1, 1 + devices, 1 + 2 * devices])
    power = watt * x.reshape(subcarriers, devices).T / (1 if variable == "power" else time[:, None])
    judged = fabcn.evaluate(problem, fabcn.Allocation(time, reflection, power))
    return judged.throughput if judged.feasible else np.nan


@cache
def _solver(grid: tuple[int, int], variable: str, barrier: str) -> Any:
    """Powers are in units of the evenly spread budget, and the rows are near 1."""
    symbol, (devices, subcarriers) = casadi.SX.sym, grid
    q, time, reflection, x = (
        symbol("q"),
        symbol("t", devices),
        symbol("a", devices),
        symbol("x", *grid),
    )
    backscatter, interference, harvest = (symbol("gain", *grid) for _ in range(3))
    legacy, limits = symbol("legacy", 1, subcarriers), symbol("limits", 3)
    nats, budget, peak = casadi.vertsplit(limits)

    power, spent = (x, x * time) if variable == "power" else (x / time, x)
    rates = time * casadi.log1p(reflection * casadi.sum2(backscatter * power))
    sinr = casadi.repmat(legacy, devices) * power / (1 + interference * reflection * power)
    energy = harvest @ casadi.sum1(spent).T - reflection * casadi.sum2(harvest * spent)
    rows = [
        rates - q,
        casadi.dot(time, casadi.sum2(casadi.log1p(sinr))) / nats - 1,
        energy - 1,
        1 - casadi.sum1(casadi.sum2(spent)) / budget,
        1 - casadi.sum1(time),
        *([] if variable == "power" else [casadi.repmat(peak * time, 1, subcarriers) - x]),
    ]
    program = {
        "x": casadi.veccat(q, time, reflection, x),
        "p": casadi.veccat(backscatter, interference, harvest, legacy, limits),
        "f": -q,
        "g": casadi.veccat(*rows),
    }
    settings = {"ipopt": SETTINGS | {"mu_strategy": barrier}, "print_time": False}
    return casadi.nlpsol("paper", "ipopt", program, settings)

"""A search for good feasible points that shares no code with the solvers or the evaluator.

It runs SciPy's SLSQP on the problem as docs/model.md states it. To keep it quick, each slot's
subcarriers form a few groups, and it scales the starting powers of each group together.
"""

import warnings

import numpy as np
from scipy.optimize import minimize

GROUPS = 4
MARGIN = 1e-7  # that it asks of each constraint, since only exactly feasible points count
STEP = 1e-7  # of the finite differences


def achieved(problem, time, reflection, power):
    """Rates, legacy rates, energies and the power spent, for a batch of allocations."""
    F, G, V, H = (abs(link) ** 2 for link in vars(problem.channels).values())
    (M, N), noise = F.shape, problem.noise_power
    unit = N * (np.log(2) if problem.rate_unit == "bit" else 1)
    own, half_duplex = power[:, -M:], time.shape[1] > M
    residual = 0 if half_duplex else problem.self_interference * own
    rates = time[:, -M:] * np.log1p(reflection * (F * G * own / (noise + residual)).sum(axis=2))
    if half_duplex:
        nats = time[:, :1] * np.log1p(H * power[:, 0] / noise)
    else:
        sinr = H * power / (noise + reflection[:, :, None] * F * V * power)
        nats = (time[:, :, None] * np.log1p(sinr)).sum(axis=1)
    user = np.zeros(N) if problem.legacy_user is None else problem.legacy_user
    legacy = nats @ (user[:, None] == np.arange(problem.users))
    inputs = power @ F.T
    inputs[:, np.arange(-M, 0), np.arange(M)] *= 1 - reflection
    outputs = problem.harvester(inputs) if problem.harvester else problem.efficiency * inputs
    energy = problem.frame_duration * (time[:, :, None] * outputs).sum(axis=1)
    return rates / unit, legacy / unit, energy, (time * power.sum(axis=2)).sum(axis=1)


def judged(problem, weights, time, reflection, power):
    """The terms whose least is the objective, and each constraint's relative surplus."""
    rates, legacy, energy, spent = achieved(problem, time, reflection, power)
    surplus = [1 - spent[:, None] / problem.total_power, 1 - time.sum(axis=1, keepdims=True)]
    for have, need in (
        (rates, problem.min_device_rate),
        (legacy, problem.min_legacy_rates),
        (energy, problem.min_energy),
    ):
        surplus.append(have[:, need > 0] / need[need > 0] - 1)
    terms = rates.sum(axis=1, keepdims=True)
    if problem.objective == "max_min":
        terms = rates[:, weights > 0] / weights[weights > 0]
    if problem.objective == "energy_efficiency":
        terms = terms / np.maximum(spent[:, None] + problem.circuit_power, 1e-300)
    return terms, np.hstack(surplus)


def best_from(problem, weights, start, size):
    """The best objective of any exactly feasible point on the way from `start`; -inf if none is.

    `size` is the objective's order of magnitude.
    """
    time, reflection, power = start
    slots, devices, groups = len(time), len(reflection), min(GROUPS, problem.subcarriers)
    group = power.argsort(axis=1).argsort(axis=1) * groups // problem.subcarriers
    group += groups * np.arange(slots)[:, None]
    highest = np.zeros(slots * groups)
    np.maximum.at(highest, group, power)
    upper = np.r_[np.ones(slots + devices), problem.peak_power / highest, np.inf]
    best, last = -np.inf, {}

    def constraints(x):
        """Their values at x and their derivatives. The last variable is the objective."""
        nonlocal best
        if x.tobytes() not in last:
            steps = np.where(x + STEP <= upper, STEP, -STEP)
            batch = np.clip(np.vstack([x, x + np.diag(steps)]), 0, upper)
            times, reflections, factors = np.split(batch, [slots, slots + devices], axis=1)
            powers = np.minimum(factors[:, group] * power, problem.peak_power)
            terms, surplus = judged(problem, weights, times, reflections, powers)
            best = terms.min(axis=1).max(where=surplus.min(axis=1) >= 0, initial=best)
            values = np.hstack([terms / size - batch[:, -1:], surplus - MARGIN])
            last.clear()
            last[x.tobytes()] = values[0], (values[1:] - values[0]).T / steps
        return last[x.tobytes()]

    with warnings.catch_warnings(action="ignore"):
        minimize(
            lambda x: -x[-1],
            np.r_[time, reflection, np.ones(len(highest)), 0],
            jac=lambda x: -np.eye(1, len(x), len(x) - 1)[0],
            bounds=[(0, most) for most in upper],
            constraints={
                "type": "ineq",
                "fun": lambda x: constraints(x)[0],
                "jac": lambda x: constraints(x)[1],
            },
            method="SLSQP",
            options={"maxiter": 40, "ftol": 1e-8},
        )
    return float(best)


def best_found(problem, profile, solution, rng):
    """The best of two searches: from a random point, and from beside the solution if it has one."""
    weights = np.ones(problem.devices) if profile is None else np.asarray(profile)
    slots, flat = len(solution.time), min(problem.peak_power, 1 / problem.subcarriers)
    time, reflection = rng.dirichlet(np.ones(slots)), rng.random(problem.devices)
    power = flat * rng.uniform(0.5, 1, (slots, problem.subcarriers))
    starts = [(time, reflection, power)]
    size = judged(problem, weights, time[None], reflection[None], power[None])[0].min()
    if solution.has_allocation:
        size, near = solution.objective_value, (solution.time, solution.reflection, solution.power)
        shares = 0.01, 0.01, 1e-6  # most subcarriers have no power, and must keep next to none
        starts.append([(1 - s) * a + s * b for s, a, b in zip(shares, near, starts[0])])
    return max(best_from(problem, weights, start, size or 1.0) for start in starts)

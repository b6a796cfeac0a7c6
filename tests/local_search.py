"""A search for good feasible points that shares no code with the solvers or the evaluator.

It runs SciPy's SLSQP on the problem as docs/model.md states it. To keep it quick, each slot's
subcarriers form a few groups, and it scales the starting powers of each group together. Under
`min_power`, its values are minus the power.
"""

import warnings
from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize

GROUPS = 4
MARGIN = 1e-7  # that it asks of each inequality, since only exactly feasible points count
EQUAL = 1e-11  # the relative error that an equality may have
STEP = 1e-7  # of the finite differences


def nats_per_symbol(problem, snr):
    most = np.log(2) * (problem.bits_per_symbol or np.inf)
    return np.minimum(np.log1p(snr / problem.snr_gap), most)


def variables(problem, time, reflection, power):
    """What a user's `x` stands for, as arrays. The allocation may have a leading axis."""
    F, G, V, H = (abs(link) ** 2 for link in vars(problem.channels).values())
    (M, N), noise = F.shape, problem.noise_power
    unit = N * (np.log(2) if problem.rate_unit == "bit" else 1)
    own, half_duplex = power[..., -M:, :], time.shape[-1] > M
    residual = 0 if half_duplex else problem.self_interference * own
    snr = reflection * (F * G * own / (noise + residual)).sum(axis=-1)
    rates = time[..., -M:] * nats_per_symbol(problem, snr)
    if half_duplex:
        nats = time[..., :1] * np.log1p(H * power[..., 0, :] / noise)
    else:
        sinr = H * power / (noise + reflection[..., None] * F * V * power)
        nats = (time[..., None] * np.log1p(sinr)).sum(axis=-2)
    user = np.zeros(N) if problem.legacy_user is None else problem.legacy_user
    inputs = power @ F.T
    inputs[..., np.arange(-M, 0), np.arange(M)] *= 1 - reflection
    outputs = problem.harvester(inputs) if problem.harvester else problem.efficiency * inputs
    by_slot, reflected = np.zeros(time.shape), np.zeros(power.shape)
    by_slot[..., -M:], reflected[..., -M:, :] = reflection, reflection[..., None] * F * own
    return SimpleNamespace(
        time=time,
        reflection=by_slot,
        power=power,
        reflected_power=reflected,
        received_power=lambda link: abs(link) ** 2 * power,
        device_rates=rates / unit,
        legacy_rates=nats @ (user[:, None] == np.arange(problem.users)) / unit,
        energy=problem.frame_duration * (time[..., None] * outputs).sum(axis=-2),
    )


def judged(problem, weights, time, reflection, power):
    """For a batch: the terms whose least is the objective, and the relative surpluses."""
    x = variables(problem, time, reflection, power)
    rates, spent = x.device_rates, (time * power.sum(axis=2)).sum(axis=1, keepdims=True)
    surplus = [1 - spent / problem.total_power, 1 - time.sum(axis=1, keepdims=True)]
    for have, need in (
        (rates, problem.min_device_rate),
        (x.legacy_rates, problem.min_legacy_rates),
    ):
        surplus.append(have[:, need > 0] / need[need > 0] - 1)
    circuit = problem.frame_duration * problem.device_circuit_power
    spare = x.energy - problem.min_energy - circuit * time[:, -problem.devices :]
    size = problem.min_energy + circuit
    surplus.append(spare[:, size > 0] / size[size > 0])
    errors = [np.empty((len(time), 0))]
    for left, sense, right in problem.constraints.sides(x).values() if problem.constraints else ():
        above = (left - right).reshape(len(time), -1) / (abs(right) or 1)
        (errors if sense == "==" else surplus).append(-above if sense == "<=" else above)

    if callable(problem.objective):
        terms = problem.objective(problem, x).reshape(len(time), -1)
    else:
        summed = rates @ np.ones((problem.devices, 1))
        terms = {
            "max_min": rates[:, weights > 0] / weights[weights > 0],
            "sum": summed if problem.weights is None else rates @ problem.weights[:, None],
            "energy_efficiency": summed / np.maximum(spent + problem.circuit_power, 1e-300),
            "proportional_fair": (rates ** (1 / problem.devices)).prod(axis=1, keepdims=True),
            "min_power": -spent,
        }[problem.objective]
    return terms, np.hstack(surplus), np.hstack(errors)


def best_from(problem, weights, start, size):
    """The best objective of any exactly feasible point on the way from `start`; -inf if none is.

    `size` is the objective's order of magnitude. Reflection levels stay as they are at the start.
    """
    time, reflection, power = start
    slots, devices, groups = len(time), len(reflection), min(GROUPS, problem.subcarriers)
    group = power.argsort(axis=1).argsort(axis=1) * groups // problem.subcarriers
    group += groups * np.arange(slots)[:, None]
    highest = np.full(slots * groups, 1e-100)
    np.maximum.at(highest, group, power)
    upper = np.r_[
        np.ones(slots), problem.max_reflection, np.max(problem.peak_power) / highest, np.inf
    ]
    lower = np.r_[np.zeros(len(upper) - 1), -np.inf]
    best, last = -np.inf, {}

    def constraints(x):
        """Their values at x and their derivatives. The last variable is the objective."""
        nonlocal best
        if x.tobytes() not in last:
            steps = np.where(x + STEP <= upper, STEP, -STEP)
            batch = np.clip(np.vstack([x, x + np.diag(steps)]), lower, upper)
            times, reflections, factors = np.split(batch, [slots, slots + devices], axis=1)
            if problem.reflection_levels is not None:
                reflections[:] = reflection
            powers = np.minimum(factors[:, group] * power, problem.peak_power)
            terms, surplus, errors = judged(problem, weights, times, reflections, powers)
            is_feasible = (surplus.min(axis=1) >= 0) & (abs(errors) <= EQUAL).all(axis=1)
            best = terms.min(axis=1).max(where=is_feasible, initial=best)
            values = np.hstack([terms / size - batch[:, -1:], surplus - MARGIN, errors, -errors])
            last.clear()
            last[x.tobytes()] = values[0], (values[1:] - values[0]).T / steps
        return last[x.tobytes()]

    with warnings.catch_warnings(action="ignore"):
        minimize(
            lambda x: -x[-1],
            np.r_[time, reflection, np.ones(len(highest)), 0],
            jac=lambda x: -np.eye(1, len(x), len(x) - 1)[0],
            bounds=list(zip(lower, upper)),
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
    slots, flat = len(solution.time), np.minimum(problem.peak_power, 1 / problem.subcarriers)
    time, reflection = rng.dirichlet(np.ones(slots)), rng.random(problem.devices)
    reflection *= problem.max_reflection
    if (levels := problem.reflection_levels) is not None:
        reflection = np.array(
            [rng.choice(levels[levels <= most]) for most in problem.max_reflection]
        )
    power = flat * rng.uniform(0.5, 1, (slots, problem.subcarriers))
    starts = [(time, reflection, power)]
    size = judged(problem, weights, time[None], reflection[None], power[None])[0].min()
    if solution.has_allocation:
        size, near = solution.objective_value, (solution.time, solution.reflection, solution.power)
        # Most subcarriers have no power, and must keep next to none.
        shares = 0.01, 0.01 if levels is None else 0, 1e-6
        starts.append([(1 - s) * a + s * b for s, a, b in zip(shares, near, starts[0])])
    return max(best_from(problem, weights, start, abs(size) or 1.0) for start in starts)

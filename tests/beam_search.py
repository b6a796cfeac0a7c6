"""Two rivals of the search over beams, which share no code with the solvers or the evaluator."""

import warnings

import numpy as np
from local_search import nats_per_symbol
from scipy.optimize import minimize

MARGIN = 1e-7  # that the search asks of each constraint, since only exactly feasible points count
STEP = 1e-7  # of the finite differences


def judged(problem, time, reflection, sent):
    """The terms whose least is maximised, and each constraint's relative surplus.

    `sent` is sqrt(P) w, (batch, slots, N, L).
    """
    F, G, V, H = vars(problem.channels).values()
    (M, N), noise, half_duplex = V.shape, problem.noise_power, time.shape[1] > len(V)
    unit, own = N * (np.log(2) if problem.rate_unit == "bit" else 1), np.arange(-M, 0)
    power = (abs(sent) ** 2).sum(axis=3)
    incident = abs(np.einsum("mkl,bskl->bsmk", F, sent)) ** 2
    back = np.zeros(power.shape)
    back[:, own] = reflection[:, :, None] * incident[:, own, own]
    residual = 0 if half_duplex else problem.self_interference * power
    snr = (back[:, own] * (abs(G) ** 2).sum(axis=2) / (noise + residual)).sum(axis=2)
    rates = time[:, own] * nats_per_symbol(problem, snr) / unit
    signal = abs((H * sent).sum(axis=3)) ** 2
    if half_duplex:
        nats = time[:, :1] * np.log1p(signal[:, 0] / noise)
    else:
        nats = (time[:, :, None] * np.log1p(signal / (noise + abs(V) ** 2 * back))).sum(axis=1)
    user = np.zeros(N) if problem.legacy_user is None else problem.legacy_user
    legacy = nats @ (user[:, None] == np.arange(problem.users)) / unit
    inputs = incident.sum(axis=3)
    inputs[:, own, own] *= 1 - reflection
    outputs = problem.harvester(inputs) if problem.harvester else problem.efficiency * inputs
    energy = problem.frame_duration * (time[:, :, None] * outputs).sum(axis=1)
    spent = (time * power.sum(axis=2)).sum(axis=1, keepdims=True)

    surplus = [1 - spent / problem.total_power, 1 - time.sum(axis=1, keepdims=True)]
    needs = problem.min_device_rate, problem.min_legacy_rates, problem.min_energy
    for have, need in zip((rates, legacy, energy), needs):
        surplus.append(have[:, need > 0] / need[need > 0] - 1)
    if problem.constraints:
        link, via_device, limit, over = map(
            problem.constraints.keywords.get, ("link", "via_device", "limit", "over")
        )
        heard = (abs((link * sent).sum(axis=3)) ** 2 + via_device * back).sum(axis=2)
        heard = heard if over == "slot" else (time * heard).sum(axis=1, keepdims=True)
        surplus.append(1 - heard / limit)
    both = rates.sum(axis=1, keepdims=True)
    terms = {
        "max_min": rates,
        "sum": both,
        "proportional_fair": rates.prod(axis=1, keepdims=True) ** (1 / M),
        "energy_efficiency": both / np.maximum(spent + problem.circuit_power, 1e-300),
        "min_power": -spent,
    }
    return terms[problem.objective], np.hstack(surplus)


def best_from(problem, start, size):
    """The best value of any exactly feasible point on SLSQP's way from `start`; -inf if none is."""
    time, reflection, power, beams = start
    amplitude = np.sqrt(power / np.maximum(problem.peak_powers, 1e-300)).clip(0, 1)
    parts = time, reflection, amplitude.ravel(), beams.real.ravel(), beams.imag.ravel()
    borders = np.cumsum([len(part) for part in parts])
    low, high = np.zeros(borders[-1] + 1), np.ones(borders[-1] + 1)
    low[borders[2] :], high[borders[2] :] = -np.inf, np.inf
    if problem.reflection_levels is not None:
        low[borders[0] : borders[1]] = high[borders[0] : borders[1]] = reflection
    best, last = -np.inf, {}

    def constraints(x):
        """Their values at x and their derivatives. The last variable is the objective."""
        nonlocal best
        if x.tobytes() not in last:
            steps = np.where(x + STEP <= high, STEP, -STEP)
            batch = np.clip(np.vstack([x, x + np.diag(steps)]), low, high)
            times, reflections, amplitudes, real, imaginary, goal = np.split(batch, borders, axis=1)
            w = (real + 1j * imaginary).reshape(-1, *beams.shape)
            scale = amplitudes.reshape(w.shape[:3]) * np.sqrt(problem.peak_powers)
            sent = w * (scale / np.linalg.norm(w, axis=3))[..., None]
            terms, surplus = judged(problem, times, reflections, sent)
            best = terms.min(axis=1).max(where=surplus.min(axis=1) >= 0, initial=best)
            values = np.hstack([terms / size - goal, surplus - MARGIN])
            last.clear()
            last[x.tobytes()] = values[0], (values[1:] - values[0]).T / steps
        return last[x.tobytes()]

    with warnings.catch_warnings(action="ignore"):
        minimize(
            lambda x: -x[-1],
            np.r_[*parts, 0],
            jac=lambda x: -np.eye(1, len(x), len(x) - 1)[0],
            bounds=list(zip(low, high)),
            constraints={
                "type": "ineq",
                "fun": lambda x: constraints(x)[0],
                "jac": lambda x: constraints(x)[1],
            },
            method="SLSQP",
            options={"maxiter": 60, "ftol": 1e-9},
        )
    return float(best)


def best_found(problem, solution, rng):
    """The best of three local searches: from two random points, and from the solution if any."""
    slots, levels = len(solution.time), problem.reflection_levels
    shape = slots, problem.subcarriers, problem.channels.antennas
    starts = [
        (
            rng.dirichlet(np.ones(slots)),
            rng.random(problem.devices) if levels is None else rng.choice(levels, problem.devices),
            problem.even_power * rng.uniform(0.5, 1, shape[:2]),
            rng.normal(size=(*shape, 2)) @ [1, 1j],
        )
        for _ in range(2)
    ]
    if solution.has_allocation:
        starts.append((solution.time, solution.reflection, solution.power, solution.beams))
    size = np.nan_to_num(abs(solution.objective_value)) or 1.0
    return max(best_from(problem, start, size) for start in starts)


def semidefinite_program(problem):
    """`max_min` at full reflection and without interference, over each subcarrier's covariance."""
    import cvxpy as cp

    F, G, _, H = vars(problem.channels).values()
    (M, N, L), flat, noise = F.shape, problem.even_power, problem.noise_power
    time, least = cp.Variable(M, nonneg=True), cp.Variable()
    covariance = [[cp.Variable((L, L), hermitian=True) for _ in range(N)] for _ in range(M)]

    def heard(link, slot):
        """tau |link . v|^2 on each subcarrier, in units of the even power."""
        pairs = zip(link, covariance[slot])
        return cp.hstack([cp.real(cp.trace(np.outer(c.conj(), c) @ X)) for c, X in pairs])

    def nats(share, received, typical):
        return share * np.log1p(typical) - cp.rel_entr(share, (share + received) / (1 + typical))

    spent = [cp.hstack([cp.real(cp.trace(X)) for X in slot]) for slot in covariance]
    snr = flat / noise * (abs(H) ** 2).sum(axis=1)
    legacy = sum(cp.sum(nats(time[m], heard(H * np.sqrt(flat / noise), m), snr)) for m in range(M))
    rows = [X >> 0 for slot in covariance for X in slot]
    rows += [cp.sum(time) <= 1, sum(map(cp.sum, spent)) * flat <= problem.total_power]
    rows.append(legacy * problem.rate_per_nat >= problem.min_legacy_rate)
    for m in range(M):
        both_ways = F[m] * np.sqrt(flat / noise * (abs(G[m]) ** 2).sum(axis=1))[:, None]
        typical = (abs(both_ways) ** 2).sum()
        rows.append(nats(time[m], cp.sum(heard(both_ways, m)), typical) >= least)
        rows.append(spent[m] <= time[m] * problem.peak_power / flat)
        if (need := problem.min_energy[m]) > 0:
            link = F[m] * np.sqrt(flat * problem.efficiency[m] * problem.frame_duration / need)
            rows.append(sum(cp.sum(heard(link, slot)) for slot in range(M) if slot != m) >= 1)
    return cp.Problem(cp.Maximize(least * problem.rate_per_nat), rows)

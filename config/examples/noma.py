"""Devices that all reflect at once (NOMA), for one antenna and the paper's other assumptions.

The access point tells them apart by their signatures over the subcarriers. It decodes them by MMSE
with successive cancellation, and shares the frame between the decoding orders.
"""

from itertools import combinations

import cvxpy as cp
import numpy as np

import fabcn

MARGIN = 1 + 1e-5  # the evaluator allows 1e-6, which a conic solver can miss


def groups(devices):
    return [list(g) for size in range(1, devices + 1) for g in combinations(range(devices), size)]


def signatures(problem):
    """At full reflection and 1 W on each subcarrier, in units of the noise, (M, N)."""
    return problem.channels.forward * problem.channels.backward / np.sqrt(problem.noise_power)


def at_once(problem, x):
    """The model. `x.reflection` is (M,), and `x.power` is (N,), for the whole frame."""
    heard = signatures(problem) * np.sqrt(np.outer(x.reflection, x.power))
    covariance = np.eye(problem.devices) + heard @ heard.conj().T
    # A group's rates add up to at most its log-determinant, so the weakest group sets them all.
    nats = min(np.linalg.slogdet(covariance[g][:, g])[1] / len(g) for g in groups(problem.devices))
    interference = x.reflection @ problem.interference_gain * x.power
    legacy_nats = np.log1p(problem.legacy_gain * x.power / (1 + interference))
    return {
        "device_rates": np.full(problem.devices, problem.rate_per_nat * nats),
        "legacy_rates": problem.rate_per_nat * problem.serves @ legacy_nats,
        "energy": (1 - x.reflection) * (problem.harvest_gain @ x.power),
        "transmit_power": x.power.sum(),
    }


def noma(problem, iterations=30):
    """The scheme: convex steps in the coefficients and the powers together, to a local optimum."""

    def merit(x):
        found = fabcn.evaluate(problem, x)  # by the model above
        return found.throughput / problem.rate_per_nat - 100 * found.violation

    even = np.full(problem.subcarriers, problem.even_power)
    x = {"reflection": np.full(problem.devices, 0.5), "power": even}
    for _ in range(iterations):
        aim = convex_step(problem, x["reflection"], x["power"])
        tries = [{k: x[k] + share * (aim[k] - x[k]) for k in x} for share in (1, 0.5, 0.2, 0)]
        x, before = max(tries, key=merit), merit(x)
        if merit(x) < before + 1e-4:
            break
    return x if fabcn.evaluate(problem, x).feasible else None


def convex_step(problem, alpha, watts):
    """The best point of a convex problem that agrees with the true one near this point."""
    more_alpha, more_power = cp.Variable(len(alpha)), cp.Variable(len(watts))  # as factors
    reflection, power = cp.multiply(alpha, more_alpha), cp.multiply(watts, more_power)
    nats, shortfall = cp.Variable(), cp.Variable(nonneg=True)
    needed = MARGIN * (1 - shortfall)  # so that a step can start from an infeasible point
    rules = [reflection <= 1, power <= problem.peak_power]
    rules += [more_alpha >= 0.1, more_power >= np.maximum(0.1, 1e-4 * problem.even_power / watts)]
    rules.append(MARGIN * cp.sum(power) <= problem.total_power)

    # The log-determinant is the sum of log(alpha), and of each device's SINR behind its filter.
    link = signatures(problem)
    matrix = np.diag(1 / alpha) + (link * watts) @ link.conj().T
    for g in groups(problem.devices):
        filters = np.linalg.inv(np.linalg.cholesky(matrix[g][:, g]))
        sinr = abs(filters @ link[g]) ** 2 @ power
        sinr += abs(filters) ** 2 / alpha[g] @ (2 - more_alpha[g])  # the tangent of 1 / alpha
        now = np.linalg.slogdet(matrix[g][:, g])[1] + np.log(alpha[g]).sum()
        rules.append(now + cp.sum(cp.log(sinr) + cp.log(more_alpha[g])) >= len(g) * nats)

    # The legacy rate ln(1 + 1 / z) is convex in z = 1 / SINR, so its tangent lies below it.
    gain, interference = problem.legacy_gain, problem.interference_gain
    z_now = (1 / watts + alpha @ interference) / gain
    z = (cp.multiply(1 / watts, cp.inv_pos(more_power)) + reflection @ interference) / gain
    legacy_nats = np.log1p(1 / z_now) - (z / z_now - 1) / (1 + z_now)
    legacy_rates = problem.rate_per_nat * problem.serves @ legacy_nats
    rules.append(legacy_rates >= needed * problem.min_legacy_rates)

    # (1 - alpha) x received >= needed is convex, as a geometric mean.
    for m in np.flatnonzero(problem.min_energy):
        received = problem.harvest_gain[m] / problem.min_energy[m] @ power
        rules.append(cp.geo_mean(cp.hstack([1 - reflection[m], received])) >= needed)

    program = cp.Problem(cp.Maximize(nats - 200 * shortfall), rules)
    try:
        program.solve(cp.CLARABEL, max_step_fraction=0.9)
    except cp.SolverError:  # the scheme then stays where it is
        return {"reflection": alpha, "power": watts}
    return {"reflection": reflection.value, "power": np.minimum(power.value, problem.peak_power)}

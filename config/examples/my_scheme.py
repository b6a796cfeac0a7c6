"""A scheme of one's own: equal slots, a fixed reflection coefficient, and the best powers.

It is written for the paper's model. On any other, the evaluator says what it is worth.
"""

import cvxpy as cp
import numpy as np

import fabcn

MARGIN = 1 + 1e-5  # the evaluator allows 1e-6, which a conic solver can miss


def fixed_reflection(problem: fabcn.Problem, alpha: float = 0.7) -> fabcn.Allocation | None:
    devices, subcarriers = problem.devices, problem.subcarriers
    time, reflection = np.full(devices, 1 / devices), np.full(devices, alpha)
    level = cp.Variable((devices, subcarriers), bounds=[0, 1])  # solvers want values near 1
    power = problem.peak_power * level

    snr = alpha * cp.sum(cp.multiply(problem.backscatter_gain, power), axis=1)
    # Assuming the interference of full power keeps the legacy rate concave, and safe.
    noise = 1 + alpha * problem.peak_power * problem.interference_gain
    sinr = cp.multiply(problem.legacy_gain / noise, power)
    typical = 1 + problem.legacy_gain / noise * problem.total_power / subcarriers
    nats = time @ cp.sum(cp.log((1 + sinr) / typical) + np.log(typical), axis=1)
    kept = time * (1 - np.diag(reflection))  # by each device, of each slot
    microjoules = 1e6 * cp.sum(cp.multiply(problem.harvest_gain, kept @ power), axis=1)

    program = cp.Problem(
        cp.Maximize(cp.min(snr) / problem.backscatter_gain.mean()),
        [
            problem.rate_per_nat * nats >= MARGIN * problem.min_legacy_rate,
            microjoules >= MARGIN * 1e6 * problem.min_energy,
            MARGIN * cp.sum(time @ power) <= problem.total_power,
        ],
    )
    program.solve(cp.CLARABEL, max_step_fraction=0.9)
    if level.value is None:
        return None
    return fabcn.Allocation(time, reflection, problem.peak_power * level.value.clip(0, 1))

"""Problem (19) for the sum of the rates, where the devices compete for the legacy rates.

Each legacy rate is convex in the coefficients, so its tangent is a lower bound. With that in its
place the problem is convex, as the power step is with (22). Repeating this reaches a local optimum.
"""

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.evaluator import Allocation, device_snr, legacy_rates
from fabcn.solvers.program import Backend, Outcome, Program, full_reflection
from fabcn.solvers.reflection import energy_limit, legacy_surplus
from fabcn.solvers.rows import POWER, RATE, TIME
from fabcn.solvers.solution import Task

MOST_ROUNDS = 20
LEAST_GAIN = 1e-6  # relative, for another round


def better_reflection(task: Task, backend: Backend, point: Allocation) -> Allocation:
    """`point`, with coefficients that give a sum at least as large."""
    most = energy_limit(task, point.time, point.power)
    if task.half_duplex or legacy_surplus(task, point._replace(reflection=most)) >= 0:
        return point._replace(reflection=most)
    value = 0.0
    for _ in range(MOST_ROUNDS):
        answer = backend.solve(tangent_program(task, point, most))
        if answer.outcome is not Outcome.OPTIMAL or answer.value <= value * (1 + LEAST_GAIN):
            break
        point, value = point._replace(reflection=most * answer.power[:, 0]), answer.value
    return point


def tangent_program(task: Task, point: Allocation, most: Array) -> Program:
    """A program with one subcarrier, whose "power" is each coefficient's share of its most."""
    problem, (time, reflection, power) = task.problem, point
    whole, layout = full_reflection(task), full_reflection(task).layout
    signal, interference = problem.legacy_gain * power, problem.interference_gain * power
    noise = 1 + reflection[:, None] * interference
    loss = (interference * signal / (noise * (noise + signal))).dot(problem.serves.T)  # (M, J)
    loss *= problem.min_legacy_rates > 0
    spare = (legacy_rates(problem, point) - problem.min_legacy_rates) / problem.rate_per_nat

    ledger, floor = np.zeros_like(whole.ledger), np.zeros_like(whole.floor)
    ledger[:, RATE] = whole.ledger[:, RATE]
    ledger[:, POWER, layout.legacy] = -loss * most[:, None]
    floor[layout.legacy] = -np.maximum(spare, 0) - (time * reflection).dot(loss)
    floor[[layout.total_power, layout.total_time]] = -1
    ledger[:, TIME, layout.total_time] = -1
    nothing = np.zeros((problem.devices, 1))
    return whole._replace(
        ledger=ledger,
        floor=floor,
        backscatter=device_snr(problem, most, power)[:, None],
        residual=0.0,
        signal=nothing,
        interference=nothing,
        serves=np.zeros((problem.users, 1)),
        harvest=nothing,
        time=time,
    )

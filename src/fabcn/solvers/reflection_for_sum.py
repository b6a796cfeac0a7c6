"""Problem (19) for the sum of the rates, where the devices compete for the legacy rates.

Each legacy rate is convex in the coefficients, so its tangent is a lower bound. With that in its
place the problem is convex, as the power step is with (22). Repeating this reaches a local optimum.
"""

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.evaluator import device_snr, legacy_rates
from fabcn.solvers.program import Backend, Outcome, Program
from fabcn.solvers.reflection import energy_limit, legacy_surplus
from fabcn.solvers.relaxation import fixed_reflection
from fabcn.solvers.rows import POWER, RATE, TIME, TOTAL_POWER, TOTAL_TIME
from fabcn.solvers.task import Task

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
    problem, gains, (time, reflection, power) = task.problem, task.gains, point
    whole = fixed_reflection(task, reflection)
    signal, interference = gains.signal * power, gains.interference * power
    noise = 1 + reflection[:, None] * interference
    loss = (interference * signal / (noise * (noise + signal))).dot(problem.serves.T)  # (M, J)
    loss *= problem.min_legacy_rates > 0
    spare = (legacy_rates(problem, gains, point) - problem.min_legacy_rates) / problem.rate_per_nat

    ledger, floor = np.zeros_like(whole.ledger), np.zeros_like(whole.floor)
    legacy = whole.layout.rows["min_legacy_rate"]
    ledger[:, RATE] = whole.ledger[:, RATE]
    ledger[:, POWER, legacy] = -loss * most[:, None]
    floor[legacy] = -np.maximum(spare, 0) - (time * reflection).dot(loss)
    floor[[TOTAL_POWER, TOTAL_TIME]] = -1
    ledger[:, TIME, TOTAL_TIME] = -1
    nothing = np.zeros((problem.devices, 1))
    return whole._replace(
        ledger=ledger,
        floor=floor,
        size=np.zeros_like(floor),
        backscatter=device_snr(problem, gains, most, power)[:, None],
        residual=0.0,
        signal=nothing,
        interference=nothing,
        serves=np.zeros((problem.users, 1)),
        forms=np.ones((*whole.forms.shape[:2], 1)),
        low=nothing,
        high=nothing + 1,
        time=time,
    )

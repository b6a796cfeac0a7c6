"""The equal benchmarks: equal times and powers, and one common reflection coefficient."""

import numpy as np

from fabcn.model.evaluator import Allocation, legacy_rate, measure
from fabcn.solvers.options import Options
from fabcn.solvers.reflection import energy_limit, last_feasible
from fabcn.solvers.solution import Solution, Status, Task


def solve(task: Task, _: Options) -> Solution:
    """The paper's benchmark. At P_ave on every subcarrier it spends 1/M of the power budget."""
    problem = task.problem
    return _at_power(task, problem.total_power / (problem.devices * problem.subcarriers))


def solve_at_full_power(task: Task, _: Options) -> Solution:
    return _at_power(task, task.problem.total_power / task.problem.subcarriers)


def _at_power(task: Task, level: float) -> Solution:
    problem, devices = task.problem, task.problem.devices
    time = np.full(devices, 1 / devices)
    power = np.full((devices, problem.subcarriers), min(level, problem.peak_power))
    most = energy_limit(task, time, power).min()

    def allocation(share: float) -> Allocation:
        return Allocation(time, np.full(devices, share * most), power)

    def surplus(share: float) -> float:
        return legacy_rate(problem, allocation(share)) - problem.min_legacy_rate

    silent = measure(problem, allocation(0))
    if not silent.feasible:
        return task.unsolved(Status.INFEASIBLE, f"misses {silent.tightest} without reflecting")
    return task.report(allocation(last_feasible(surplus)))

"""The equal benchmarks: equal times and powers, and one common reflection coefficient."""

import numpy as np

from fabcn.model.evaluator import Allocation, measure
from fabcn.solvers.options import Options
from fabcn.solvers.reflection import energy_limit, last_feasible, legacy_surplus
from fabcn.solvers.solution import Solution, Status, Task


def solve(task: Task, _: Options) -> Solution:
    """The paper's benchmark. At P_ave on every subcarrier it spends 1/M of the power budget."""
    problem = task.problem
    return _at_power(task, problem.total_power / (problem.devices * problem.subcarriers))


def solve_at_full_power(task: Task, _: Options) -> Solution:
    return _at_power(task, task.problem.total_power / task.problem.subcarriers)


def _at_power(task: Task, level: float) -> Solution:
    """The largest coefficient that E_min and D allow, which is best for every objective."""
    problem, devices = task.problem, task.problem.devices
    time = np.full(devices, 1 / devices)
    power = np.full((devices, problem.subcarriers), min(level, problem.peak_power))
    most = energy_limit(task, time, power).min()

    def allocation(share: float) -> Allocation:
        return Allocation(time, np.full(devices, share * most), power)

    best = allocation(last_feasible(lambda share: legacy_surplus(task, allocation(share))))
    found = measure(problem, best)
    if not found.feasible:
        return task.unsolved(Status.INFEASIBLE, f"no common coefficient meets {found.tightest}")
    return task.report(best)

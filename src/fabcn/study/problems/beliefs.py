"""A scheme may plan on one model, and is judged on the true one."""

from dataclasses import dataclass, replace

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.estimation import estimated
from fabcn.model.problem import Problem
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.task import Task
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Realisation


@dataclass(frozen=True)
class Belief:
    """The network that a scheme believes in, and how well it knows its channels."""

    network: Network
    estimation_error: float
    error_margin: float

    def problem(self, network: Network, truth: Problem, seed: int) -> Problem:
        if self.network.source.covers() == network.source.covers():
            realisation = Realisation(truth.channels, np.asarray(truth.legacy_user))
            problem = self.network.problem_on(realisation, seed)
        else:
            problem = self.network.problem(seed)
        if self.estimation_error:
            return estimated(problem, seed, self.estimation_error, self.error_margin)
        return problem

    def covers(self) -> list[object]:
        return [self.network, self.estimation_error, self.error_margin]


def with_beams_as_believed(truth: Problem, believed: Problem, planned: Solution) -> Problem:
    """A rule such as `beams: matched` can only be applied to the channels that a scheme knows."""
    is_a_rule = isinstance(truth.beams, str) and truth.beams != "optimal"
    if not (is_a_rule and isinstance(believed.beams, str) and believed.beams == truth.beams):
        return truth
    beams = believed.slot_beams(Allocation.of(planned.rejected or planned).half_duplex)
    return truth if beams is None else replace(truth, beams=beams)


def judged(planned: Solution, truth: Task, true_history: bool) -> Solution:
    """What a solution of the believed problem is worth on the true one. No proof carries over.

    Unless its history was measured on the true one too, the result stands for every iteration.
    """
    task = replace(truth, half_duplex=len(planned.time) > truth.problem.devices)
    if planned.has_allocation:
        allocation = Allocation.of(planned)
        found = task.report(allocation, if_broken=Status.OUTAGE)
        if not found.has_allocation:
            return found
        result = np.full(len(planned.history), found.objective_value)
        history = planned.history if true_history else result
        return replace(found, status=planned.status, message=planned.message, history=history)
    if rejected := planned.rejected:  # only the true problem can turn an allocation down
        return task.report(Allocation.of(rejected))
    unsolved = task.unsolved(planned.status, planned.message)
    if planned.status is Status.INFEASIBLE:
        return replace(
            unsolved, status=Status.NO_START, message=f"{planned.message}, as it believes"
        )
    return unsolved

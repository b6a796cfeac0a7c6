"""A scheme may plan on one model, and is judged on the true one."""

from dataclasses import dataclass, replace

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.estimation import estimated
from fabcn.model.named_arrays import NamedArrays
from fabcn.model.problem import Problem
from fabcn.solvers.solution import Solution
from fabcn.study.problems.network import Network, Unposed
from fabcn.study.problems.sources.source import Realisation
from fabcn.study.sameness import fingerprint


@dataclass(frozen=True)
class Belief:
    """The network that a scheme believes in, and how well it knows its channels."""

    network: Network
    estimation_error: float
    error_margin: float

    def problem(self, network: Network, truth: Problem, seed: int) -> Problem | Unposed:
        ours = self.network.source, self.network.channel_function
        if fingerprint(ours) == fingerprint((network.source, network.channel_function)):
            users = np.asarray(truth.legacy_user)
            same = Realisation(
                truth.channels, users, truth.device_distances, NamedArrays(truth.extra)
            )
            problem: Problem | Unposed = self.network.problem_on(same, seed)
        else:
            problem = self.network.problem_or_failure(seed)
        if self.estimation_error and isinstance(problem, Problem):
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

"""What a scheme is given, and how its allocation becomes a solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.evaluator import Evaluation, measure
from fabcn.model.gains import Gains, slot_gains
from fabcn.model.problem import Problem
from fabcn.solvers.solution import Rejected, Solution, Status

MATCHED = "with matched beams"


def joined(*remarks: str) -> str:
    return ", ".join(filter(None, remarks))


class Candidate(NamedTuple):
    """An allocation as the evaluator has judged it."""

    value: float  # to be maximised, so minus the power under `min_power`; -inf if not feasible
    point: Allocation
    found: Evaluation


by_value = attrgetter("value")


@dataclass(frozen=True, eq=False)
class Task:
    """A problem with its frame and its weights, or a block of such that differ only in their gains.

    Under `max_min` it maximises Q such that rate_m >= weight_m Q. Full duplex, half duplex and the
    throughput region differ in nothing else. In a block, the gains have a leading axis of
    realisations, and so has every array that follows from them.
    """

    problem: Problem  # in a block, the first
    weights: Array
    half_duplex: bool = False
    beams: Array | None = None  # in place of the problem's own
    members: tuple["Task", ...] = ()
    chooses_beams: ClassVar[bool] = False

    @staticmethod
    def block(tasks: Sequence["Task"]) -> "Task":
        """The tasks as one. A single task needs no leading axis."""
        return tasks[0] if len(tasks) == 1 else replace(tasks[0], members=tuple(tasks))

    @property
    def tasks(self) -> tuple["Task", ...]:
        return self.members or (self,)

    def each(self, values: Any) -> Sequence[Any]:
        """Each realisation's part of a result."""
        return values if self.members else [values]

    def points(self, allocation: Allocation) -> list[Allocation]:
        return list(map(Allocation, *allocation)) if self.members else [allocation]

    def stacked(self, points: Sequence[Allocation]) -> Allocation:
        return Allocation(*map(np.array, zip(*points))) if self.members else points[0]

    @property
    def slots(self) -> int:
        return self.problem.devices + self.half_duplex

    @property
    def sense(self) -> int:
        """The factor that makes the objective one to maximise."""
        return -1 if self.problem.objective == "min_power" else 1

    @property
    def settles_for_matched(self) -> bool:
        """Whether the problem leaves the beams open, and this task takes the matched ones."""
        return self.problem.chooses_beams and self.beams is None and not self.chooses_beams

    @cached_property
    def gains(self) -> Gains:
        if not self.members:
            return self.problem.gains(self.half_duplex, self.beams)
        problems, beams = [task.problem for task in self.members], None
        links = [np.array(link) for link in zip(*(problem.channels.links for problem in problems))]
        noise = np.array([problem.noise_power for problem in problems])[:, None, None]
        if self.problem.channels.antennas > 1:
            beams = np.array([problem.slot_beams(self.half_duplex) for problem in problems])
        return slot_gains(links, noise, self.problem.serves, self.half_duplex, beams)

    def measure(self, allocation: Allocation) -> list[Evaluation]:
        """What the evaluator makes of each realisation's allocation, under the weights."""
        is_own = allocation.beams is None and allocation.half_duplex == self.half_duplex
        if is_own and self.beams is not None:
            allocation = allocation._replace(beams=self.beams)
        return measure(self.problem, allocation, self.weights, self.gains if is_own else None)

    def judge(self, allocation: Allocation, tolerance: float) -> list[Candidate]:
        """Each counts as feasible if it breaks no constraint by over `tolerance`."""
        candidates = []
        for point, found in zip(self.points(allocation), self.measure(allocation)):
            is_feasible = found.violation <= tolerance
            value = self.sense * found.objective_value if is_feasible else -math.inf
            candidates.append(Candidate(value, point, found))
        return candidates

    def report(
        self,
        allocation: Allocation | Candidate,
        *,
        history: Sequence[float] | None = None,
        unconverged: str = "",
        if_broken: Status = Status.FAILED,
        upper_bound: float = math.nan,
        **proven: Any,
    ) -> Solution:
        """The solution with this allocation; one of status `if_broken`, unless it is feasible.

        `proven` has a certified scheme's further fields.
        """
        if isinstance(allocation, Candidate):
            _, allocation, found = allocation
        else:
            [found] = self.measure(allocation)
        beams = self.beams if allocation.beams is None else allocation.beams
        note = MATCHED if beams is None and self.settles_for_matched else ""
        if beams is None:
            beams = self.problem.slot_beams(allocation.half_duplex)
        violation = found.violation
        if not found.feasible:
            reason = f"breaks {found.tightest} by {violation:.2g} (relative)"
            rejected = Rejected(**vars(found), **allocation._asdict(), beams=beams)
            unsolved = self.unsolved(if_broken, joined(reason, note))
            return replace(unsolved, violation=violation, rejected=rejected, slack=found.slack)
        return Solution(
            Status.UNCONVERGED if unconverged else Status.SOLVED,
            time=allocation.time,
            reflection=allocation.reflection,
            power=allocation.power,
            beams=beams,
            history=np.array([found.objective_value] if history is None else history),
            message=joined(unconverged, note),
            legacy_rate=found.legacy_rate,
            violation=violation,
            **vars(found),
            upper_bound=upper_bound,
            **proven,
        )

    def infeasible(self) -> Solution:
        extensions = self.problem.extensions
        needs = ["D", "E_min", *{"min_device_rate"} & extensions]
        needs += [own.name for own in self.problem.posed(self.half_duplex).constraints]
        message = f"no allocation meets {', '.join(needs[:-1])} and {needs[-1]}"
        if self.settles_for_matched:  # other beams may
            return self.unsolved(Status.NO_START, joined(message, MATCHED))
        return self.unsolved(Status.INFEASIBLE, message)

    def unsolved(self, status: Status, message: str) -> Solution:
        """A solution without an allocation."""

        def blank(*shape: int) -> Array:
            return np.full(shape, np.nan)

        problem = self.problem
        return Solution(
            status,
            throughput=math.nan,
            upper_bound=math.nan,
            time=blank(self.slots),
            reflection=blank(problem.devices),
            power=blank(self.slots, problem.subcarriers),
            device_rates=blank(problem.devices),
            legacy_rate=math.nan,
            energy=blank(problem.devices),
            history=blank(0),
            message=message,
            legacy_rates=blank(problem.users),
            rate_unit=problem.rate_unit,
        )

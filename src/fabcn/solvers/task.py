"""What a scheme is given, and how its allocation becomes a solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import compress
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fabcn.model.allocation import Allocation
from fabcn.model.arrays import Array
from fabcn.model.evaluator import Assessment, Evaluation, assess
from fabcn.model.gains import Gains, slot_gains
from fabcn.model.limits import FEASIBILITY_TOLERANCE
from fabcn.model.own.functions import Posed
from fabcn.model.physics import Physics
from fabcn.model.problem import Problem
from fabcn.model.schedule import Schedule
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
    """A problem with its duplex mode and its weights, or a block of such problems.

    Under `max_min` it maximises Q such that rate_m >= weight_m Q. Full duplex, half duplex and the
    throughput region differ only in the schedule and in these weights.

    The problems of a block differ in their gains alone. The gains then have a leading axis of
    realisations, and so has every array that follows from them. `...` stands for it in shapes.

    Attributes:
        problem: In a block, any one of them.
        weights: (M,).
        half_duplex: It chooses the `schedule`.
        beams: In place of the problem's own, (S, N, L).
        members: The tasks of a block; empty for a single task.
        block_gains: The gains of the members.
    """

    problem: Problem
    weights: Array
    half_duplex: bool = False
    beams: Array | None = None
    members: tuple["Task", ...] = ()
    block_gains: Gains | None = None
    chooses_beams: ClassVar[bool] = False

    # The problem in this duplex mode.

    @cached_property
    def schedule(self) -> Schedule:
        return self.problem.schedule(self.half_duplex)

    @property
    def slots(self) -> int:
        """S."""
        return len(self.schedule)

    @property
    def posed(self) -> Posed:
        """The user's own constraints and objective."""
        return self.problem.posed(self.half_duplex)

    @property
    def slot_beams(self) -> Array | None:
        """The beams that its gains go through, (S, N, L). None without an axis of antennas."""
        return self.problem.slot_beams(self.half_duplex) if self.beams is None else self.beams

    @cached_property
    def gains(self) -> Gains:
        return self.block_gains or self.problem.gains(self.half_duplex, self.beams)

    @cached_property
    def physics(self) -> Physics:
        return Physics.of(self.problem, self.schedule, self.gains)

    @property
    def sense(self) -> int:
        """The factor that makes the objective one to maximise."""
        return -1 if self.problem.objective == "min_power" else 1

    @property
    def settles_for_matched(self) -> bool:
        """Whether the problem leaves the beams open, and this task takes the matched ones."""
        return self.problem.chooses_beams and self.beams is None and not self.chooses_beams

    # Blocks.

    @staticmethod
    def block(tasks: Sequence["Task"]) -> "Task":
        """The tasks as one. A single task needs no leading axis."""
        first, problems = tasks[0], [task.problem for task in tasks]
        if len(tasks) == 1:
            return first
        links = [np.array(link) for link in zip(*(problem.channels.links for problem in problems))]
        noise = np.array([problem.noise_power for problem in problems])[:, None, None]
        has_beams = first.problem.channels.antennas > 1
        beams = np.array([task.slot_beams for task in tasks]) if has_beams else None
        gains = slot_gains(links, noise, first.problem.serves, first.schedule, beams)
        return replace(first, members=tuple(tasks), block_gains=gains)

    @property
    def tasks(self) -> tuple["Task", ...]:
        """One for each realisation."""
        return self.members or (self,)

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axis: (realisations,) for a block, and () for a single task."""
        return (len(self.members),) if self.members else ()

    def each(self, values: Any) -> Sequence[Any]:
        """Each realisation's part of a result."""
        return values if self.members else [values]

    def points(self, allocation: Allocation) -> list[Allocation]:
        """Each realisation's part of an allocation."""
        return list(map(Allocation, *allocation)) if self.members else [allocation]

    def stacked(self, points: Sequence[Allocation]) -> Allocation:
        """The reverse of `points`."""
        return Allocation(*map(np.array, zip(*points))) if self.members else points[0]

    def select(self, chosen: Array, allocation: Allocation) -> tuple["Task", Allocation]:
        """The realisations where `chosen`, (...), is true, and their part of an allocation."""
        if chosen.all():
            return self, allocation
        part = _part_of_block(self, tuple(chosen.tolist()))
        return part, Allocation(*(array[chosen] for array in allocation))

    # Judging allocations.

    def assess(self, allocation: Allocation) -> Assessment:
        """What the evaluator makes of an allocation, which may have other beams or slots."""
        if allocation.beams is not None or allocation.half_duplex != self.half_duplex:
            return assess(self.problem, allocation, self.weights)
        if self.beams is not None:
            allocation = allocation._replace(beams=self.beams)
        return assess(self.problem, allocation, self.weights, self.physics)

    def measure(self, allocation: Allocation) -> list[Evaluation]:
        """`assess`, with one evaluation for each realisation."""
        return self.assess(allocation).evaluations()

    def feasible_value(self, found: Assessment, tolerance: float) -> Array:
        """The objective to maximise, (...); -inf where a constraint is broken by over that."""
        return np.where(found.violation <= tolerance, self.sense * found.objective_value, -np.inf)

    def judge(self, allocation: Allocation, tolerance: float) -> list[Candidate]:
        """Each realisation's allocation, with its `feasible_value` and its evaluation."""
        found = self.assess(allocation)
        values = self.each(self.feasible_value(found, tolerance).tolist())
        return list(map(Candidate, values, self.points(allocation), found.evaluations()))

    # Solutions of a single task.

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
        """The solution with this allocation.

        Args:
            allocation: It is evaluated here, unless it is a `Candidate`.
            history: The objective after each iteration; by default this allocation's alone.
            unconverged: Why the scheme stopped early, if it did.
            if_broken: The status if the allocation is not feasible.
            upper_bound, **proven: A certified scheme's further fields of `Solution`.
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
        if violation > FEASIBILITY_TOLERANCE:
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
        """The solution that says that no allocation is feasible."""
        needs = ["D", "E_min"]
        if np.count_nonzero(self.problem.min_device_rate):
            needs.append("min_device_rate")
        needs += [own.name for own in self.posed.constraints]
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


@lru_cache(maxsize=2)  # the steps of one iteration ask for the same part, and share its terms
def _part_of_block(block: Task, chosen: tuple[bool, ...]) -> Task:
    members = tuple(compress(block.members, chosen))
    return replace(block, members=members, block_gains=block.gains.select(np.array(chosen)))

"""Solves the same convex programs on both back ends, which share no solver code."""

import csv
import io
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.solvers.backends import conic, native
from fabcn.solvers.options import Options
from fabcn.solvers.program import Answer, Outcome, Program, TimeProgram
from fabcn.solvers.relaxation import relaxation
from fabcn.solvers.schemes import bcd
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.search.root import root_cells
from fabcn.solvers.solve import profile_weights
from fabcn.solvers.task import Task
from fabcn.study.problems.network import Network
from fabcn.study.problems.stored_rows import duplex_modes

TOLERANCE = 1e-4  # relative: the default optimality gap
HEADER = ("experiment", "point", "seed", "half_duplex", "program", "native", "cvxpy", "result")


class Sample(NamedTuple):
    experiment: str
    point: str
    network: Network
    seed: int


def cross_check(samples: Iterable[Sample]) -> str:
    """The comparison as CSV. It is an error if the back ends disagree, or always stall."""
    places, programs = [], []
    for sample in samples:
        problem = sample.network.problem(sample.seed)
        for half_duplex in duplex_modes(problem):
            task = Task(problem, profile_weights(sample.network.profile, problem), half_duplex)
            for name, program in _programs(task):
                places.append((sample.experiment, sample.point, sample.seed, half_duplex, name))
                programs.append(program)
    # CVXPY goes first, so that it works while another job compiles the kernel.
    by_cvxpy, by_native = (_answers(programs, backend) for backend in (conic, native))
    rows = [
        (*place, _shown(ours), _shown(theirs), _compare(ours, theirs))
        for place, ours, theirs in zip(places, by_native, by_cvxpy)
    ]
    if wrong := [dict(zip(HEADER, row)) for row in rows if row[-1] == "disagree"]:
        raise StudyError(f"the back ends disagree on {len(wrong)} program(s), first on {wrong[0]}")
    if rows and all(row[-1] == "stalled" for row in rows):
        raise StudyError("the cross-check compared nothing: a back end stalled on every program")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([HEADER, *rows])
    return text.getvalue()


def _programs(task: Task) -> Iterator[tuple[str, Program | TimeProgram]]:
    yield "relaxation", relaxation(task, root_cells(task))
    if task.problem.extensions <= set(SCHEMES["bcd"].supports or ()):  # or else it has no steps
        start = bcd.starting_point(task, Options())
        yield "time step", bcd.time_program(task, start)
        yield "power step", bcd.power_program(task, start)


def _answers(programs: list[Program | TimeProgram], backend: ModuleType) -> list[Answer]:
    return [backend.solve(p) if isinstance(p, Program) else backend.solve_time(p) for p in programs]


def _shown(answer: Answer) -> float | str:
    return answer.value if answer.outcome is Outcome.OPTIMAL else answer.outcome.name.lower()


def _compare(ours: Answer, theirs: Answer) -> str:
    if Outcome.STALLED in (ours.outcome, theirs.outcome):
        return "stalled"
    if ours.outcome is not theirs.outcome:
        return "disagree"
    close = np.isclose(ours.value, theirs.value, rtol=TOLERANCE, atol=1e-10)
    return "agree" if close or ours.outcome is Outcome.INFEASIBLE else "disagree"

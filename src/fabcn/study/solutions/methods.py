"""A method is a scheme with all that its solves depend on: back end, options and belief."""

import copy
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.problem import Problem, without_interference
from fabcn.solvers.backends import load_backend
from fabcn.solvers.formulation import least_value
from fabcn.solvers.schemes import custom
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution
from fabcn.solvers.solve import profile_weights, solve_in_blocks
from fabcn.solvers.task import Task
from fabcn.study.problems.beliefs import Belief, judged, with_beams_as_believed
from fabcn.study.problems.network import Network
from fabcn.study.problems.stored_rows import duplex_modes
from fabcn.study.solutions.records import pack, with_field
from fabcn.study.user_code.calling import announce, fresh_functions, seeded
from fabcn.study.user_code.importing import Function, FunctionFile

Timed = tuple[Solution, float]  # with its seconds
Wrapper = Callable[[Function], Function]


def worst_value(problem: Problem) -> float:
    """What a failure counts as in a mean: no allocation is worse, in either duplex mode."""
    tasks = [Task(problem, np.ones(problem.devices), mode) for mode in duplex_modes(problem)]
    return tasks[0].sense * min(0.0, *(least_value(task, room=1) for task in tasks))


@dataclass(frozen=True)
class Method:
    scheme: str | FunctionFile | Function  # a built-in's name, or the user's function
    backend: str | None
    options: dict[str, object]
    belief: Belief | None = None

    def covers(self) -> list[object]:
        return [self.scheme, self.backend, self.options, self.belief]

    @property
    def files(self) -> list[Path]:
        """The user's own that it runs."""
        own = [self.scheme.path] if isinstance(self.scheme, FunctionFile) else []
        return own + (self.belief.network.files if self.belief else [])

    def records(
        self,
        network: Network,
        seeds: range,
        problems: Sequence[Problem],
        keep: Collection[str] | None = None,
    ) -> Array:
        """A record of each seed's solution; by default with everything."""
        worst = [worst_value(p) for p in problems if p.extensions & {"min_power", "objective"}]
        records = pack(self.solve(network, seeds, problems), keep)
        return with_field(records, "worst_value", np.array(worst))

    def solve(
        self,
        network: Network,
        seeds: range,
        problems: Sequence[Problem],
        wrap: Wrapper | None = None,
    ) -> Iterator[Timed]:
        """Each seed's solution and its seconds. One bad realisation does not stop the others.

        `problems` are the true ones. A user's function is passed through `wrap`, if that is given.
        """
        believed, profile = problems, network.profile
        if belief := self.belief:
            believed = [belief.problem(network, p, seed) for seed, p in zip(seeds, problems)]
            profile = belief.network.profile

        def truth(problem: Problem) -> Task:
            return Task(self.judged_on(problem), profile_weights(network.profile, problem))

        if isinstance(self.scheme, str):
            timed = self._built_in(self.scheme, believed, profile)
        else:
            tasks = (Task(problem, profile_weights(profile, problem)) for problem in believed)
            timed = self._own(self.scheme, seeds, tasks, map(truth, problems), wrap)
        for problem, planned_on, (solution, seconds) in zip(problems, believed, timed):
            if belief:
                problem = with_beams_as_believed(problem, planned_on, solution)
                is_own = not isinstance(self.scheme, str)
                solution = judged(solution, truth(problem), true_history=is_own)
            yield solution, seconds

    def judged_on(self, problem: Problem) -> Problem:
        if isinstance(self.scheme, str) and SCHEMES[self.scheme].ignores_interference:
            return without_interference(problem)
        return problem

    def _built_in(
        self, name: str, problems: Sequence[Problem], profile: list[float] | None
    ) -> Iterator[Timed]:
        """The solves of a block share its seconds. After an error, each is tried by itself."""
        SCHEMES[name].function()  # so that no import counts as solving
        settings: dict[str, Any] = dict(self.options)
        if self.backend:
            load_backend(settings.setdefault("backend", self.backend))
        done, start = 0, time.perf_counter()
        try:
            for block in solve_in_blocks(problems, name, profile=profile, **settings):
                seconds = (time.perf_counter() - start) / len(block)
                yield from ((solution, seconds) for solution in block)
                done, start = done + len(block), time.perf_counter()
        except Exception as error:
            if len(problems) == 1:
                task = Task(problems[0], np.ones(problems[0].devices), SCHEMES[name].half_duplex)
                yield custom.failure(task, error), time.perf_counter() - start
                return
        for problem in problems[done:]:
            yield from self._built_in(name, [problem], profile)

    def _own(
        self,
        scheme: FunctionFile | Function,
        seeds: range,
        tasks: Iterable[Task],
        truths: Iterable[Task],
        wrap: Wrapper | None,
    ) -> Iterator[Timed]:
        for seed, task, truth, fresh in zip(seeds, tasks, truths, fresh_functions(scheme, seeds)):
            announce(str(scheme), seed)
            with fresh as function, seeded(seed):
                options, start = copy.deepcopy(self.options), time.perf_counter()
                wrapped = wrap(function) if wrap else function
                solution = custom.solve(task, wrapped, options, seed, truth)
                seconds = time.perf_counter() - start
            yield solution, seconds

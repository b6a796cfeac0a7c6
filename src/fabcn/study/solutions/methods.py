"""A method is a scheme with all that its solves depend on: back end, options and belief."""

import copy
import random
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from fabcn.model.problem import Problem, without_interference
from fabcn.solvers.backends import load_backend
from fabcn.solvers.schemes import custom
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution
from fabcn.solvers.solve import profile_weights, solve
from fabcn.solvers.task import Task
from fabcn.study.problems.beliefs import Belief, judged
from fabcn.study.problems.network import Network
from fabcn.study.user_code.importing import Function, SchemeFile
from fabcn.study.user_code.side_effects import State

Solver = Callable[[Problem, list[float] | None], Solution]  # of a problem and a profile
Wrapper = Callable[[Function], Function]


@dataclass(frozen=True)
class Method:
    scheme: str | SchemeFile | Function  # a built-in's name, or the user's function
    backend: str | None
    options: dict[str, object]
    belief: Belief | None = None

    def covers(self) -> list[object]:
        return [self.scheme, self.backend, self.options, self.belief]

    def solve(
        self,
        network: Network,
        seeds: range,
        problems: Sequence[Problem],
        wrap: Wrapper | None = None,
    ) -> Iterator[tuple[Solution, float]]:
        """Each seed's solution and its seconds. One bad realisation does not stop the others.

        `problems` are the true ones. A user's function is passed through `wrap`, if that is given.
        """
        planned_on = self.belief.network if self.belief else network
        for seed, problem, fresh in zip(seeds, problems, self._fresh_schemes(seeds)):
            believed = self.belief.problem(network, problem, seed) if self.belief else problem
            truth = Task(self.judged_on(problem), profile_weights(network.profile, problem))
            with fresh as scheme, self._solver(scheme, seed, truth, wrap) as solver:
                start = time.perf_counter()
                solution = solver(believed, planned_on.profile)
                seconds = time.perf_counter() - start
            if self.belief:
                solution = judged(solution, truth, true_history=not isinstance(self.scheme, str))
            yield solution, seconds

    def judged_on(self, problem: Problem) -> Problem:
        if isinstance(self.scheme, str) and SCHEMES[self.scheme].ignores_interference:
            return without_interference(problem)
        return problem

    def _fresh_schemes(self, seeds: range) -> list[AbstractContextManager[str | Function]]:
        """The scheme for each seed, with every import done, and nothing left of other seeds."""
        if isinstance(self.scheme, str):
            SCHEMES[self.scheme].function()
            if self.backend:
                load_backend(self.backend)
            return [nullcontext(self.scheme)] * len(seeds)
        if isinstance(self.scheme, SchemeFile):
            return [_imported(self.scheme) for _ in seeds]
        state = State(self.scheme)
        return [state.restored(check=seed in (seeds[0], seeds[-1])) for seed in seeds]

    @contextmanager
    def _solver(
        self, scheme: str | Function, seed: int, truth: Task, wrap: Wrapper | None
    ) -> Iterator[Solver]:
        if isinstance(scheme, str):
            yield partial(self._solve_built_in, scheme)
            return
        with _seeded(seed):
            function = wrap(scheme) if wrap else scheme
            yield partial(_solve_own, function, copy.deepcopy(self.options), seed, truth)

    def _solve_built_in(self, name: str, problem: Problem, profile: list[float] | None) -> Solution:
        settings = self.options | {"backend": self.backend} if self.backend else self.options
        try:
            return solve(problem, name, profile=profile, **settings)  # type: ignore[arg-type]
        except Exception as error:
            task = Task(problem, np.ones(problem.devices), SCHEMES[name].half_duplex)
            return custom.failure(task, error)


@contextmanager
def _imported(scheme: SchemeFile) -> Iterator[Function]:
    with _seeded(0), scheme.imported() as function:  # the file may draw as it is imported
        yield function


def _solve_own(
    function: Function,
    options: dict[str, object],
    seed: int,
    truth: Task,
    problem: Problem,
    profile: list[float] | None,
) -> Solution:
    task = Task(problem, profile_weights(profile, problem))
    return custom.solve(task, function, options, seed, truth)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators for one solve, and then give the caller's state back."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002

"""A method is a scheme with all that its solves depend on: back end, options, belief and model."""

import copy
import math
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.extrapolation import warn_if_extrapolated
from fabcn.model.own.functions import OwnFunction
from fabcn.model.problem import Problem, with_model, without_interference
from fabcn.solvers.backends import load_backend
from fabcn.solvers.formulation import least_value
from fabcn.solvers.judging import failure, judged
from fabcn.solvers.schemes import custom
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.solve import profile_weights, solve_in_blocks
from fabcn.solvers.task import Task
from fabcn.study.problems.beliefs import Belief, with_beams_as_believed
from fabcn.study.problems.network import Network, Unposed
from fabcn.study.problems.stored_rows import duplex_modes
from fabcn.study.solutions.records import pack, with_field
from fabcn.study.user_code.calling import StudyFunction, announce, fresh_functions, generators_kept
from fabcn.study.user_code.importing import Function, FunctionFile

Timed = tuple[Solution, float]  # with its seconds
Wrapper = Callable[[Function], Function]


def worst_value(problem: Problem) -> float:
    """What a failure counts as in a mean: no allocation is worse, in either duplex mode."""
    tasks = [Task(problem, np.ones(problem.devices), mode) for mode in duplex_modes(problem)]
    return tasks[0].sense * min(0.0, *(least_value(task, room=1) for task in tasks))


class Case(NamedTuple):
    seed: int
    truth: Problem
    believed: Problem  # the same, for a method without a belief


@dataclass(frozen=True)
class Method:
    scheme: str | FunctionFile | Function  # a built-in's name, or the user's function
    backend: str | None
    options: dict[str, object]
    belief: Belief | None = None
    model: StudyFunction | None = None

    def covers(self) -> list[object]:
        return [self.scheme, self.backend, self.options, self.belief, self.model]

    @property
    def files(self) -> list[Path]:
        """The user's own that it runs."""
        own = [self.scheme.path] if isinstance(self.scheme, FunctionFile) else []
        own += self.model.files if self.model else []
        return own + (self.belief.network.files if self.belief else [])

    def records(
        self,
        network: Network,
        seeds: range,
        problems: Sequence[Problem | Unposed],
        keep: Collection[str] | None = None,
    ) -> Array:
        """A record of each seed's solution; by default with everything."""
        keeps_decision = not isinstance(self.scheme, str) and (keep is None or "decision" in keep)
        records = pack(self.solve(network, seeds, problems), keep, keeps_decision)
        if not network.outline.extensions & {"min_power", "objective"}:
            return records
        unknown = math.nan if network.objective else network.outline.total_power
        worst = [worst_value(p) if isinstance(p, Problem) else unknown for p in problems]
        return with_field(records, "worst_value", np.array(worst))

    def solve(
        self,
        network: Network,
        seeds: range,
        problems: Sequence[Problem | Unposed],
        wrap: Wrapper | None = None,
    ) -> Iterator[Timed]:
        """Each seed's solution and its seconds. One bad realisation does not stop the others.

        `problems` are the true ones. A user's scheme is passed through `wrap`, if that is given.
        """
        cases: list[Case | Unposed] = []
        for seed, truth in zip(seeds, problems):
            believed = truth
            if self.belief and isinstance(truth, Problem):
                believed = self.belief.problem(network, truth, seed)
            cases.append(believed if isinstance(believed, Unposed) else Case(seed, truth, believed))  # type: ignore[arg-type]
        posed = [case for case in cases if isinstance(case, Case)]
        if isinstance(self.scheme, str):
            timed = self._judged_built_in(self.scheme, network, posed)
        else:
            timed = self._own(self.scheme, network, posed, wrap)
        if self.model or not isinstance(self.scheme, str):  # a user's code runs
            with generators_kept():
                timed = iter(list(timed))
        for case in cases:
            if isinstance(case, Case):
                solution, seconds = next(timed)
                if not self.model:
                    warn_if_extrapolated(case.truth, solution)
                yield solution, seconds
            else:
                task = Task(network.outline, np.ones(network.source.devices))
                yield task.unsolved(Status.FAILED, case.reason), 0.0

    def _judged_built_in(self, name: str, network: Network, cases: list[Case]) -> Iterator[Timed]:
        """It plans on the paper's model, with what it believes."""
        timed = self._built_in(name, [case.believed for case in cases], self._profile(network))
        if not (self.belief or self.model):
            yield from timed
            return
        for case, fresh, (planned, seconds) in zip(cases, self._models(cases), timed):
            with fresh as model:
                solution = judged(planned, self._truth(network, case, model, planned))
            yield solution, seconds

    def _own(
        self,
        scheme: FunctionFile | Function,
        network: Network,
        cases: list[Case],
        wrap: Wrapper | None,
    ) -> Iterator[Timed]:
        schemes = fresh_functions(scheme, [case.seed for case in cases])
        for case, fresh_model, fresh in zip(cases, self._models(cases), schemes):
            with fresh_model as model, fresh as function:
                announce(str(scheme), case.seed)
                weights = profile_weights(self._profile(network), case.believed)
                task = Task(with_model(case.believed, model), weights)
                truth = self._truth(network, case, model) if self.belief else None
                options, start = copy.deepcopy(self.options), time.perf_counter()
                wrapped = wrap(function) if wrap else function
                solution = custom.solve(task, wrapped, options, case.seed, truth)
                seconds = time.perf_counter() - start
                if self.belief:
                    truth = self._truth(network, case, model, solution)
                    solution = judged(solution, truth, true_history=True)
            yield solution, seconds

    def _models(self, cases: list[Case]) -> Sequence[AbstractContextManager[OwnFunction | None]]:
        seeds = [case.seed for case in cases]
        return self.model.fresh(seeds) if self.model else [nullcontext()] * len(seeds)

    def _profile(self, network: Network) -> list[float] | None:
        return (self.belief.network if self.belief else network).profile

    def _truth(
        self, network: Network, case: Case, model: Function | None, planned: Solution | None = None
    ) -> Task:
        """What its result is judged on."""
        problem = case.truth
        if self.belief and planned:
            problem = with_beams_as_believed(problem, case.believed, planned)
        if isinstance(self.scheme, str) and SCHEMES[self.scheme].ignores_interference:
            problem = without_interference(problem)
        return Task(with_model(problem, model), profile_weights(network.profile, problem))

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
                yield failure(task, error), time.perf_counter() - start
                return
        for problem in problems[done:]:
            yield from self._built_in(name, [problem], profile)

"""A scenario, reduced to what makes its problems: plain numbers, and the user's functions."""

import pickle
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.checks import FOR_EACH_DEVICE
from fabcn.model.harvester_curves import from_data
from fabcn.model.own.expressions import Expression
from fabcn.model.own.functions import OwnFunction
from fabcn.model.own.variables import Variables
from fabcn.model.problem import Problem
from fabcn.solvers.judging import place_of, reason_for
from fabcn.study.problems.channel_function import with_returned
from fabcn.study.problems.sources.source import Antennas, Realisation, Source, channels_of
from fabcn.study.user_code.calling import StudyFunction, generators_kept

Arguments = dict[str, Any]  # of `Problem`, as JSON holds them


class Unposed(NamedTuple):
    """In place of a problem whose channel function raised an error. Each of its solves fails."""

    reason: str


@dataclass(frozen=True)
class Network:
    source: Source
    arguments: Arguments
    profile: list[float] | None
    constraints: tuple[StudyFunction, ...] = ()
    objective: StudyFunction | None = None
    channel_function: StudyFunction | None = None
    drawn_numbers: int = 0  # in what that returns for one seed, once it has been tried

    @property
    def functions(self) -> list[StudyFunction]:
        """Those that give rows: its constraints and its objective."""
        return [*self.constraints, *filter(None, [self.objective])]

    @property
    def all_functions(self) -> list[StudyFunction]:
        return [*self.functions, *filter(None, [self.channel_function])]

    @property
    def files(self) -> list[Path]:
        """Those that hold its functions."""
        return [file for function in self.all_functions for file in function.files]

    @property
    def size(self) -> int:
        """The numbers in its largest link."""
        return self.source.devices * self.source.subcarriers * max(self.source.antennas)

    @property
    def weight(self) -> int:
        """Like `size`, for the memory that a realisation and its solves take."""
        return self.size + self.drawn_numbers // 4

    def problem(self, seed: int) -> Problem:
        problem = self.problem_or_failure(seed)
        if isinstance(problem, Unposed):
            raise StudyError(f"{problem.reason}, on seed {seed}")
        return problem

    def problem_or_failure(self, seed: int) -> Problem | Unposed:
        self.source.check_seeds(range(seed, seed + 1))
        return self.problems(self.source.realisations([seed]), [seed])[0]

    def problems(
        self, realisations: Sequence[Realisation], seeds: Sequence[int]
    ) -> list[Problem | Unposed]:
        """From the source's realisations, which the channel function may change first."""
        if not self.channel_function:
            return list(map(self.problem_on, realisations, seeds))
        fresh = self.channel_function.fresh(seeds)
        with generators_kept():
            return list(map(self._after_function, realisations, seeds, fresh))

    def _after_function(
        self, usual: Realisation, seed: int, fresh: AbstractContextManager[OwnFunction]
    ) -> Problem | Unposed:
        with fresh as function:
            try:  # the constraints may need what it returns, so its problem has none yet
                returned = function(make_problem(usual, self.arguments))
            except (Exception, SystemExit) as error:
                place = f"{place_of(error, function.function)}, in channel_function {function.name}"
                return Unposed(reason_for(error, place))
        return self.problem_on(with_returned(usual, function.name, returned), seed)

    def problem_on(self, realisation: Realisation, seed: int) -> Problem:
        """On channels that are final."""
        if not self.functions and "legacy_users" not in self.arguments:  # which differ by seed
            channels, _, distances, extra = realisation
            return Problem(channels, extra=extra, device_distances=distances, **self._checked)
        functions: Arguments = {}
        if self.constraints:
            functions["constraints"] = [replace(own, seed=seed) for own in self.constraints]
        if self.objective:
            functions["objective"] = replace(self.objective, seed=seed)
        try:
            return make_problem(realisation, self.arguments | functions)
        except StudyError as error:
            raise StudyError(f"{error}, on seed {seed}") from error.__cause__

    @cached_property
    def outline(self) -> Problem:
        """A problem of this size and with these settings, on channels that mean nothing.

        So the user's functions do not run. Two that are always valid stand in for them.
        """
        arguments, source = dict(self.arguments), self.source
        if self.constraints:
            arguments["constraints"] = _no_constraints
        if self.objective:
            arguments["objective"] = _least_rate
        shape = source.devices, source.subcarriers
        return _outline(pickle.dumps(arguments), shape, source.antennas)

    @cached_property
    def _checked(self) -> Arguments:
        """The `arguments`, as a problem holds them. Checking those again is quick."""
        return {name: getattr(self.outline, name) for name in (*self.arguments, *FOR_EACH_DEVICE)}

    def covers(self) -> list[object]:
        """All that its problems depend on."""
        functions = self.constraints, self.objective, self.channel_function
        return [self.source, self.arguments, self.profile, *functions]


def as_plain(array: Array) -> Any:
    """An array as JSON holds it: as lists, and a complex one in two parts."""
    if np.iscomplexobj(array):
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return array.tolist()


def make_problem(realisation: Realisation, arguments: Arguments) -> Problem:
    arguments = dict(arguments)
    if "harvester" in arguments:
        arguments["harvester"] = from_data(arguments["harvester"])
    if isinstance(beams := arguments.get("beams"), dict):
        arguments["beams"] = np.array(beams["real"]) + 1j * np.array(beams["imag"])
    if "legacy_users" in arguments:
        arguments["legacy_user"] = realisation.legacy_user
    arguments |= {"extra": realisation.extra, "device_distances": realisation.distances}
    return Problem(realisation.channels, **arguments)


@lru_cache(maxsize=8)  # checking the arguments takes longer than drawing a realisation
def _outline(arguments: bytes, shape: tuple[int, int], antennas: Antennas) -> Problem:
    forward, backward = (np.ones((*shape, count)) for count in antennas)
    channels = channels_of(forward, backward, np.ones(shape), forward[0])
    return make_problem(Realisation(channels, np.zeros(shape[1])), pickle.loads(arguments))


def _no_constraints(problem: Problem, x: Variables) -> dict[str, object]:
    return {}


def _least_rate(problem: Problem, x: Variables) -> Expression:
    return x.device_rates

"""A scenario, reduced to what makes its problems: plain numbers, and the user's functions."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.harvester_curves import from_data
from fabcn.model.own.expressions import Expression
from fabcn.model.own.variables import Variables
from fabcn.model.problem import Problem
from fabcn.study.problems.sources.source import Antennas, Realisation, Source, channels_of
from fabcn.study.user_code.calling import ScenarioFunction
from fabcn.study.user_code.importing import FunctionFile

Arguments = dict[str, Any]  # of `Problem`, as JSON holds them


@dataclass(frozen=True)
class Network:
    source: Source
    arguments: Arguments
    profile: list[float] | None
    constraints: tuple[ScenarioFunction, ...] = ()
    objective: ScenarioFunction | None = None

    @property
    def functions(self) -> list[ScenarioFunction]:
        return [*self.constraints, *filter(None, [self.objective])]

    @property
    def files(self) -> list[Path]:
        """Those that hold its functions."""
        return [f.function.path for f in self.functions if isinstance(f.function, FunctionFile)]

    @property
    def size(self) -> int:
        """The numbers in its largest link."""
        return self.source.devices * self.source.subcarriers * max(self.source.antennas)

    def problem(self, seed: int) -> Problem:
        self.source.check_seeds(range(seed, seed + 1))
        return self.problems(self.source.realisations([seed]), [seed])[0]

    def problem_on(self, realisation: Realisation, seed: int) -> Problem:
        functions: Arguments = {}
        if self.constraints:
            functions["constraints"] = [replace(own, seed=seed) for own in self.constraints]
        if self.objective:
            functions["objective"] = replace(self.objective, seed=seed)
        try:
            return make_problem(realisation, self.arguments | functions)
        except StudyError as error:
            raise StudyError(f"{error}, on seed {seed}") from error.__cause__

    def problems(self, realisations: list[Realisation], seeds: Sequence[int]) -> list[Problem]:
        if self.functions or "legacy_users" in self.arguments:  # which differ by realisation
            return list(map(self.problem_on, realisations, seeds))
        outline = self.outline()
        return [outline.with_channels(realisation.channels) for realisation in realisations]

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

    def covers(self) -> list[object]:
        """All that its problems depend on."""
        return [self.source, self.arguments, self.profile, self.constraints, self.objective]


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

"""A scenario, reduced to what makes its problems: plain numbers, and the user's functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.harvester_curves import from_data
from fabcn.model.problem import Problem
from fabcn.study.problems.sources.source import Realisation, Source, channels_of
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
        return self.problem_on(self.source.realisations([seed])[0], seed)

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
        first = make_problem(realisations[0], self.arguments)
        return [first, *(first.with_channels(other.channels) for other in realisations[1:])]

    def outline(self) -> Problem:
        """A problem of this size and with these settings, on channels that mean nothing.

        So the user's functions do not run. Two that are always valid stand in for them.
        """
        shape = self.source.devices, self.source.subcarriers
        forward, backward = (np.ones((*shape, antennas)) for antennas in self.source.antennas)
        channels = channels_of(forward, backward, np.ones(shape), forward[0])
        arguments = dict(self.arguments)
        if self.constraints:
            arguments["constraints"] = lambda problem, x: {}
        if self.objective:
            arguments["objective"] = lambda problem, x: x.device_rates
        return make_problem(Realisation(channels, np.zeros(shape[1])), arguments)

    def covers(self) -> list[object]:
        """All that its problems depend on."""
        return [self.source, self.arguments, self.profile, self.constraints, self.objective]


def make_problem(realisation: Realisation, arguments: Arguments) -> Problem:
    arguments = dict(arguments)
    if "harvester" in arguments:
        arguments["harvester"] = from_data(arguments["harvester"])
    if isinstance(beams := arguments.get("beams"), dict):
        arguments["beams"] = np.array(beams["real"]) + 1j * np.array(beams["imag"])
    if "legacy_users" in arguments:
        arguments["legacy_user"] = realisation.legacy_user
    return Problem(realisation.channels, **arguments)

"""A scenario, reduced to what makes its problems: plain numbers that can be sent and stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fabcn.model.harvester_curves import from_data
from fabcn.model.problem import Problem
from fabcn.study.problems.sources.source import Realisation, Source, channels_of

Arguments = dict[str, Any]  # of `Problem`, as JSON holds them


@dataclass(frozen=True)
class Network:
    source: Source
    arguments: Arguments
    profile: list[float] | None

    @property
    def size(self) -> int:
        """The numbers in its largest link."""
        return self.source.devices * self.source.subcarriers * max(self.source.antennas)

    def problem(self, seed: int) -> Problem:
        self.source.check_seeds(range(seed, seed + 1))
        return self.problems(self.source.realisations([seed]))[0]

    def problems(self, realisations: list[Realisation]) -> list[Problem]:
        if "legacy_users" in self.arguments:  # whose subcarriers may differ by realisation
            return [make_problem(realisation, self.arguments) for realisation in realisations]
        first = make_problem(realisations[0], self.arguments)
        return [first, *(first.with_channels(other.channels) for other in realisations[1:])]

    def outline(self) -> Problem:
        """A problem of this size and with these settings, on channels that mean nothing."""
        shape = self.source.devices, self.source.subcarriers
        forward, backward = (np.ones((*shape, antennas)) for antennas in self.source.antennas)
        channels = channels_of(forward, backward, np.ones(shape), forward[0])
        return make_problem(Realisation(channels, np.zeros(shape[1])), self.arguments)

    def covers(self) -> list[object]:
        """All that its problems depend on."""
        return [self.source, self.arguments, self.profile]


def make_problem(realisation: Realisation, arguments: Arguments) -> Problem:
    arguments = dict(arguments)
    if "harvester" in arguments:
        arguments["harvester"] = from_data(arguments["harvester"])
    if "legacy_users" in arguments:
        arguments["legacy_user"] = realisation.legacy_user
    return Problem(realisation.channels, **arguments)

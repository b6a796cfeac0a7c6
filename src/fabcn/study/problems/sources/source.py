"""What every channel source is: it checks itself, draws, and says what its draws depend on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.channels import Channels
from fabcn.model.named_arrays import NamedArrays

if TYPE_CHECKING:  # a solver job never loads the config's code
    from fabcn.config.scenario import Scenario


class Links(NamedTuple):
    """The responses to all J legacy users, before each subcarrier is given to one."""

    forward: Array  # (M, N, L)
    backward: Array  # (M, N, L_r)
    interference: Array  # (J, M, N)
    legacy: Array  # (J, N, L)


class Realisation(NamedTuple):
    channels: Channels
    legacy_user: Array  # (N,), counted from 0
    distances: Array | None = None  # of the devices from the access point, (M,), if they are known
    extra: NamedArrays = NamedArrays()  # what a user's channel function adds


class Users(NamedTuple):
    number: int
    assignment: str

    @classmethod
    def of(cls, scenario: Scenario, subcarriers: int) -> Users:
        if scenario.legacy_users > subcarriers:
            raise StudyError(
                f"legacy_users: {scenario.legacy_users} cannot share {subcarriers} subcarriers"
            )
        if scenario.legacy_users == 1:
            return cls(1, "blocks")  # all assignments are the same
        return cls(scenario.legacy_users, scenario.subcarrier_assignment)

    def assigned(self, links: Links, distances: Array | None = None) -> Realisation:
        """On each subcarrier, H and V are those of the user whom it serves."""
        if self.number == 1:
            channels = channels_of(*links[:2], links.interference[0], links.legacy[0])
            return Realisation(channels, np.zeros(links.forward.shape[1], int), distances)
        bins = np.arange(links.forward.shape[1])
        if self.assignment == "strongest":
            user = np.linalg.norm(links.legacy, axis=2).argmax(axis=0)
        elif self.assignment == "blocks":
            user = bins * self.number // len(bins)
        else:
            user = bins % self.number
        interference, legacy = links.interference[user, :, bins].T, links.legacy[user, bins]
        channels = channels_of(links.forward, links.backward, interference, legacy)
        return Realisation(channels, user, distances)


def channels_of(forward: Array, backward: Array, interference: Array, legacy: Array) -> Channels:
    """From responses with their axis of antennas, which a single antenna then goes without."""
    forward, backward, legacy = (
        link[..., 0] if link.shape[-1] == 1 else link for link in (forward, backward, legacy)
    )
    return Channels(forward, backward, interference, legacy)


class Antennas(NamedTuple):
    transmit: int
    receive: int

    @classmethod
    def of(cls, scenario: Scenario) -> Antennas:
        transmit = scenario.antennas or 1
        return cls(transmit, scenario.receive_antennas or transmit)


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    """Its fields are all that its realisations depend on. A `Path` counts by its file's content."""

    devices: int
    subcarriers: int
    antennas: Antennas
    users: Users
    reading: str = ""  # how its file was read, for the user

    @classmethod
    @abstractmethod
    def of(cls, scenario: Scenario) -> Self:
        """The scenario's source, or a StudyError that says why there is none."""

    @abstractmethod
    def draw(self, seeds: Iterable[int]) -> Iterator[Links]:
        """Each seed's responses, which depend on no other seed."""

    def realisations(self, seeds: Iterable[int]) -> list[Realisation]:
        seeds = list(seeds)
        return [
            self.users.assigned(links, self.distances(seed))
            for seed, links in zip(seeds, self.draw(seeds))
        ]

    def distances(self, seed: int) -> Array | None:
        """Where this realisation has its devices, in m. A file of channels does not tell."""
        geometry = getattr(self, "geometry", None)
        return geometry and geometry.distances(seed)

    def check_seeds(self, seeds: range) -> None:  # noqa: B027
        """Raise a StudyError if there are too few realisations. Random ones never run out."""

    def covers(self) -> dict[str, object]:
        return asdict(self) | {"reading": None, "kind": type(self).__name__}


def refuse(scenario: Scenario, source_key: str, *keys: str) -> None:
    """A source that cannot heed a setting says so."""
    for key in keys:
        if getattr(scenario, key):
            raise StudyError(f"{key} cannot be combined with {source_key}; remove one of them")


def check_taps(counts: dict[str, int], subcarriers: int) -> None:
    if excess := [f"{name} ({count})" for name, count in counts.items() if count > subcarriers]:
        raise StudyError(
            f"{', '.join(excess)}: more taps than subcarriers ({subcarriers}); use fewer taps, "
            "or more subcarriers"
        )

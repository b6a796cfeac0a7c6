"""Channels made of fading paths: the paper's taps, or the paths of a delay profile."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS
from fabcn.model.fading import Paths, exponential_paths
from fabcn.model.streams import Stream, generators
from fabcn.study.problems import read_once
from fabcn.study.problems.sources.geometry import USUAL_SUBCARRIERS, Geometry
from fabcn.study.problems.sources.source import Antennas, Links, Source, Users, check_taps

if TYPE_CHECKING:
    from fabcn.config.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class PathSource(Source):
    geometry: Geometry
    rician_factor: float

    @abstractmethod
    def paths(self) -> list[Paths]:
        """Those of each link, in the order of LINKS."""

    @classmethod
    def with_paths(cls, scenario: Scenario, **own: object) -> Self:
        geometry, subcarriers = Geometry.of(scenario), scenario.subcarriers or USUAL_SUBCARRIERS
        return cls(
            devices=geometry.devices,
            subcarriers=subcarriers,
            antennas=Antennas.of(scenario),
            users=Users.of(scenario, subcarriers),
            geometry=geometry,
            rician_factor=scenario.rician_factor,
            **own,  # type: ignore[arg-type]
        )

    def draw(self, seeds: Iterable[int]) -> Iterator[Links]:
        seeds = list(seeds)
        return self.geometry.scaled(self._fading(self.paths(), seeds), seeds)

    def _fading(self, paths: list[Paths], seeds: list[int]) -> Links:
        """Each link with a first axis of seeds."""

        def response(link: Stream, device: int, user: int, antenna: int) -> Array:
            # A further user or antenna has a longer place, and so moves no other's stream.
            place = (device, user, antenna) if antenna else (device, user) if user else (device,)
            faded = paths[link].rayleigh(generators(seeds, link, *place))
            if self.rician_factor and link in (Stream.FORWARD, Stream.BACKWARD):
                rngs = generators(seeds, Stream.STEADY_PATH, int(link), *place)
                return paths[link].rician(faded, self.rician_factor, rngs)
            return faded

        def responses(link: Stream, users: int, devices: int, antennas: int) -> Array:
            """(seeds, users, devices, N, antennas)."""
            places = product(range(users), range(devices), range(antennas))
            drawn = np.stack([response(link, device, user, a) for user, device, a in places], 1)
            return drawn.reshape(len(seeds), users, devices, antennas, -1).swapaxes(3, 4)

        users, (transmit, receive) = self.users.number, self.antennas
        return Links(
            responses(Stream.FORWARD, 1, self.devices, transmit)[:, 0],
            responses(Stream.BACKWARD, 1, self.devices, receive)[:, 0],
            responses(Stream.INTERFERENCE, users, self.devices, 1)[..., 0],
            responses(Stream.LEGACY, users, 1, transmit)[:, :, 0],
        )


@dataclass(frozen=True, kw_only=True)
class TapsSource(PathSource):
    """The paper's channels: a path on each of the first samples, with falling power."""

    taps: list[int]
    decay: float

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        counts = {f"{link}_taps": getattr(scenario, f"{link}_taps") for link in LINKS}
        source = cls.with_paths(scenario, taps=list(counts.values()), decay=scenario.delay_decay)
        check_taps(counts, source.subcarriers)
        return source

    def paths(self) -> list[Paths]:
        return [exponential_paths(count, self.decay, self.subcarriers) for count in self.taps]


@dataclass(frozen=True, kw_only=True)
class ProfileSource(PathSource):
    """Every link has the paths of a user's table."""

    delays: list[float]  # in samples
    powers: list[float]

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        from fabcn.inputs.delay_profiles import read_delay_profile

        profile = read_once.read(
            read_delay_profile,
            Path(str(scenario.delay_profile)),
            bandwidth=scenario.bandwidth,
            decimal_mark=scenario.decimal_mark,
        )
        delays, powers = profile.delays.tolist(), profile.powers.tolist()
        source = cls.with_paths(scenario, delays=delays, powers=powers, reading=profile.reading)
        if max(delays) >= source.subcarriers:
            raise StudyError(
                f"delay_profile: the last path comes {max(delays):.4g} samples late, beyond a "
                f"symbol of {source.subcarriers} subcarriers; check the delays' unit and the "
                "bandwidth"
            )
        return source

    def paths(self) -> list[Paths]:
        return [Paths(np.array(self.delays), np.array(self.powers), self.subcarriers)] * len(LINKS)

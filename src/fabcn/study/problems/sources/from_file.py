"""Channels from a file of complete realisations: seed i is its row i."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.model.channels import LINKS, frequency_response
from fabcn.study.problems import read_once
from fabcn.study.problems.sources.geometry import mean_gain
from fabcn.study.problems.sources.source import Links, Source, Users, refuse

if TYPE_CHECKING:
    from fabcn.config.scenario import Scenario
    from fabcn.inputs.channels.realisations import ChannelFile


class File(NamedTuple):
    path: Path
    taps: bool
    devices: int | None
    subcarriers: int | None
    axes: tuple[str, ...] | None
    values: str | None
    decimal_mark: str | None

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(
            Path(str(scenario.channel_file)),
            scenario.channel_domain == "taps",
            scenario.devices,
            scenario.subcarriers,
            scenario.channel_axes,
            scenario.channel_values,
            scenario.decimal_mark,
        )

    def read(self) -> ChannelFile:
        from fabcn.inputs.channels.realisations import read_channel_file

        return read_once.read(read_channel_file, **self._asdict())


@dataclass(frozen=True, kw_only=True)
class FileSource(Source):
    """With several legacy users, the file has on each subcarrier the links of that one's user."""

    file: File
    rows: int

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        refuse(scenario, "channel_file", "rician_factor", "device_ring")
        file = File.of(scenario)
        content = file.read()
        rows, devices, length, antennas = content.links["forward"].shape
        if max(antennas, content.links["backward"].shape[-1]) > 1:
            raise StudyError(f"{file.path} has several antennas; keep one")
        users = Users.of(scenario, content.subcarriers)
        if users.assignment == "strongest":
            raise StudyError(
                "subcarrier_assignment: a channel_file has one legacy link on each subcarrier, so "
                "there is no strongest; use interleaved or blocks"
            )
        gain = np.mean(abs(content.links["forward"][:, 0]) ** 2) * (length if file.taps else 1)
        expected = mean_gain(scenario, "forward", scenario.device_distances[0])
        if scenario.snr_db is not None and not 0.1 < gain / expected < 10:
            warn(
                f"{file.path}: the first device's forward gain is {gain:.2g}, but snr_db sets the "
                f"noise for the {expected:.2g} of device_distances. Give noise_power, or "
                "distances that fit"
            )
        return cls(
            devices=devices,
            subcarriers=content.subcarriers,
            users=users,
            reading=content.reading,
            file=file,
            rows=rows,
        )

    def check_seeds(self, seeds: range) -> None:
        if seeds.stop > self.rows:
            raise StudyError(
                f"seeds: {self.file.path} holds {self.rows} realisation(s) of {self.devices} "
                f"device(s) and {self.subcarriers} subcarriers, so first_seed + seeds can be at "
                "most that"
            )

    def draw(self, seeds: Iterable[int]) -> Iterator[Links]:
        stored, users = self.file.read().links, self.users.number
        for seed in seeds:
            links = [stored[link][seed, ..., 0] for link in LINKS]
            if self.file.taps:
                links = [frequency_response(taps, self.subcarriers) for taps in links]
            forward, backward, interference, legacy = links
            yield Links(
                forward, backward, np.array([interference] * users), legacy.repeat(users, 0)
            )

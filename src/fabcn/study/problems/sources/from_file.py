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
from fabcn.study.problems.link_budget import hardware_gain, mean_gain
from fabcn.study.problems.sources.source import Antennas, Links, Source, Users, refuse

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
    gains: list[float]  # of the hardware, for each link

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        refuse(scenario, "channel_file", "rician_factor", "device_ring", "shadowing")
        file = File.of(scenario)
        content = file.read()
        rows, devices, length, transmit = content.links["forward"].shape
        antennas = Antennas(transmit, content.links["backward"].shape[-1])
        for key, count in zip(("antennas", "receive_antennas"), antennas):
            if getattr(scenario, key) not in (None, count):
                raise StudyError(
                    f"{key}: {file.path} has {count}, not {getattr(scenario, key)}. Only an axis "
                    "that the file or channel_axes names antenna counts as antennas"
                )
        users = Users.of(scenario, content.subcarriers)
        if users.assignment == "strongest":
            raise StudyError(
                "subcarrier_assignment: a channel_file has one legacy link on each subcarrier, so "
                "there is no strongest; use interleaved or blocks"
            )
        gain = np.mean(abs(content.links["forward"][:, 0]) ** 2) * (length if file.taps else 1)
        gain *= hardware_gain(scenario, "forward")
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
            antennas=antennas,
            users=users,
            reading=content.reading,
            file=file,
            rows=rows,
            gains=[hardware_gain(scenario, link) for link in LINKS],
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
            links = [stored[link][seed] * np.sqrt(gain) for link, gain in zip(LINKS, self.gains)]
            if self.file.taps:
                links = [frequency_response(taps, self.subcarriers, axis=1) for taps in links]
            forward, backward, interference, legacy = links
            to_each_user = np.array([interference[..., 0]] * users), legacy.repeat(users, 0)
            yield Links(forward, backward, *to_each_user)

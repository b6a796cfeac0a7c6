"""Channels whose links are different rows of a bank of measured responses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.study.problems import read_once
from fabcn.study.problems.sources.geometry import Geometry
from fabcn.study.problems.sources.source import Antennas, Links, Source, Users, refuse

if TYPE_CHECKING:
    from fabcn.config.scenario import Scenario
    from fabcn.inputs.banks.responses import Bank


class BankFile(NamedTuple):
    path: Path
    variable: str | None
    skip_bins: tuple[int, ...]
    axes: tuple[str, ...] | None
    values: str | None
    decimal_mark: str | None

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        return cls(
            Path(str(scenario.response_bank)),
            scenario.bank_variable,
            scenario.bank_skip_bins,
            scenario.channel_axes,
            scenario.channel_values,
            scenario.decimal_mark,
        )

    def read(self) -> Bank:
        from fabcn.inputs.banks.responses import read_bank

        return read_once.read(read_bank, **self._asdict())


@dataclass(frozen=True, kw_only=True)
class BankSource(Source):
    geometry: Geometry
    file: BankFile

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        refuse(scenario, "response_bank", "rician_factor")
        file, geometry = BankFile.of(scenario), Geometry.of(scenario)
        path, bank = file.path, file.read()
        (rows, bins), devices = bank.responses.shape, geometry.devices
        antennas, users = Antennas.of(scenario), scenario.legacy_users
        links = devices * (sum(antennas) + users) + users * antennas.transmit
        if rows < links:
            raise StudyError(
                f"response_bank: {path} has {rows} measurements, "
                f"but {devices} device(s) need {links}, one for each link and antenna"
            )
        if scenario.subcarriers not in (None, bins):
            raise StudyError(f"subcarriers: {path} has {bins} bins in use; remove the key")
        return cls(
            devices=devices,
            subcarriers=bins,
            antennas=antennas,
            users=Users.of(scenario, bins),
            reading=bank.reading,
            geometry=geometry,
            file=file,
        )

    def draw(self, seeds: Iterable[int]) -> Iterator[Links]:
        responses = self.file.read().responses
        for seed in seeds:
            rows = np.random.default_rng(seed).permutation(len(responses))
            forward, backward, interference, legacy = (responses[rows[n]] for n in self._turns)
            fading = forward.swapaxes(1, 2), backward.swapaxes(1, 2), interference
            yield self.geometry.scaled(Links(*fading, legacy.swapaxes(1, 2)), seed)

    @cached_property
    def _turns(self) -> tuple[Array, ...]:
        """The order in which the links take their rows, so that one more moves none before it."""
        devices, users, turn = self.devices, self.users.number, count()
        forward, backward = (np.zeros((devices, antennas), int) for antennas in self.antennas)
        interference = np.zeros((users, devices), int)
        legacy = np.zeros((users, self.antennas.transmit), int)
        legacy[0, 0] = next(turn)
        for device in range(devices):
            forward[device, 0], backward[device, 0], interference[0, device] = islice(turn, 3)
        for user in range(1, users):
            legacy[user, 0], *interference[user] = islice(turn, 1 + devices)
        for antenna in range(1, max(self.antennas)):
            for link in (forward, backward, legacy):
                if antenna < link.shape[1]:
                    link[:, antenna] = list(islice(turn, len(link)))
        return forward, backward, interference, legacy

"""Channels whose links are different rows of a bank of measured responses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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
        bins, devices = bank.responses.shape[1], geometry.devices
        antennas, users = Antennas.of(scenario), scenario.legacy_users
        rows, together = _measurements(bank, antennas).shape
        if 1 < together < max(antennas):
            raise StudyError(f"antennas: {path} has {together}, not {max(antennas)}")
        each = Antennas(1, 1) if together > 1 else antennas
        if rows < (links := devices * (sum(each) + users) + users * each.transmit):
            raise StudyError(
                f"response_bank: {path} has {rows} measurements, but {devices} device(s) need "
                f"{links}, one for each link{' and antenna' * (max(each) > 1)}"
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
        bank, (transmit, receive) = self.file.read(), self.antennas
        measurements = _measurements(bank, self.antennas)
        turns = self._turns(Antennas(1, 1) if measurements.shape[1] > 1 else self.antennas)
        for seed in seeds:
            shuffled = measurements[np.random.default_rng(seed).permutation(len(measurements))]
            forward, backward, interference, legacy = (
                bank.responses[shuffled[turn].reshape(*turn.shape[:-1], -1)].swapaxes(-1, -2)
                for turn in turns
            )
            fading = forward[..., :transmit], backward[..., :receive], interference[..., 0]
            alone = Links(*(link[None] for link in (*fading, legacy[..., :transmit])))
            yield from self.geometry.scaled(alone, [seed])

    def _turns(self, antennas: Antennas) -> tuple[Array, ...]:
        """The order in which the links draw, by antenna, so that one more moves none before it."""
        devices, users, turn = self.devices, self.users.number, count()
        forward, backward = (np.zeros((devices, number), int) for number in antennas)
        interference = np.zeros((users, devices), int)
        legacy = np.zeros((users, antennas.transmit), int)
        legacy[0, 0] = next(turn)
        for device in range(devices):
            forward[device, 0], backward[device, 0], interference[0, device] = islice(turn, 3)
        for user in range(1, users):
            legacy[user, 0], interference[user] = next(turn), list(islice(turn, devices))
        for antenna in range(1, max(antennas)):
            for link in (forward, backward, legacy):
                if antenna < link.shape[1]:
                    link[:, antenna] = list(islice(turn, len(link)))
        return forward, backward, interference[..., None], legacy


def _measurements(bank: Bank, antennas: Antennas) -> Array:
    """The rows of each draw. Antennas that were measured together keep their correlation."""
    if max(antennas) > 1:
        return bank.captures.by_antenna()
    return np.arange(len(bank.responses))[:, None]

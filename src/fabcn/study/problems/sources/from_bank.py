"""Channels whose links are different rows of a bank of measured responses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from fabcn.errors import StudyError
from fabcn.study.problems import read_once
from fabcn.study.problems.sources.geometry import Geometry
from fabcn.study.problems.sources.source import Links, Source, Users, refuse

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
        if rows < (links := 2 * devices + scenario.legacy_users * (devices + 1)):
            raise StudyError(
                f"response_bank: {path} has {rows} measurements, "
                f"but {devices} device(s) need {links}, one for each link"
            )
        if scenario.subcarriers not in (None, bins):
            raise StudyError(f"subcarriers: {path} has {bins} bins in use; remove the key")
        return cls(
            devices=devices,
            subcarriers=bins,
            users=Users.of(scenario, bins),
            reading=bank.reading,
            geometry=geometry,
            file=file,
        )

    def draw(self, seeds: Iterable[int]) -> Iterator[Links]:
        responses = self.file.read().responses
        for seed in seeds:
            # The first user, then each device, then each further user: one more moves no other.
            rows = iter(np.random.default_rng(seed).permutation(len(responses)))
            legacy = [next(rows)]
            forward, backward, first = zip(*(_take(rows, 3) for _ in range(self.devices)))
            interference = [list(first)]
            for _ in range(1, self.users.number):
                legacy.append(next(rows))
                interference.append(_take(rows, self.devices))
            chosen = (forward, backward, interference, legacy)
            yield self.geometry.scaled(Links(*(responses[np.array(of)] for of in chosen)), seed)


def _take(rows: Iterator[int], count: int) -> list[int]:
    return [next(rows) for _ in range(count)]

"""Gathers an experiment's stored solves. A missing or damaged file is an error, never a gap."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fabcn.errors import StudyError
from fabcn.pipeline import opened
from fabcn.pipeline.blocks import read_solves
from fabcn.pipeline.identity import digest, expect
from fabcn.pipeline.store import Block, atomic
from fabcn.study.dataset import writing as dataset
from fabcn.study.dataset.writing import Layout, Solves

if TYPE_CHECKING:
    import xarray as xr


class OwnMethod(NamedTuple):
    base_key: str
    key: str
    file: Path


@dataclass(frozen=True)
class StoredSolves:
    layout: Layout
    blocks: list[list[Block]]  # at each grid point
    methods: list[list[str]]  # at each grid point, the key of each scheme
    own_methods: list[OwnMethod]
    sources: str  # their digest, with their files, when the run was planned

    def points(self) -> Iterator[Solves]:
        for base_key, key, file in self.own_methods:
            if not opened.is_current(base_key, key, file.parent):
                raise StudyError(f"a file that {file} uses changed during this run; run it again")
        if "channels" in self.layout.keep:  # which are drawn again
            expect(self.sources, sources_digest(self.layout), "a channel file")
        for blocks, methods in zip(self.blocks, self.methods):
            yield dict(zip(self.layout.schemes, read_solves(blocks, methods, self.layout.seeds)))

    def in_memory(self) -> "xr.Dataset":
        return dataset.in_memory(self.layout, self.points())


def sources_digest(layout: Layout) -> str:
    return digest([network.source.covers() for network in layout.networks])


@dataclass(frozen=True)
class WriteDataset:
    solves: StoredSolves
    path: Path

    def run(self) -> None:
        import netCDF4

        with atomic(self.path) as scratch:
            try:
                with netCDF4.Dataset(scratch, "w") as file:
                    dataset.write(file, self.solves.layout, self.solves.points())
            except RuntimeError as error:  # all that the library says of a full disk
                raise OSError(f"{error}; is the disk full?") from None

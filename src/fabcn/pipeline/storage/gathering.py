"""Gathers an experiment's stored solves. A missing or damaged file is an error, never a gap."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.pipeline.naming.blocks import Block
from fabcn.pipeline.naming.dependencies import Notes, OwnCode
from fabcn.pipeline.storage.coverage import overlap, stored_block
from fabcn.pipeline.storage.intermediates import read_solves
from fabcn.study.dataset.writing import Layout, Solves
from fabcn.study.digests import check_unchanged, digest

Files = list[tuple[Path, Block]]


@dataclass(frozen=True)
class WantedSolves:
    """The solves of one dataset."""

    points: list[str]  # the key of each grid point
    methods: list[list[str]]  # at each grid point, the key of each scheme
    own_code: list[OwnCode]
    sources: str  # their digest, with their files, when the run was planned
    layout: Layout

    def read(self, paths: Iterable[Path | str], notes: Notes) -> Iterator[Solves]:
        """The records at each grid point. Of files that overlap, the earlier is preferred."""
        for own in self.own_code:
            if not notes.still_hold(own):
                raise StudyError(f"a file that {own.file} uses changed in this run; run it again")
        if {"channels", "prices"} & set(self.layout.keep):  # the channels are drawn again
            check_unchanged(self.sources, sources_digest(self.layout), "a channel file")
        files: defaultdict[tuple[str, str], Files] = defaultdict(list)
        for path in map(Path, paths):
            block = stored_block(path)
            for method in block.held:
                files[block.point, method].append((path, block))
        for point, methods in zip(self.points, self.methods):
            records = self._records({method: files[point, method] for method in methods})
            yield {scheme: records[method] for scheme, method in zip(self.layout.schemes, methods)}

    def _records(self, files: dict[str, Files]) -> dict[str, list[Array]]:
        """For each method, its records in the order of the seeds. Each file is read once."""
        records: dict[tuple[Path, str], Array] = {}
        for path, block in {file for own in files.values() for file in own}:
            wanted = [method for method in block.held if method in files]
            _, arrays = read_solves(path, block, wanted)
            records |= {(path, method): array for method, array in zip(wanted, arrays)}
        return {
            method: [records[path, method][rows] for path, rows in _parts(own, self.layout.seeds)]
            for method, own in files.items()
        }


def _parts(files: Files, seeds: range) -> Iterator[tuple[Path, slice]]:
    """The runs of seeds that each come from one file, as rows of that file."""
    source = np.full(len(seeds), -1)
    for index, (_, block) in reversed(list(enumerate(files))):
        source[overlap(block.seeds, seeds)] = index
    if (source < 0).any():
        raise StudyError(f"the job's inputs lack a solve of seed {seeds[source.argmin()]}")
    borders = [0, *(np.flatnonzero(np.diff(source)) + 1), len(seeds)]
    for start, stop in pairwise(borders):
        path, block = files[source[start]]
        yield path, overlap(seeds[start:stop], block.seeds)


def sources_digest(layout: Layout) -> str:
    return digest([network.source.covers() for network in layout.networks])

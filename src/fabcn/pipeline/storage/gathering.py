"""Finds the stored solves that are still true, and gathers an experiment's.

A missing or damaged file is an error, never a gap.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fabcn.errors import StudyError, shortened
from fabcn.model.arrays import Array
from fabcn.pipeline.staleness.notes import Verifier
from fabcn.pipeline.storage.blocks import Block, overlap
from fabcn.pipeline.storage.intermediates import StoredBlock, contents, read_drawn, read_records
from fabcn.study.dataset.stored import Solves
from fabcn.study.digests import check_unchanged, digest

if TYPE_CHECKING:
    from fabcn.study.dataset.writing import Layout


class StoredSolves:
    """The blocks in some files of solves."""

    def __init__(self, files: Iterable[Path], just_made: Collection[str] = ()) -> None:
        """`just_made` names the jobs of this run. Their solves hold now, if not for later runs."""
        self.files = {file.stem: file for file in files}
        self._just_made = just_made
        self._by_point: defaultdict[str, list[StoredBlock]] = defaultdict(list)
        for file in self.files.values():
            for stored in contents(file).blocks:
                self._by_point[stored.block.point].append(stored)
        blocks = (stored for own in self._by_point.values() for stored in own)
        self.verifier = Verifier(note for stored in blocks for note in stored.notes.values())

    def true_blocks(self, point: str, with_own_code: Collection[str]) -> list[Block]:
        """A point's blocks, each with only those methods whose solves are still true.

        `with_own_code` has the keys of the points and methods that run a user's code. Without its
        note, such a solve is never reused.
        """

        def holds(stored: StoredBlock, key: str) -> bool:
            if note := stored.notes.get(key):
                return self.verifier.holds(note, stored.block.job in self._just_made)
            return key not in with_own_code

        blocks = []
        for stored in self._by_point.get(point, []):
            if holds(stored, point):
                methods = tuple(key for key in stored.block.methods if holds(stored, key))
                blocks.append(stored.block._replace(methods=methods))
        return blocks

    def records(self, blocks: list[Block], method: str, seeds: range) -> list[Array]:
        """A method's records, in the order of the seeds."""
        runs = self._runs(blocks, method, seeds)
        return [read_records(self.files[block.job], block, method)[rows] for block, rows in runs]

    def drawn(self, blocks: list[Block], method: str, seeds: range) -> Iterator[bytes]:
        """What the channel function gave for those records. It may be large, so it is lazy."""
        for block, rows in self._runs(blocks, method, seeds):
            yield from read_drawn(self.files[block.job], block)[rows]

    def _runs(
        self, blocks: list[Block], method: str, seeds: range
    ) -> Iterator[tuple[Block, slice]]:
        """The runs of seeds that each come from one block. Of two that overlap, the first."""
        source = np.full(len(seeds), -1)
        for index, block in reversed(list(enumerate(blocks))):
            if method in block.methods:
                source[overlap(block.seeds, seeds)] = index
        if (source < 0).any():
            raise StudyError(self._why_missing(seeds[source.argmin()]))
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(source)) + 1), len(seeds)]):
            block = blocks[source[start]]
            yield block, overlap(seeds[start:stop], block.seeds)

    def _why_missing(self, seed: int) -> str:
        if differing := self.verifier.differing:
            return (
                f"a solve of seed {seed} has used {shortened(sorted(differing), ', ', 3)}, which "
                "changed in this run, or differs on the node that solved it; run it again"
            )
        return f"the job's inputs lack a solve of seed {seed}; run snakemake again"


@dataclass(frozen=True)
class WantedSolves:
    """The solves of one dataset."""

    points: list[str]  # the key of each grid point
    methods: list[list[str]]  # at each grid point, the key of each scheme
    with_own_code: list[str]  # those of all these keys that run a user's code
    sources: str  # their digest, with their files, when the run was planned
    layout: Layout

    def read(self, stored: StoredSolves) -> Iterator[Solves]:
        """The records at each grid point."""
        layout, with_own_code = self.layout, set(self.with_own_code)
        if layout.metrics or {"channels", "prices"} & set(layout.keep):  # which draw them again
            check_unchanged(self.sources, sources_digest(layout), "a channel file")
        for point, methods in zip(self.points, self.methods):
            blocks = stored.true_blocks(point, with_own_code)
            records = [stored.records(blocks, method, layout.seeds) for method in methods]
            drawn = partial(stored.drawn, blocks, methods[0], layout.seeds)
            yield Solves(dict(zip(layout.schemes, records)), drawn)


def sources_digest(layout: Layout) -> str:
    return digest([network.source.covers() for network in layout.networks])

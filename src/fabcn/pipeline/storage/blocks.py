"""The unit of work and of storage: some methods, at one grid point, on consecutive seeds."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

SEEDS_PATTERN = r"\d+-\d+"


class Block(NamedTuple):
    point: str  # its key
    methods: tuple[str, ...]  # their keys
    seeds: range
    job: str = ""  # the solver job whose file holds it, or will
    place: int = 0  # among that job's blocks

    @property
    def solves(self) -> int:
        return len(self.methods) * len(self.seeds)


class Cover(NamedTuple):
    held: list[Block]
    missing: list[Block]


def cover(point: str, methods: Sequence[str], seeds: range, blocks: Iterable[Block]) -> Cover:
    """Take those of `blocks` that add something. What is left forms as few blocks as it can."""
    rows = {key: row for row, key in enumerate(sorted(set(methods)))}
    needed = np.ones((len(rows), len(seeds)), bool)
    held = []
    for block in blocks:
        part = [rows[key] for key in block.methods if key in rows], overlap(block.seeds, seeds)
        if needed[part].any():
            needed[part] = False
            held.append(block)
    borders = [0, *(np.flatnonzero(np.diff(needed).any(axis=0)) + 1).tolist(), len(seeds)]
    missing = [
        Block(
            point, tuple(key for key, row in rows.items() if needed[row, start]), seeds[start:stop]
        )
        for start, stop in pairwise(borders)
    ]
    return Cover(held, [block for block in missing if block.methods])


def overlap(part: range, whole: range) -> slice:
    """The positions in `whole` of the seeds that `part` has too."""
    return slice(max(part.start - whole.start, 0), max(part.stop - whole.start, 0))


def solve_path(job: str, results: Path) -> Path:
    return results / "solves" / f"{job}.npz"


def channel_path(source: str, seeds: range, results: Path) -> Path:
    return results / "channels" / source / f"{span(seeds)}.npz"


def span(seeds: range) -> str:
    return f"{seeds[0]}-{seeds[-1]}"


def parse_span(text: str) -> range:
    first, last = text.split("-")
    return range(int(first), int(last) + 1)

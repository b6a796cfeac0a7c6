"""Which blocks hold the solves that a grid point needs, and which are still missing."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline.store import Block, stored_blocks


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


def stored_cover(point: str, methods: Sequence[str], seeds: range, results: Path) -> list[Block]:
    """The blocks on disk that hold all of these solves."""
    held, missing = cover(point, methods, seeds, stored_blocks(point, results))
    if missing:
        raise StudyError(
            f"{missing[0].path(results)} is missing; run snakemake again to rebuild it"
        )
    return held


def overlap(part: range, whole: range) -> slice:
    """The positions in `whole` of the seeds that `part` has too."""
    return slice(max(part.start - whole.start, 0), max(part.stop - whole.start, 0))

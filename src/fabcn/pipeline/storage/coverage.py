"""Which blocks hold the solves that a grid point needs, and which are still missing."""

import re
import zipfile
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline.naming.blocks import METHODS_PATTERN, SEEDS_PATTERN, Block

NAME = re.compile(rf"({METHODS_PATTERN})_({SEEDS_PATTERN})\.npz")


class Cover(NamedTuple):
    held: list[Block]
    missing: list[Block]


def cover(point: str, methods: Sequence[str], seeds: range, blocks: Iterable[Block]) -> Cover:
    """Take those of `blocks` that add something. What is left forms as few blocks as it can."""
    rows = {key: row for row, key in enumerate(sorted(set(methods)))}
    needed = np.ones((len(rows), len(seeds)), bool)
    held = []
    for block in blocks:
        part = [rows[key] for key in block.held if key in rows], overlap(block.seeds, seeds)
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


def stored_blocks(point: str, results: Path) -> list[Block]:
    """The blocks on disk for a grid point, the newest first: a forced solve replaces an old one."""
    files = [file for file in (results / "solves" / point).glob("*") if NAME.fullmatch(file.name)]
    return list(map(stored_block, sorted(files, key=lambda file: (-file.stat().st_mtime, file))))


def stored_block(file: Path) -> Block:
    """A damaged file is taken at its name, so that the job which reads it can say so."""
    if not (name := NAME.fullmatch(file.name)):
        raise StudyError(f"{file} is not named like a file of solves")
    block = Block.named(file.parent.name, *name.groups())
    try:
        with zipfile.ZipFile(file) as archive:
            held = {re.split("[._]", entry)[0] for entry in archive.namelist()}
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return block
    dropped = tuple(method for method in block.methods if method not in held)
    return block if dropped == block.methods else block._replace(dropped=dropped)


def overlap(part: range, whole: range) -> slice:
    """The positions in `whole` of the seeds that `part` has too."""
    return slice(max(part.start - whole.start, 0), max(part.stop - whole.start, 0))

"""What the intermediate files hold: realisations, and the records of solves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, Channels
from fabcn.pipeline import store
from fabcn.pipeline.coverage import overlap
from fabcn.pipeline.store import RESULTS, Block
from fabcn.study.problems.network import Arguments
from fabcn.study.problems.sources.source import Realisation


class Origin(NamedTuple):
    """What a block of solves says about its problems."""

    channels: str  # the source's key
    problem: Arguments
    profile: list[float] | None


def write_realisations(key: str, seeds: range, drawn: Sequence[Realisation]) -> None:
    arrays = {link: np.array([getattr(one.channels, link) for one in drawn]) for link in LINKS}
    arrays["seed"] = np.array(seeds)
    if (users := np.array([one.legacy_user for one in drawn])).any():
        arrays["legacy_user"] = users
    identity = {"channels": key, "seeds": store.span(seeds), "has_users": bool(users.any())}
    store.write_arrays(store.channel_path(key, seeds), identity, arrays)


def read_realisations(key: str, seeds: range, results: Path = RESULTS) -> list[Realisation]:
    path = store.channel_path(key, seeds, results)
    expected = {"channels": key, "seeds": store.span(seeds)}
    identity, links = store.read_arrays(path, expected, LINKS)
    users = np.zeros(links[-1].shape, int)
    if identity.get("has_users"):
        _, (users,) = store.read_arrays(path, expected, ["legacy_user"])
    return [Realisation(Channels(*responses), user) for user, *responses in zip(users, *links)]


def write_block(block: Block, origin: Origin, records: Mapping[str, Array]) -> None:
    """`records` are by the method's key."""
    store.write_arrays(block.path(), block.identity() | origin._asdict(), records)


def read_block(block: Block, method: str, results: Path = RESULTS) -> tuple[Origin, Array]:
    identity, _ = store.read_arrays(block.path(results), block.identity(), [])
    origin = Origin(*(identity[name] for name in Origin._fields))
    if identity["format_version"] == 1:
        from fabcn.pipeline.format_1 import read_records

        return origin, read_records(block, method, results)
    return origin, store.read_arrays(block.path(results), block.identity(), [method])[1][0]


def read_solves(blocks: Sequence[Block], methods: Sequence[str], seeds: range) -> list[list[Array]]:
    """For each method, its records in the order of the seeds. Earlier blocks are preferred."""
    records: dict[tuple[Block, str], Array] = {}
    for block in blocks:
        present = [method for method in set(methods) if method in block.methods]
        _, arrays = store.read_arrays(block.path(), block.identity(), present)
        records |= {(block, method): array for method, array in zip(present, arrays)}
    solves = []
    for method in methods:
        parts = _parts([block for block in blocks if method in block.methods], seeds)
        solves.append([records[block, method][overlap(run, block.seeds)] for block, run in parts])
    return solves


def _parts(blocks: Sequence[Block], seeds: range) -> Iterator[tuple[Block, range]]:
    """The runs of seeds that each come from one block."""
    source = np.full(len(seeds), len(blocks))  # which is no block, should any seed be left
    for index in reversed(range(len(blocks))):
        source[overlap(blocks[index].seeds, seeds)] = index
    borders = [0, *(np.flatnonzero(np.diff(source)) + 1), len(seeds)]
    for start, stop in pairwise(borders):
        yield blocks[source[start]], seeds[start:stop]

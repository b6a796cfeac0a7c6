"""What the intermediate files hold: realisations, and the records of solves.

Each is an .npz file whose `identity` array says, as JSON, what it holds. Nothing in one is code.
"""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.npyio import NpzFile

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, Channels
from fabcn.pipeline.staleness.notes import Note
from fabcn.pipeline.storage.atomic import atomic
from fabcn.pipeline.storage.blocks import Block, parse_span, span
from fabcn.study.digests import digest, file_version
from fabcn.study.problems.network import Arguments
from fabcn.study.problems.sources.source import Realisation
from fabcn.study.solutions.records import with_field
from fabcn.study.versions import FORMAT_VERSION

Identity = dict[str, Any]


class Origin(NamedTuple):
    """What a block of solves says about its problems."""

    channels: str  # the source's key
    problem: Arguments
    profile: list[float] | None


class StoredBlock(NamedTuple):
    block: Block
    origin: Origin
    notes: dict[str, Note]  # by the key of the point or the method that ran a user's code


class Contents(NamedTuple):
    """Of a file of solves."""

    token: str  # new each time that the file is made
    blocks: list[StoredBlock]


def write_realisations(path: Path, source: str, seeds: range, drawn: Sequence[Realisation]) -> None:
    arrays = {link: np.array([getattr(one.channels, link) for one in drawn]) for link in LINKS}
    arrays["seed"] = np.array(seeds)
    if (users := np.array([one.legacy_user for one in drawn])).any():
        arrays["legacy_user"] = users
    if drawn[0].distances is not None:
        arrays["device_distances"] = np.array([one.distances for one in drawn])
    with _new_file(path, {"channels": source, "seeds": span(seeds)}) as archive:
        for name, array in arrays.items():
            _add(archive, name, array)


def read_realisations(path: Path, source: str, seeds: range) -> list[Realisation]:
    with opened(path, {"channels": source, "seeds": span(seeds)}) as (_, file):
        links = [file[link] for link in LINKS]
        users = file.get("legacy_user", np.zeros(links[-1].shape[:2], int))
        distances = file.get("device_distances", [None] * len(seeds))
        return list(map(Realisation, map(Channels, *links), users, distances))


class SolveWriter:
    """Adds one block after another to a job's file, so that the job's memory stays small."""

    def __init__(self, archive: zipfile.ZipFile, identity: Identity) -> None:
        self._archive, self._identity = archive, identity

    def add(
        self, stored: StoredBlock, records: Mapping[str, Array], shared: Mapping[str, Array]
    ) -> None:
        """`records` are by the method's key. `shared` may have each seed's `rows` and `drawn`."""
        block, place = stored.block, len(self._identity["blocks"])
        for name, array in {**records, **shared}.items():
            _add(self._archive, f"{place}/{name}", array)
        note_keys = {key: digest(note) for key, note in stored.notes.items()}  # many are alike
        self._identity["notes"] |= {note_keys[key]: note for key, note in stored.notes.items()}
        self._identity["blocks"].append(
            {
                "point": block.point,
                "methods": block.methods,
                "seeds": span(block.seeds),
                "origin": stored.origin._asdict(),
                "notes": note_keys,
            }
        )


@contextmanager
def writing_solves(path: Path, job: str) -> Iterator[SolveWriter]:
    identity: Identity = {"job": job, "token": os.urandom(6).hex(), "blocks": [], "notes": {}}
    with _new_file(path, identity) as archive:
        yield SolveWriter(archive, identity)


def contents(path: Path) -> Contents:
    """What a file of solves holds. Its name is that of its job."""
    with damage_named(path):
        return _contents(path, file_version(path))


@lru_cache(maxsize=2**16)
def _contents(path: Path, _version: object) -> Contents:
    with opened(path, {"job": path.stem}) as (identity, _):
        notes = {key: Note.from_json(note) for key, note in identity["notes"].items()}
        blocks = [
            StoredBlock(
                Block(
                    own["point"], tuple(own["methods"]), parse_span(own["seeds"]), path.stem, place
                ),
                Origin(**own["origin"]),
                {key: notes[note] for key, note in own["notes"].items()},
            )
            for place, own in enumerate(identity["blocks"])
        ]
        return Contents(identity["token"], blocks)


def read_records(path: Path, block: Block, method: str) -> Array:
    """One method's records, with the `rows` that the user's functions gave for each seed."""
    with damage_named(path):
        file = _kept_open(path, file_version(path))
        rows = file.get(f"{block.place}/rows", np.empty(0))
        return with_field(file[f"{block.place}/{method}"], "rows", rows)


def read_drawn(path: Path, block: Block) -> Array:
    """For each seed, the channels that the user's channel function gave. Empty without one."""
    with damage_named(path):
        return _kept_open(path, file_version(path)).get(f"{block.place}/drawn", np.empty(0))


@lru_cache(maxsize=16)  # opening a file of many blocks takes longer than reading one of them
def _kept_open(path: Path, _version: object) -> NpzFile:
    return NpzFile(path.open("rb"), own_fid=True)


@contextmanager
def opened(path: Path, expected: Mapping[str, object]) -> Iterator[tuple[Identity, NpzFile]]:
    """The file's identity and its arrays, if it is whole and is what its name says."""
    with damage_named(path), path.open("rb") as stream, NpzFile(stream) as file:
        identity = json.loads(file["identity"].item())
        if identity["format_version"] > FORMAT_VERSION:
            raise ValueError("it needs a newer fabcn")
        if any(identity.get(key) != value for key, value in expected.items()):
            raise ValueError("it holds other results than its name says")
        yield identity, file


@contextmanager
def damage_named(path: Path | str) -> Iterator[None]:
    """Whatever goes wrong in reading a stored file becomes an error that names it."""
    try:
        yield
    except (StudyError, MemoryError):
        raise
    except FileNotFoundError:
        raise StudyError(f"{path} is missing; run snakemake again to rebuild it") from None
    except Exception as error:
        raise StudyError(
            f"{path} is damaged or foreign ({error}); delete it and run snakemake again"
        ) from None


@contextmanager
def _new_file(path: Path, identity: Identity) -> Iterator[zipfile.ZipFile]:
    """The identity is written last, so it may grow meanwhile."""
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        yield archive
        text = json.dumps({"format_version": FORMAT_VERSION, **identity})
        _add(archive, "identity", np.array(text.encode()))


def _add(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
        np.lib.format.write_array(entry, array, allow_pickle=False)

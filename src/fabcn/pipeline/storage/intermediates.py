"""What the intermediate files hold: realisations, and the records of solves.

Each is an .npz file that repeats, as JSON in its `identity` array, what its name stands for.
"""

import json
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, Channels
from fabcn.pipeline.naming.blocks import Block, span
from fabcn.pipeline.storage.atomic import atomic
from fabcn.study.problems.network import Arguments
from fabcn.study.problems.sources.source import Realisation
from fabcn.study.solutions.records import with_field
from fabcn.study.versions import FORMAT_VERSION


class Origin(NamedTuple):
    """What a block of solves says about its problems."""

    channels: str  # the source's key
    problem: Arguments
    profile: list[float] | None


def write_realisations(path: Path, source: str, seeds: range, drawn: Sequence[Realisation]) -> None:
    arrays = {link: np.array([getattr(one.channels, link) for one in drawn]) for link in LINKS}
    arrays["seed"] = np.array(seeds)
    if (users := np.array([one.legacy_user for one in drawn])).any():
        arrays["legacy_user"] = users
    _write(path, {"channels": source, "seeds": span(seeds), "has_users": bool(users.any())}, arrays)


def read_realisations(path: Path, source: str, seeds: range) -> list[Realisation]:
    expected = {"channels": source, "seeds": span(seeds)}
    identity, links = _read(path, expected, LINKS)
    users = np.zeros(links[-1].shape[:2], int)
    if identity.get("has_users"):
        _, (users,) = _read(path, expected, ["legacy_user"])
    return [Realisation(Channels(*responses), user) for user, *responses in zip(users, *links)]


def write_solves(
    path: Path,
    point: str,
    seeds: range,
    origin: Origin,
    records: Mapping[str, Array],
    rows: Array,
) -> None:
    """`records` are by the method's key. `rows` are what a user's functions gave for each seed."""
    identity = {"point": point, "seeds": span(seeds), **origin._asdict(), "has_rows": len(rows) > 0}
    _write(path, identity, {**records, **({"rows": rows} if len(rows) else {})})


def read_solves(
    path: Path, block: Block, names: Iterable[str]
) -> tuple[dict[str, Any], list[Array]]:
    """The file's identity, and the records of the methods with these keys, with any `rows`."""
    expected = {"point": block.point, "seeds": span(block.seeds)}
    identity, records = _read(path, expected, names)
    if identity.get("has_rows"):
        _, (rows,) = _read(path, expected, ["rows"])
        records = [with_field(own, "rows", rows) for own in records]
    return identity, records


def _write(path: Path, identity: Mapping[str, object], arrays: Mapping[str, Array]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **identity})
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, identity=text, **arrays)  # type: ignore[arg-type]


def _read(
    path: Path, expected: Mapping[str, object], names: Iterable[str]
) -> tuple[dict[str, Any], list[Array]]:
    """The file's identity and the named arrays, if it is whole and is what its name says."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            identity = json.loads(file["identity"].item())
            if identity["format_version"] > FORMAT_VERSION:
                raise ValueError("it needs a newer fabcn")
            if any(identity[key] != value for key, value in expected.items()):
                raise ValueError("it holds other results than its name says")
            return identity, [file[name] for name in names]
    except FileNotFoundError:
        raise StudyError(f"{path} is missing; run snakemake again to rebuild it") from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise StudyError(
            f"{path} is damaged or foreign ({error}); delete it and run snakemake again"
        ) from None

"""Intermediate files: where they live, and how they are written and read back.

Each is an .npz file that repeats, as JSON in its `identity` array, what its name stands for.
"""

import json
import os
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.pipeline.identity import KEY_PATTERN
from fabcn.study.versions import FORMAT_VERSION

RESULTS = Path("results")
PARTIAL = ".partial"


class Block(NamedTuple):
    """One solver job and its file: some methods, at one grid point, on consecutive seeds."""

    point: str
    methods: tuple[str, ...]
    seeds: range

    def path(self, results: Path = RESULTS) -> Path:
        return results / "solves" / self.point / f"{'-'.join(self.methods)}_{span(self.seeds)}.npz"

    def identity(self) -> dict[str, object]:
        return {"point": self.point, "seeds": span(self.seeds)}

    @property
    def solves(self) -> int:
        return len(self.methods) * len(self.seeds)


def channel_path(key: str, seeds: range, results: Path = RESULTS) -> Path:
    return results / "channels" / key / f"{span(seeds)}.npz"


def span(seeds: range) -> str:
    return f"{seeds[0]}-{seeds[-1]}"


def parse_span(text: str) -> range:
    first, last = text.split("-")
    return range(int(first), int(last) + 1)


def stored_blocks(point: str, results: Path = RESULTS) -> list[Block]:
    """The blocks on disk for a grid point, the newest first: a forced solve replaces an old one."""
    folder = results / "solves" / point
    name = re.compile(rf"((?:{KEY_PATTERN}-?)+)_(\d+-\d+)\.npz")
    matches = map(name.fullmatch, sorted(os.listdir(folder)) if folder.is_dir() else [])  # noqa: PTH208
    blocks = [Block(point, tuple(m[1].split("-")), parse_span(m[2])) for m in matches if m]
    return sorted(blocks, key=lambda block: -block.path(results).stat().st_mtime_ns)


@contextmanager
def atomic(path: Path | str, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only once it is whole and, if durable, on disk."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.urandom(6).hex()}{PARTIAL}")
    try:
        yield scratch
        if durable:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise StudyError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode())


def write_arrays(path: Path, identity: Mapping[str, object], arrays: Mapping[str, Array]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **identity})
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, identity=text, **arrays)  # type: ignore[arg-type]


def read_arrays(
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

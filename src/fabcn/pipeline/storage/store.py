"""Where a study's files are: in a folder, or with one of Snakemake's storage plugins."""

import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fabcn.pipeline.storage.atomic import atomic
from fabcn.study.digests import KEY_PATTERN, digest

SCRATCH = Path(".snakemake", "fabcn")  # for what no later run relies on


def solve_files(results: Path) -> list[Path]:
    return sorted(file for file in results.glob("solves/*.npz") if _is_named_by_a_key(file))


def _is_named_by_a_key(file: Path) -> bool:
    return file.suffix == ".npz" and re.fullmatch(KEY_PATTERN, file.stem) is not None


@dataclass(frozen=True)
class Store:
    """A folder. All paths are those that a job is given."""

    root: Path = Path()  # the working folder, or a module's prefix

    @property
    def results(self) -> Path:
        return self.root / "results"

    def as_in_rules(self, path: Path) -> str:
        """Snakemake adds a module's prefix or the storage by itself."""
        return path.relative_to(self.root).as_posix()

    def solve_files(self) -> list[Path]:
        return solve_files(self.results)

    def readable(self, path: Path) -> Path:
        """A file that has this one's content and name. It is missing if this one is."""
        return path

    def publish(self, path: Path) -> None:
        """Let every node have a file that was just written."""


@dataclass(frozen=True, kw_only=True)
class RemoteStore(Store):
    """Snakemake copies a job's files to `root` and back. The planner needs copies of its own."""

    object_of: Callable[[str], Any]  # the plugin's storage object for a path as in the rules

    def solve_files(self) -> list[Path]:
        listed = map(Path, self.object_of("results/solves/{job}.npz").list_candidate_matches())
        names = [file.name for file in listed if _is_named_by_a_key(file)]
        return [self.results / "solves" / name for name in sorted(names)]

    def readable(self, path: Path) -> Path:
        if not path.is_relative_to(self.root):  # a rule has declared it local
            return path
        remote = self.object_of(self.as_in_rules(path))
        copies = SCRATCH / "copies" / digest(remote.query)
        if not remote.exists():
            return copies / "missing" / path.name
        copy = copies / digest([remote.size(), remote.mtime()]) / path.name
        if not copy.exists():
            shutil.rmtree(copies, ignore_errors=True)
            with atomic(copy, durable=False) as scratch:
                remote.set_local_path(scratch)
                remote.retrieve_object()
        return copy

    def publish(self, path: Path) -> None:
        self.object_of(self.as_in_rules(path)).store_object()

"""What a user's function depends on: modules, data files and installed packages.

No reading of its code can tell that, so each job notes it beside its solves, under the key of
the method or the grid point. A key stays in use while all its notes are true. Otherwise there is a
new one.
"""

import json
import os
import site
from collections.abc import Sequence
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

from fabcn.errors import StudyError
from fabcn.pipeline.storage.atomic import write_text
from fabcn.study import digests
from fabcn.study.digests import CATALOGUE, code_digest, digest, file_digest
from fabcn.study.user_code.importing import is_installed

ABSENT = "absent"

# The state of each "file:<path from the function's folder>", "folder:<path>", "package:<name>" and
# "code:<module>".
Note = dict[str, str]


class OwnCode(NamedTuple):
    base: str  # its key before the files that it opens are counted
    key: str
    file: Path  # of its first function


class Notes(NamedTuple):
    folder: Path

    @classmethod
    def of(cls, results: Path) -> "Notes":
        return cls(results / "solves" / "opened")

    def current_key(self, base: str, files: Sequence[Path]) -> str:
        """The key of a method or a grid point that runs these files of the user's."""
        if not files or not (notes := self._stored(base)):
            return base
        folder = files[0].parent
        for key in sorted(notes):
            if all(_is_true(note, folder) for note in notes[key]):
                return key
        names = {name for of_key in notes.values() for note in of_key for name in note}
        return digest([base, sorted(notes), {name: state_of(name, folder) for name in names}])

    def still_hold(self, own: OwnCode) -> bool:
        notes = self._stored(own.base).get(own.key, [])
        return all(_is_true(note, own.file.parent) for note in notes)

    def save(self, own: OwnCode, note: Note) -> None:
        file = self.folder / own.base / f"{own.key}-{digest(note)}.json"
        write_text(file, json.dumps(note, indent=0))

    def _stored(self, base: str) -> dict[str, list[Note]]:
        notes: dict[str, list[Note]] = {}
        for file in (self.folder / base).glob("*.json"):
            try:
                note = dict(json.loads(file.read_bytes()))
            except (OSError, ValueError, TypeError):
                note = {"file:": "a note that cannot be read is never true"}
            notes.setdefault(file.stem.partition("-")[0], []).append(note)
        return notes


def _is_true(note: Note, folder: Path) -> bool:
    return all(state_of(name, folder) == state for name, state in note.items())


@cache
def state_of(name: str, folder: Path) -> str:
    kind, _, rest = name.partition(":")
    if kind == "code":
        return code_digest(rest, leave_out=(CATALOGUE,))
    if kind == "package":
        return package_state(rest, folder)
    return folder_state(folder / rest) if kind == "folder" else file_state(folder / rest)


def file_state(path: Path) -> str:
    try:
        if path.is_dir():
            return "a folder"
        return file_digest(path) if path.is_file() else ABSENT
    except (StudyError, OSError):
        return ABSENT


def folder_state(path: Path) -> str:
    """The names in it, but for those that Python and the workflow put there."""
    try:
        names = [entry.name for entry in path.iterdir() if not entry.name.startswith(".")]
    except OSError:
        return ABSENT
    return digest(sorted(set(names) - {"__pycache__", "report.html"}))


def package_state(name: str, folder: Path) -> str:
    """Whether it can be imported, and if it is installed, its version."""
    extra = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    places = [str(folder.absolute()), *extra, *site.getsitepackages(), site.getusersitepackages()]
    spec = PathFinder.find_spec(name, places)
    if spec is None or spec.origin is None:
        return ABSENT
    file = Path(spec.origin)
    if not is_installed(file):
        return "own"  # its files have notes of their own
    packages = file.parents[1] if spec.submodule_search_locations else file.parent
    return " ".join([file_state(file), *sorted(p.name for p in packages.glob(f"{name}-*-info"))])


def forget() -> None:
    """Look at the files afresh."""
    digests.forget()
    state_of.cache_clear()

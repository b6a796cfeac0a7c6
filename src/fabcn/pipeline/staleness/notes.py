"""What a user's function depended on: modules, data files and installed packages.

No reading of its code can tell that. So a job traces it (`tracing.py`), and stores a note of it in
the file of the results. These are reused only while every fact in the note is still true.
"""

import os
import site
from collections import defaultdict
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from fabcn.errors import StudyError
from fabcn.study import digests
from fabcn.study.digests import CATALOGUE, code_digest, digest, file_digest, file_version
from fabcn.study.user_code.importing import is_installed

ABSENT = "absent"
NOT_THE_USERS = {"__pycache__", ".snakemake", ".git", "report.html"}  # in a listed folder


class Fact(NamedTuple):
    """The state in which a function found one thing."""

    kind: str  # file, folder, link, package, or code for a module of fabcn
    name: str  # a path is written from the study's folder, so that a study may move
    state: str
    absolute: str = ""  # the path, if the function gave it in this form


class Note(NamedTuple):
    facts: tuple[Fact, ...]
    written: tuple[str, ...]  # the files that the function wrote, such as a log
    changed: tuple[str, ...]  # those of them that it had read, which no later run finds again

    @classmethod
    def from_json(cls, parts: list[Any]) -> "Note":
        facts, written, changed = parts
        return cls(tuple(Fact(*map(str, fact)) for fact in facts), tuple(written), tuple(changed))


class Verifier:
    """Holds notes against the files as they are now."""

    def __init__(self, notes: Iterable[Note]) -> None:
        """What any of these `notes` wrote is no news in a folder that another one listed."""
        self._written: defaultdict[str, set[str]] = defaultdict(set)
        for note in {id(note): note for note in notes}.values():
            for path in map(Path, note.written):
                self._written[str(path.parent)].add(path.name)
        self._is_true = cache(self._is_true_now)
        self.differing: set[str] = set()  # what was found to have changed
        self.self_changing: set[str] = set()  # the files that kept a note from being used again

    def holds(self, note: Note, is_of_this_run: bool = False) -> bool:
        if note.changed and not is_of_this_run:
            self.self_changing.update(note.changed)
            return False
        false = [fact.name for fact in note.facts if not self._is_true(fact)]
        self.differing.update(false)
        return not false

    def _is_true_now(self, fact: Fact) -> bool:
        if fact.kind in ("package", "code"):
            return state_of(fact.kind, fact.name) == fact.state
        states = [state_of(fact.kind, place) for place in _places(fact)]
        if fact.kind == "folder":
            own = self._written[fact.name]
            return all(set(s.split("/")) - own == set(fact.state.split("/")) - own for s in states)
        return all(state == fact.state for state in states)


def _places(fact: Fact) -> list[str]:
    """Where the function may look today.

    An absolute path may be written out in its code, or made from `__file__`. In a copy of the study
    these differ, so both count, unless the folder of one is not there at all.
    """
    if not fact.absolute:
        return [fact.name]
    places = [fact.name, fact.absolute]
    likely = [place for place in places if Path(place).parent.is_dir()]
    is_in_study = not fact.name.startswith("..")
    return [fact.name, *likely] if is_in_study else likely or places


def state_of(kind: str, name: str) -> str:
    if kind == "code":
        return code_digest(name, leave_out=(CATALOGUE,))
    if kind == "package":
        return _package_state(name)
    try:
        path = Path(name)
        if kind == "link":
            return str(path.readlink())
        if kind == "folder":
            return "/".join(["", *sorted({entry.name for entry in path.iterdir()} - NOT_THE_USERS)])
        if path.is_dir():
            return "a folder"
        return _content(path.absolute(), file_version(path)) if path.is_file() else ABSENT
    except (StudyError, OSError, ValueError):
        return ABSENT


@lru_cache(maxsize=1024)  # a job's blocks may each read the same large file
def _content(path: Path, _version: object) -> str:
    return file_digest(path)


@cache
def _package_state(name: str) -> str:
    """Whether it is installed, and if so, with which files."""
    extra = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    spec = PathFinder.find_spec(name, [*extra, *site.getsitepackages(), site.getusersitepackages()])
    if spec is None:
        return ABSENT
    folders = list(spec.submodule_search_locations or ())
    place = Path(folders[0] if folders else str(spec.origin))
    if not is_installed(place):
        return "the user's"  # its files are facts of their own
    return digest([state_of("file", spec.origin or ""), _records(place.parent).get(name)])


@cache
def _records(site_packages: Path) -> dict[str, list[bytes]]:
    """For each importable name, the lines of the installers' records: its files, with checksums."""
    lines = defaultdict(list)
    for record in sorted(site_packages.glob("*.dist-info/RECORD")):
        for line in record.read_bytes().splitlines():
            if b"__pycache__" not in line:
                lines[line.partition(b"/")[0].partition(b".")[0].decode()].append(line)
    return lines


def forget() -> None:
    """Look at the files afresh."""
    digests.forget()
    for remembered in (_package_state, _records, _content):
        remembered.cache_clear()

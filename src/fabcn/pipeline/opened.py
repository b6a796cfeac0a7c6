"""What a user's scheme really opened: modules, data files and installed packages.

No reading of its code can tell that, so each job notes it beside its solves, under the method's
key. A key stays in use while all its notes are true. Otherwise the method gets a new key.
"""

import json
import os
import site
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline import store
from fabcn.pipeline.identity import CATALOGUE, code_digest, digest, file_digest
from fabcn.study.own import files as own_files

NOTES = store.RESULTS / "solves" / "opened"
SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/run", "/sys", "/usr/lib", "/usr/share", sys.prefix)
CALLABLE_CODE = ("fabcn.solvers.schemes.", "fabcn.solvers.backends.", "fabcn.api")
ABSENT = "absent"

# The state of each "file:<path from the scheme's folder>", "package:<name>" and "code:<module>".
Note = dict[str, str]


def current_key(base: str, folder: Path) -> str:
    """The key of the method whose scheme is in `folder`, and whose settings have the key `base`."""
    notes = _stored(base)
    for key in sorted(notes):
        if all(_is_true(note, folder) for note in notes[key]):
            return key
    if not notes:
        return base
    names = {name for of_key in notes.values() for note in of_key for name in note}
    return digest([base, sorted(notes), {name: _state(name, folder) for name in names}])


def is_current(base: str, key: str, folder: Path) -> bool:
    return all(_is_true(note, folder) for note in _stored(base).get(key, []))


def save(base: str, key: str, note: Note) -> None:
    store.write_text(NOTES / base / f"{key}-{digest(note)}.json", json.dumps(note, indent=0))


def _stored(base: str) -> dict[str, list[Note]]:
    notes: dict[str, list[Note]] = {}
    for file in (NOTES / base).glob("*.json"):
        try:
            note = dict(json.loads(file.read_bytes()))
        except (OSError, ValueError, TypeError):
            note = {"file:": "a note that cannot be read is never true"}
        notes.setdefault(file.stem.partition("-")[0], []).append(note)
    return notes


def _is_true(note: Note, folder: Path) -> bool:
    return all(_state(name, folder) == state for name, state in note.items())


@cache
def _state(name: str, folder: Path) -> str:
    kind, _, rest = name.partition(":")
    if kind == "code":
        return code_digest(rest, leave_out=(CATALOGUE,))
    return _file_state(folder / rest) if kind == "file" else _package_state(rest, folder)


def _file_state(path: Path) -> str:
    try:
        return file_digest(path) if path.is_file() else ABSENT
    except (StudyError, OSError):
        return ABSENT


def _package_state(name: str, folder: Path) -> str:
    """Whether it can be imported, and if it is installed, its version."""
    extra = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    places = [str(folder.absolute()), *extra, *site.getsitepackages(), site.getusersitepackages()]
    spec = PathFinder.find_spec(name, places)
    if spec is None or spec.origin is None:
        return ABSENT
    file = Path(spec.origin)
    if not own_files.is_installed(file):
        return "own"  # its files have notes of their own
    packages = file.parents[1] if spec.submodule_search_locations else file.parent
    return " ".join([_file_state(file), *sorted(p.name for p in packages.glob(f"{name}-*-info"))])


def forget() -> None:
    _state.cache_clear()


class Watcher:
    """Notes every import that the process tries from now on, and on request every opened file."""

    def __init__(self) -> None:
        self.packages: set[str] = set()
        self.read: dict[Path, str] = {}  # with their state when they were first read
        self.written: set[Path] = set()
        self.is_watching = False
        sys.meta_path.insert(0, self)
        sys.addaudithook(self._on_event)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> None:
        """Python asks this first at every import. It finds nothing."""
        if path is None:
            self.packages.add(name)
            return
        for folder in path if self.is_watching else ():  # a module of the user's, which may not be
            self._note(Path(folder, f"{name.rpartition('.')[2]}.py"))

    @contextmanager
    def noting(self, folder: Path) -> Iterator[Note]:
        """The note of a scheme in `folder`, which is filled in at the end."""
        note: Note = {}
        self.read, self.written, self.is_watching = {}, set(), True
        own_files.watchers.append(self._on_module)
        try:
            yield note
        finally:
            self.is_watching = False
            own_files.watchers.remove(self._on_module)
        for path, state in self.read.items():
            was_scratch = path in self.written or (state != ABSENT and not path.exists())
            if not was_scratch:
                note[f"file:{_seen_from(folder, path)}"] = state
        for name in self.packages - set(sys.stdlib_module_names) - {"fabcn"}:
            note[f"package:{name}"] = _package_state(name, folder)
        for name in [name for name in sys.modules if name.startswith(CALLABLE_CODE)]:
            note[f"code:{name}"] = _state(f"code:{name}", folder)

    def _on_event(self, event: str, arguments: tuple[object, ...]) -> None:
        if event == "open" and self.is_watching and isinstance(arguments[0], str | os.PathLike):
            path, flags = Path(arguments[0]).absolute(), arguments[2]
            if isinstance(flags, int) and flags & (os.O_WRONLY | os.O_RDWR):
                self.written.add(path)
            else:
                self._note(path)

    def _on_module(self, module: ModuleType) -> None:
        """Compiled libraries open files unseen, so a module may list those in DATA_FILES."""
        if file := vars(module).get("__file__"):
            self._note(Path(file))
            for name in np.ravel(np.array(vars(module).get("DATA_FILES", []), object)):
                if not (path := Path(file).parent / name).is_file():
                    raise StudyError(f"{file}: DATA_FILES lists {name}, but there is no {path}")
                self._note(path, always=True)

    def _note(self, path: Path, always: bool = False) -> None:
        path = path.absolute()
        if path not in self.read and (always or _is_users(path)):
            self.read[path] = ABSENT  # first, since looking at the file opens it again
            self.read[path] = _file_state(path)


def _is_users(path: Path) -> bool:
    if own_files.is_installed(path) or "__pycache__" in path.parts:
        return False
    if path.is_relative_to(Path.cwd()):
        return True
    is_hidden = any(part.startswith(".") and part != ".." for part in path.parts)  # like ~/.cache
    return not is_hidden and not any(path.is_relative_to(folder) for folder in SYSTEM_FOLDERS)


def _seen_from(folder: Path, path: Path) -> str:
    """A file of the study is named from the scheme's folder, so that a study may move."""
    in_study = path.is_relative_to(Path.cwd()) or path.is_relative_to(folder.absolute())
    return os.path.relpath(path, folder) if in_study else str(path)

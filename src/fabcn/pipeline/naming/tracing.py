"""Traces what a user's function opens, imports and looks for while it runs."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline.naming.dependencies import (
    ABSENT,
    Note,
    Notes,
    OwnCode,
    file_state,
    folder_state,
    package_state,
    state_of,
)
from fabcn.study.user_code import importing

SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/run", "/sys", "/usr/lib", "/usr/share", sys.prefix)
CALLABLE_CODE = ("fabcn.solvers.schemes.", "fabcn.solvers.backends.", "fabcn.api")
PATH_MODULES = ("genericpath", "posixpath", "ntpath", "os", "glob", "pathlib", "contextlib")


class Tracer:
    """Notes every import that the process tries from now on, and on request every opened file."""

    def __init__(self, notes: Notes, is_needed: bool) -> None:
        self.notes = notes
        self.packages: set[str] = set()
        self.read: dict[Path, str] = {}  # with their state when they were first read
        self.listed: dict[Path, str] = {}  # likewise
        self.written: set[Path] = set()
        self.is_watching = False
        if is_needed:
            sys.meta_path.insert(0, self)
            sys.addaudithook(self._on_event)
            self._stat, os.stat = os.stat, self._on_stat  # it raises no event

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> None:
        """Python asks this first at every import. It finds nothing."""
        if path is None:
            self.packages.add(name)
            return
        for folder in path if self.is_watching else ():  # a module of the user's, which may not be
            self._note(Path(folder, f"{name.rpartition('.')[2]}.py"))

    @contextmanager
    def noting(self, own: OwnCode | None) -> Iterator[None]:
        """Save a note of what a user's code opens meanwhile."""
        if not own:
            yield
            return
        self.read, self.listed, self.written, self.is_watching = {}, {}, set(), True
        importing.watchers.append(self._on_module)
        try:
            yield
        finally:
            self.is_watching = False
            importing.watchers.remove(self._on_module)
        self.notes.save(own, self._as_note(own.file.parent))

    def _as_note(self, folder: Path) -> Note:
        note: Note = {}
        for path, state in self.read.items():
            was_scratch = path in self.written or (state != ABSENT and not path.exists())
            if not was_scratch:
                note[f"file:{_seen_from(folder, path)}"] = state
        for path, state in self.listed.items():
            if not any(path in file.parents for file in self.written):
                note[f"folder:{_seen_from(folder, path)}"] = state
        for name in self.packages - set(sys.stdlib_module_names) - {"fabcn"}:
            note[f"package:{name}"] = package_state(name, folder)
        for name in [name for name in sys.modules if name.startswith(CALLABLE_CODE)]:
            note[f"code:{name}"] = state_of(f"code:{name}", folder)
        return note

    def _on_event(self, event: str, arguments: tuple[object, ...]) -> None:
        if not self.is_watching:
            return
        if event == "open" and isinstance(arguments[0], str | os.PathLike):
            path, flags = Path(arguments[0]).absolute(), arguments[2]
            if isinstance(flags, int) and flags & (os.O_WRONLY | os.O_RDWR):
                self.written.add(path)
            else:
                self._note(path)
        elif event in ("os.listdir", "os.scandir") and _is_asked_by_user(sys._getframe(1)):
            if isinstance(name := arguments[0] or ".", str | os.PathLike):
                path = Path(name).absolute()
                if path not in self.listed and _is_users(path):
                    self.listed[path] = folder_state(path)
        elif event == "os.mkdir" and isinstance(arguments[0], str | os.PathLike):
            self.written.add(Path(arguments[0]).absolute())

    def _on_stat(self, path: Any, **keywords: Any) -> os.stat_result:
        """Behind `os.path.exists` and its like. A file that is not there yet counts too."""
        is_named = isinstance(path, str | os.PathLike)
        if self.is_watching and is_named and _is_asked_by_user(sys._getframe(1)):
            self._note(Path(path))
        return self._stat(path, **keywords)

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
            self.read[path] = file_state(path)


def _is_asked_by_user(frame: FrameType | None) -> bool:
    """Libraries and the import system look around too, and that says nothing about the result."""
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in PATH_MODULES:
        frame = frame.f_back
    file = frame.f_code.co_filename if frame else "<none>"
    return not file.startswith("<") and not importing.is_installed(Path(file))


def _is_users(path: Path) -> bool:
    if importing.is_installed(path) or "__pycache__" in path.parts:
        return False
    if path.is_relative_to(Path.cwd()):
        return True
    is_hidden = any(part.startswith(".") and part != ".." for part in path.parts)  # like ~/.cache
    return not is_hidden and not any(path.is_relative_to(folder) for folder in SYSTEM_FOLDERS)


def _seen_from(folder: Path, path: Path) -> str:
    """A file of the study is named from the scheme's folder, so that a study may move."""
    in_study = path.is_relative_to(Path.cwd()) or path.is_relative_to(folder.absolute())
    return os.path.relpath(path, folder) if in_study else str(path)

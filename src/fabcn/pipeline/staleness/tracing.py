"""Traces what a user's function opens, imports and looks for while it runs.

Python reports most of that through its audit events and its import hooks. It does not report
`os.stat`, on which `os.path.exists` and its like rest. So this is the one place where fabcn
replaces another library's functions, and it puts them back as soon as the user's code has run.
"""

import importlib.util
import inspect
import os
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline.staleness.notes import ABSENT, Fact, Note, state_of
from fabcn.solvers.backends.native.machine_code import cache_folders
from fabcn.study.user_code import importing

SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/run", "/sys", "/usr/lib", "/usr/share", sys.prefix)
CALLABLE_CODE = ("fabcn.solvers.schemes.", "fabcn.solvers.backends.", "fabcn.api")
PATH_MODULES = ("genericpath", "posixpath", "ntpath", "os", "glob", "pathlib", "contextlib")
UNREPORTED = ("stat", "lstat", "access")  # of `os`


@dataclass
class Trace:
    """What one method or one grid point has touched so far. All paths are absolute."""

    seen: dict[tuple[str, Path], str] = field(default_factory=dict)  # kind, path: its first state
    relative: set[Path] = field(default_factory=set)  # those that move with the study for certain
    read: set[Path] = field(default_factory=set)  # with content that it had not made itself
    made: set[Path] = field(default_factory=set)  # from nothing
    written: set[Path] = field(default_factory=set)


class Tracer:
    """One for a process. A library reads a file only once, so each key's trace keeps growing."""

    def __init__(self, is_in_study: bool = True, ignored: Sequence[Path] = ()) -> None:
        """`is_in_study` is false on a node that has only a copy of the study's sources."""
        self._folder, self._is_in_study = Path.cwd(), is_in_study
        self._ours = [folder.absolute() for folder in (*cache_folders(), *ignored)]
        self._traces: defaultdict[str, Trace] = defaultdict(Trace)
        self._packages = {"numpy"}  # and every other one that was tried, whoever tried it first
        self._trace: Trace | None = None  # while a user's code runs
        self._is_hooked = False

    @contextmanager
    def tracing(self, key: str) -> Iterator[None]:
        if not self._is_hooked:  # it slows a process down, and cannot be removed
            sys.addaudithook(self._on_event)
            self._is_hooked = True
        originals = {name: getattr(os, name) for name in UNREPORTED}
        vars(os).update({name: partial(self._on_stat, call) for name, call in originals.items()})
        sys.meta_path.insert(0, self)
        importing.watchers.append(self._on_module)
        self._trace = self._traces[key]
        try:
            yield
            for module in importing.compiled_modules():  # which only the first key imports
                self._on_module(module)
        finally:
            self._trace = None
            importing.watchers.remove(self._on_module)
            sys.meta_path.remove(self)
            vars(os).update(originals)

    def note(self, key: str) -> Note:
        self._trace = None  # what it looks at itself does not count
        trace, facts, changed = self._traces[key], [], []
        for (kind, path), state in trace.seen.items():
            now = state_of(kind, str(path))
            if kind == "file" and path in trace.written:
                if path not in trace.read:
                    continue  # a log, or a file for its own later use
                if now != state:
                    changed.append(self._name(path))
                    continue
            if state == ABSENT or now != ABSENT:  # or else it was scratch, of another program
                facts.append(self._fact(kind, path, state, path in trace.relative))
        packages = self._packages - set(sys.stdlib_module_names) - {"fabcn"}
        code = [name for name in sys.modules if name.startswith(CALLABLE_CODE)]
        facts += [Fact("package", name, state_of("package", name)) for name in packages]
        facts += [Fact("code", name, state_of("code", name)) for name in code]
        written = sorted(self._name(path) for path in trace.written if path.exists())
        return Note(tuple(sorted(facts)), tuple(written), tuple(sorted(changed)))

    def _fact(self, kind: str, path: Path, state: str, is_relative: bool) -> Fact:
        if is_relative or (not self._is_in_study and path.is_relative_to(self._folder)):
            return Fact(kind, self._name(path), state)
        if not self._is_in_study and state != ABSENT:  # no copy of the sources has brought it
            return Fact(kind, str(path), state)
        return Fact(kind, self._name(path), state, str(path))

    def _name(self, path: Path) -> str:
        """From the study's folder. A `..` stays as it is, since it may follow a symbolic link."""
        above = next(filter(self._folder.is_relative_to, (path, *path.parents)))
        return str(Path(os.path.relpath(above, self._folder), path.relative_to(above)))

    # What Python reports

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> None:
        """Python asks this first at every import. A module that is not there yet counts too."""
        if name.partition(".")[0] in (*sys.stdlib_module_names, "fabcn"):
            return
        if path is None:
            self._packages.add(name)
        last = name.rpartition(".")[2]
        for folder in list(sys.path if path is None else path):
            for file in (f"{last}.py", f"{last}/__init__.py"):
                self._see("file", Path(folder, file), is_relative=importing.is_beside(Path(folder)))

    def _on_module(self, module: ModuleType) -> None:
        """Compiled libraries open files unseen, so a module may list those in DATA_FILES."""
        if not (file := vars(module).get("__file__")):
            return
        is_relative = importing.is_beside(Path(file).parent)
        self._see("file", Path(file), is_relative)
        for name in np.ravel(np.array(vars(module).get("DATA_FILES", []), object)):
            if not (path := Path(file).parent / name).is_file():
                raise StudyError(f"{file}: DATA_FILES lists {name}, but there is no {path}")
            self._see("file", path, is_relative and not Path(name).is_absolute(), always=True)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not (trace := self._trace):
            return
        if event == "open" and (path := _as_path(arguments[0])):
            self._on_open(trace, path, flags=arguments[2])
        elif event in ("sqlite3.connect", "ctypes.dlopen") and (path := _as_path(arguments[0])):
            self._see("file", path)
        elif event in ("os.listdir", "os.scandir") and (path := _as_path(arguments[0] or ".")):
            if _is_asked_by_user(inspect.currentframe()):
                self._see("folder", path)
        elif event == "os.mkdir" and (path := _as_path(arguments[0])):
            trace.written.add(path.absolute())
        elif event == "os.rename" and (path := _as_path(arguments[1])):
            trace.written.add(path.absolute())
            trace.made.add(path.absolute())

    def _on_open(self, trace: Trace, given: Path, flags: int) -> None:
        if given.parent.name == "__pycache__":  # Python reads that in place of the module's file
            with suppress(ValueError):
                self._see("file", Path(importlib.util.source_from_cache(str(given))))
            return
        if not self._is_users(path := given.absolute()):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            trace.written.add(path)
            if flags & os.O_TRUNC or not path.exists():
                trace.made.add(path)
        if not flags & os.O_WRONLY and path not in trace.made:
            self._see("file", given)
            if trace.seen["file", path] != ABSENT:
                trace.read.add(path)

    def _on_stat(self, call: Callable[..., Any], path: Any, *more: Any, **keywords: Any) -> Any:
        """A file that is only looked for counts too, and so does where a link leads."""
        if self._trace and (given := _as_path(path)) and _is_asked_by_user(inspect.currentframe()):
            if call.__name__ == "lstat" and given.is_symlink():
                self._see("link", given)
            elif call.__name__ != "lstat" or not given.is_dir():
                self._see("file", given)
        return call(path, *more, **keywords)

    def _see(self, kind: str, given: Path, is_relative: bool = False, always: bool = False) -> None:
        trace, path = self._trace, given.absolute()
        if not trace or not (always or self._is_users(path)):
            return
        if is_relative or not given.is_absolute():
            trace.relative.add(path)
        if (kind, path) not in trace.seen:
            self._trace = None  # since looking at the file opens it again
            trace.seen[kind, path] = state_of(kind, str(path))
            self._trace = trace

    def _is_users(self, path: Path) -> bool:
        if importing.is_installed(path) or any(map(path.is_relative_to, self._ours)):
            return False
        is_the_systems = any(map(path.is_relative_to, SYSTEM_FOLDERS))
        return path.is_relative_to(self._folder) or not is_the_systems


def _as_path(name: object) -> Path | None:
    """None for a file's descriptor."""
    return Path(os.fsdecode(name)) if isinstance(name, str | bytes | os.PathLike) else None


def _is_asked_by_user(own_frame: FrameType | None) -> bool:
    """Libraries and the import system look around too, and that says nothing about the result."""
    frame = own_frame and own_frame.f_back
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in PATH_MODULES:
        frame = frame.f_back
    file = frame.f_code.co_filename if frame else "<none>"
    return not file.startswith("<") and not importing.is_installed(Path(file))

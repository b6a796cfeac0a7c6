"""A user's function that is named as file.py:function."""

import importlib
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

from fabcn.errors import StudyError

Function = Callable[..., object]
watchers: list[Callable[[ModuleType], None]] = []  # each is shown the user's modules after a solve
_folders: list[Path] = []  # of the files that are running

# Found now, since sysconfig imports a module, and a watcher of imports would then ask for them.
OUR_FOLDERS = [
    Path(__file__).parents[2],
    Path(importlib.__file__).parents[1],
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib")),
]


class FunctionFile(NamedTuple):
    path: Path
    function: str

    def __str__(self) -> str:
        return f"{self.path}:{self.function}"

    @contextmanager
    def imported(self) -> Iterator[Function]:
        """The function, from a new run of its file and of the user's modules that it imports.

        So no solve sees what another left in a module, and two schemes may each have a `utils.py`.
        The file runs like a script, which finds the modules beside it.
        """
        module = ModuleType(f"fabcn_user_{self.path.stem}")
        path = self.path.absolute()
        module.__file__ = str(path)
        with _own_modules(path.parent):
            sys.modules[module.__name__] = module
            try:
                exec(_compiled(self.path.read_bytes(), module.__file__), vars(module))
            except Exception as error:
                own_frames = error.__traceback__ and error.__traceback__.tb_next
                cause = "".join(traceback.format_exception(None, error, own_frames)).rstrip()
                raise StudyError(f"{self.path} fails as it is imported. {cause}") from error
            if not callable(function := getattr(module, self.function, None)):
                raise StudyError(f"{self.path} has no function {self.function}")
            yield function


def located(use: str | Function) -> FunctionFile | Function:
    """An entry's `use`: file.py:function as its file, and a function as it is."""
    if not isinstance(use, str):
        return use
    file, _, function = use.rpartition(":")
    return FunctionFile(Path(file), function)


@lru_cache
def _compiled(text: bytes, file: str) -> CodeType:
    return compile(text, file, "exec")


@contextmanager
def _own_modules(folder: Path) -> Iterator[None]:
    """Import from `folder` too, and forget the user's modules afterwards."""
    search_path, wrote_bytecode = list(sys.path), sys.dont_write_bytecode
    # A notebook may have imported them before they were edited.
    beside = sys.modules.keys() & {file.name.partition(".")[0] for file in folder.iterdir()}
    beside = {name for name in beside - {"__main__"} if _is_in(sys.modules[name], folder)}
    names = [name for name in sys.modules if name.partition(".")[0] in beside] if beside else []
    earlier = {name: sys.modules[name] for name in names}
    for name in earlier:
        del sys.modules[name]
    before = list(sys.modules)
    sys.path.insert(0, str(folder))
    _folders.append(folder)
    sys.dont_write_bytecode = True  # a .pyc goes by size and time, so it can miss a quick edit
    if finder := sys.path_importer_cache.get(str(folder)):
        finder.invalidate_caches()  # type: ignore[attr-defined]
    try:
        yield
    finally:
        new = {name: sys.modules[name] for name in _added_since(before)}
        for name, module in {n: m for n, m in new.items() if _is_users(m)}.items():
            for watcher in watchers:
                watcher(module)
            if _can_run_again(module):
                del sys.modules[name]
        sys.modules.update(earlier)
        _folders.pop()
        sys.path[:], sys.dont_write_bytecode = search_path, wrote_bytecode


def _added_since(before: list[str]) -> Iterable[str]:
    """The names of new modules. A dict keeps its order, so they are last unless one was removed."""
    now = list(sys.modules)
    return now[len(before) :] if now[: len(before)] == before else set(now) - set(before)


def _place(module: ModuleType) -> Path | None:
    """A module's file, or the folder of a package without one."""
    attributes = getattr(module, "__dict__", {})
    place = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)
    return _as_path(place).absolute() if isinstance(place, str) else None


_as_path = lru_cache(maxsize=4096)(Path)  # every solve asks for the same few


def _is_users(module: ModuleType) -> bool:
    return (place := _place(module)) is not None and not is_installed(place)


def users_modules() -> list[ModuleType]:
    """Those of their Python modules that this process has imported."""
    own = {name: module for name, module in list(sys.modules.items()) if _is_users(module)}
    named = [module for name, module in own.items() if name == module.__name__ != "__main__"]
    return [module for module in named if _can_run_again(module)]


def compiled_modules() -> list[ModuleType]:
    """Those of the user's that this process has imported. They stay, unlike the others."""
    return [m for m in list(sys.modules.values()) if _is_users(m) and not _can_run_again(m)]


def is_beside(folder: Path) -> bool:
    """Whether it is the folder of the user's running file, or a package there."""
    return any(
        folder.is_relative_to(own) and (folder == own or str(folder) not in sys.path)
        for own in _folders
    )


def _is_in(module: ModuleType, folder: Path) -> bool:
    return _is_users(module) and folder in _place(module).parents  # type: ignore[union-attr]


def _can_run_again(module: ModuleType) -> bool:
    """Compiled extensions can be imported only once."""
    place = _place(module)
    return place is not None and (place.suffix == ".py" or place.is_dir())


@lru_cache(maxsize=4096)
def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python, to an installed package or to fabcn."""
    in_packages = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(in_packages) or any(path.is_relative_to(folder) for folder in OUR_FOLDERS)

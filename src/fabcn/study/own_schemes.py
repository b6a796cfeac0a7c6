"""A user's scheme, named as file.py:function: what it depends on, and how it is loaded."""

import ast
import random
import sys
from collections.abc import Callable
from functools import cache
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from fabcn.errors import StudyError
from fabcn.model.problem import Problem
from fabcn.pipeline.identity import code_digest, digest, known_digest
from fabcn.solvers.solution import Solution
from fabcn.solvers.solve import solve

_folders: list[Path] = []  # of the scheme that was loaded last


def key(scheme: str) -> str:
    """The key of the file, the modules that it imports from its folder, and its DATA_FILES."""
    file, name = _parts(scheme)
    data = [
        known_digest(file.parent / path) for path in _data_files(file, name, known_digest(file))
    ]
    return digest([code_digest(file.stem, root=file.parent), data])


def load(scheme: str) -> Callable[[Problem, Any, int], Solution]:
    """Import the file like a script, so that it finds the modules beside it."""
    file, name = _parts(scheme)
    while _folders:
        _forget_modules(_folders.pop())
    _folders.append(file.parent.absolute())
    sys.path.insert(0, str(_folders[0]))
    invalidate_caches()
    sys.dont_write_bytecode = True  # a .pyc goes by size and time, so it can miss a quick edit
    module = ModuleType(f"fabcn_user_{file.stem}")
    module.__file__, sys.modules[module.__name__] = str(file), module
    exec(compile(file.read_bytes(), file, "exec"), vars(module))

    def run(problem: Problem, profile: Any, seed: int) -> Solution:
        # A randomised scheme must not depend on which other seeds share its job.
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        return solve(problem, getattr(module, name), profile=profile)

    return run


def _forget_modules(folder: Path) -> None:
    """Two schemes in one job may each have a module of the same name."""
    for name, module in list(sys.modules.items()):
        top, file = folder / name.partition(".")[0], Path(getattr(module, "__file__", None) or "")
        if file == top.with_name(f"{top.name}.py") or top in file.parents:
            del sys.modules[name]
    if str(folder) in sys.path:
        sys.path.remove(str(folder))


def _parts(scheme: str) -> tuple[Path, str]:
    file, _, name = scheme.rpartition(":")
    return Path(file), name


@cache
def _data_files(file: Path, function: str, _content: str) -> list[str]:
    """Check the file and read its DATA_FILES, without running it: its imports may be slow."""
    if "." in file.stem:
        raise StudyError(f"schemes: rename {file}; a Python file's name has no dot before .py")
    try:
        tree = ast.parse(file.read_bytes(), str(file))
    except (SyntaxError, ValueError) as error:
        raise StudyError(f"schemes: {file} is not valid Python: {error}") from None
    names = {getattr(node, a, None) for node in ast.walk(tree) for a in ("name", "asname", "id")}
    if function not in names:
        functions = ", ".join(node.name for node in tree.body if isinstance(node, ast.FunctionDef))
        raise StudyError(f"schemes: {file} has no function {function}; it has: {functions}")
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and ast.unparse(node).startswith(
            "DATA_FILES"
        ):
            try:
                return np.ravel(ast.literal_eval(node.value or "")).astype(str).tolist()
            except (SyntaxError, ValueError):
                raise StudyError(f"{file}: write DATA_FILES as a plain list of names") from None
    return []

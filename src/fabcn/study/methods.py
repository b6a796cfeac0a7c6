"""A method is a scheme with all that it depends on: back end, options, code and libraries."""

import ast
import random
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fabcn.model.problem import Problem
from fabcn.solvers.schemes import BACKENDS, SCHEMES, load_backend, solve
from fabcn.solvers.solution import Solution
from fabcn.study.errors import StudyError
from fabcn.study.identity import code_digest, digest, versions

LIBRARIES = {None: (), "native": ("numba",), "cvxpy": ("cvxpy", "clarabel")}


class Method(NamedTuple):
    scheme: str  # a name, or file.py:function
    backend: str | None
    options: dict[str, Any]

    @property
    def libraries(self) -> list[str]:
        backends = [self.backend] if self.scheme in SCHEMES else BACKENDS
        return ["numpy", *(name for backend in backends for name in LIBRARIES[backend])]

    def code(self) -> str:
        """The key of all the code that it may run."""
        if self.scheme in SCHEMES:
            backend = [BACKENDS[self.backend]] if self.backend else []
            return code_digest("fabcn.study.solving", SCHEMES[self.scheme].module, *backend)
        file, _ = _parts(self.scheme)
        ours = [*BACKENDS.values(), *(scheme.module for scheme in SCHEMES.values())]
        return code_digest("fabcn.study.solving", *ours) + code_digest(file.stem, root=file.parent)

    def key(self) -> str:
        name = self.scheme.rpartition(":")[2]
        return digest([name, self.backend, self.options, self.code(), versions(*self.libraries)])

    def loaded(self) -> Callable[[Problem, Any, int], Solution]:
        """A function of the problem, the profile and the seed, with every import done."""
        if self.scheme not in SCHEMES:
            return partial(_run_own, load_function(self.scheme))
        import_module(SCHEMES[self.scheme].module)
        settings = dict(self.options)
        if self.backend:
            load_backend(self.backend)
            settings["backend"] = self.backend
        return lambda problem, profile, _: solve(problem, self.scheme, profile=profile, **settings)


def method(scheme: str, backend: str, scenario: Any) -> Method:
    """The method of a scheme, without the settings that it ignores."""
    if scheme not in SCHEMES:
        _check_defined(scheme, code_digest(_parts(scheme)[0].stem, root=_parts(scheme)[0].parent))
        return Method(scheme, None, {})
    ours = SCHEMES[scheme]
    options = {name: getattr(scenario, name) for name in ours.options}
    return Method(scheme, backend if ours.uses_backend else None, options)


def load_function(scheme: str) -> Callable[..., Any]:
    """Import a user's file like a script: the modules beside it can be imported too."""
    file, name = _parts(scheme)
    sys.dont_write_bytecode = True  # a .pyc goes by size and time, so it can miss a quick edit
    sys.path.insert(0, str(file.parent.absolute()))
    spec: Any = spec_from_file_location(f"fabcn_user_{file.stem}", file)
    sys.modules[spec.name] = module = module_from_spec(spec)
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return getattr(module, name)


def _run_own(function: Callable[..., Any], problem: Problem, profile: Any, seed: int) -> Solution:
    # A randomised scheme must not depend on which other seeds share its job.
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    return solve(problem, function, profile=profile)


def _parts(scheme: str) -> tuple[Path, str]:
    file, _, name = scheme.rpartition(":")
    return Path(file), name


@cache
def _check_defined(scheme: str, _: str) -> None:
    """Check without running the file, which may import slow libraries."""
    file, name = _parts(scheme)
    if "." in file.stem:
        raise StudyError(f"schemes: rename {file}; a Python file's name has no dot before .py")
    try:
        tree = ast.parse(file.read_bytes(), str(file))
    except OSError as error:
        raise StudyError(f"schemes: cannot read {file}: {error.strerror}") from None
    except (SyntaxError, ValueError) as error:
        raise StudyError(f"schemes: {file} is not valid Python: {error}") from None
    names = {getattr(node, a, None) for node in ast.walk(tree) for a in ("name", "asname", "id")}
    if name not in names:
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        raise StudyError(
            f"schemes: {file} has no function {name}; it has {', '.join(functions) or 'none'}"
        )

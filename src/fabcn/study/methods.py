"""A method is a scheme with all that it depends on: back end, options, code and libraries."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from fabcn.model.problem import Problem
from fabcn.pipeline.identity import code_digest, digest, versions
from fabcn.solvers.solution import Solution
from fabcn.solvers.solve import BACKENDS, SCHEMES, load_backend, solve
from fabcn.study import own_schemes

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
        ours = [*BACKENDS.values(), *(scheme.module for scheme in SCHEMES.values())]
        return code_digest("fabcn.study.solving", *ours) + own_schemes.key(self.scheme)

    def key(self) -> str:
        name = self.scheme.rpartition(":")[2]
        return digest([name, self.backend, self.options, self.code(), versions(*self.libraries)])

    def loaded(self) -> Callable[[Problem, Any, int], Solution]:
        """A function of the problem, the profile and the seed, with every import done."""
        if self.scheme not in SCHEMES:
            return own_schemes.load(self.scheme)
        import_module(SCHEMES[self.scheme].module)
        settings = dict(self.options)
        if self.backend:
            load_backend(self.backend)
            settings["backend"] = self.backend
        return lambda problem, profile, _: solve(problem, self.scheme, profile=profile, **settings)


def method(scheme: str, backend: str, scenario: Any) -> Method:
    """The method of a scheme, without the settings that it ignores."""
    if scheme not in SCHEMES:
        own_schemes.key(scheme)  # which reports a missing file or function
        return Method(scheme, None, {})
    ours = SCHEMES[scheme]
    options = {name: getattr(scenario, name) for name in ours.options}
    return Method(scheme, backend if ours.uses_backend else None, options)

"""The keys of a study's parts. Each covers the part's settings, and the code that it runs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fabcn.config.schemes import as_json
from fabcn.pipeline import identity, opened
from fabcn.pipeline.identity import CATALOGUE, code_digest, code_files, digest
from fabcn.solvers.backends import BACKENDS
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Source
from fabcn.study.solutions.methods import Method
from fabcn.study.user_code.importing import SchemeFile
from fabcn.study.versions import versions

SOLVING = ("fabcn.study.solutions.methods", "fabcn.study.solutions.records")


class MethodKey(NamedTuple):
    key: str
    base: str  # before the files that a user's scheme opens are counted
    files: tuple[Path, ...]  # fabcn's files that it may run, and the user's


def source_key(source: Source) -> str:
    """A file counts by its content, so moving it re-runs nothing."""
    return digest([source.covers(), _code_key(type(source).__module__), np.__version__])


def point_key(network: Network) -> str:
    return digest([source_key(network.source), network.arguments, network.profile])


def method_key(method: Method) -> MethodKey:
    scheme, belief = method.scheme, method.belief
    modules, libraries = [*SOLVING], ["numpy"]
    if isinstance(scheme, str):
        modules.append(SCHEMES[scheme].module)
        what: object = [SCHEMES[scheme].code, SCHEMES[scheme].half_duplex]
    elif isinstance(scheme, SchemeFile):  # two folders may hold it, beside different modules
        what = [scheme, _from_here(scheme.path.parent)]
    else:
        what = "a function in memory, whose solves are never stored"
    if method.backend:
        modules.append(BACKENDS[method.backend].module)
        libraries += BACKENDS[method.backend].libraries
    believed = belief and [point_key(belief.network), belief.estimation_error, belief.error_margin]
    code = [_code_key(*modules), versions(*libraries)]
    base = digest([what, as_json(method.options), believed, code])
    files = tuple(code_files(*modules, leave_out=(CATALOGUE,)))
    if isinstance(scheme, SchemeFile):
        return MethodKey(opened.current_key(base, scheme.path.parent), base, (*files, scheme.path))
    return MethodKey(base, base, files)


def _code_key(*modules: str) -> str:
    """Without the catalogue: a scheme's key has its own entry, so a new one repeats nothing."""
    return code_digest(*modules, leave_out=(CATALOGUE,))


def _from_here(folder: Path) -> str:
    folder = folder.absolute()
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)


def forget() -> None:
    """Look at the files afresh."""
    identity.forget()
    opened.forget()

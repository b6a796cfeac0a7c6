"""The keys of a study's parts. Each covers the part's settings, and the code that it runs."""

from pathlib import Path

import numpy as np

from fabcn.config.functions import as_json
from fabcn.solvers.backends import BACKENDS
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.study import digests
from fabcn.study.digests import CATALOGUE, code_digest, code_files, digest
from fabcn.study.problems.network import Network
from fabcn.study.problems.sources.source import Source
from fabcn.study.solutions.methods import Method
from fabcn.study.user_code.calling import StudyFunction
from fabcn.study.user_code.importing import Function, FunctionFile
from fabcn.study.versions import versions

SOLVING = ("fabcn.study.solutions.methods", "fabcn.study.solutions.records")


def source_key(source: Source) -> str:
    """A file counts by its content, so moving it re-runs nothing."""
    return digest([source.covers(), _code_key(type(source).__module__), np.__version__])


def point_key(network: Network) -> str:
    """What a user's functions open is not in it, but in the notes beside their solves."""
    functions = [_of_entry(own) for own in (network.objective, network.channel_function)]
    functions += map(_of_entry, network.constraints)
    return digest([source_key(network.source), network.arguments, network.profile, *functions])


def method_key(method: Method) -> str:
    scheme, belief = method.scheme, method.belief
    if isinstance(scheme, str):
        what: object = [SCHEMES[scheme].code, SCHEMES[scheme].half_duplex]
    else:
        what = _of_function(scheme)
    believed = belief and [point_key(belief.network), belief.estimation_error, belief.error_margin]
    code = [_code_key(*_modules(method)), versions(*method_libraries(method))]
    return digest([what, as_json(method.options), believed, _of_entry(method.model), code])


def method_code(method: Method) -> list[str]:
    """fabcn's files that it may run, named from the folder above the package."""
    files = code_files(*_modules(method), leave_out=(CATALOGUE,))
    return [file.relative_to(digests.SOURCE_ROOT).as_posix() for file in files]


def method_libraries(method: Method) -> list[str]:
    return ["numpy", *(BACKENDS[method.backend].libraries if method.backend else ())]


def _of_entry(own: StudyFunction | None) -> object:
    return own and [_of_function(own.function), own.name, as_json(own.options)]


def _of_function(function: FunctionFile | Function) -> object:
    if isinstance(function, FunctionFile):  # two folders may hold it, beside different modules
        return [function, _from_here(function.path.parent)]
    return "a function in memory, whose solves are never stored"


def _modules(method: Method) -> list[str]:
    scheme = [SCHEMES[method.scheme].module] if isinstance(method.scheme, str) else []
    return [*SOLVING, *scheme, *([BACKENDS[method.backend].module] if method.backend else [])]


def _code_key(*modules: str) -> str:
    """Without the catalogue: a scheme's key has its own entry, so a new one repeats nothing."""
    return code_digest(*modules, leave_out=(CATALOGUE,))


def _from_here(folder: Path) -> str:
    folder = folder.absolute()
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder)

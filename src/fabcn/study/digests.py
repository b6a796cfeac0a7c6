"""Short digests of everything that determines a result, code and input files included."""

import ast
import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from warnings import catch_warnings

from fabcn.errors import StudyError

SOURCE_ROOT = Path(__file__).parents[2]
KEY_PATTERN = "[0-9a-f]{12}"
CATALOGUE = "fabcn.solvers.schemes.catalogue"


def digest(value: object) -> str:
    """The key of a JSON value, in which a `Path` stands for its file's content."""
    text = json.dumps(value, sort_keys=True, default=_content)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _content(value: object) -> str:
    return known_digest(value) if isinstance(value, Path) else repr(value)


def file_digest(path: Path) -> str:
    """The key of a file's content. For code, the kind of line ends does not count."""
    try:
        with path.open("rb") as file:
            if path.suffix == ".py":
                return hashlib.sha256(_code(path, file.read())).hexdigest()[:12]
            return hashlib.file_digest(file, "sha256").hexdigest()[:12]
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None


def file_version(path: Path) -> tuple[int, ...]:
    """Differs after any change of the file. It only tells when to read a file again."""
    found = path.stat()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _code(path: Path, text: bytes) -> bytes:
    """A user's file without its comments and its layout. Ours are too many to take apart."""
    if not path.is_relative_to(SOURCE_ROOT / "fabcn"):
        with suppress(SyntaxError, ValueError, RecursionError), catch_warnings(action="ignore"):
            return ast.unparse(ast.parse(text)).encode()
    return text.replace(b"\r\n", b"\n")


known_digest = cache(file_digest)


@cache
def code_files(*modules: str, leave_out: tuple[str, ...] = ()) -> list[Path]:
    """The files of these modules of fabcn, and of all that they import from it."""
    files: set[Path] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        file = _file_of(module)
        if file and module not in leave_out and file not in files:
            files.add(file)
            pending += imports_of(file)
    return sorted(files)


@cache
def code_digest(*modules: str, leave_out: tuple[str, ...] = ()) -> str:
    files = code_files(*modules, leave_out=leave_out)
    return digest({file.relative_to(SOURCE_ROOT).as_posix(): file for file in files})


@cache
def modules_in(*packages: str) -> list[str]:
    files = [f for name in packages for f in SOURCE_ROOT.joinpath(*name.split(".")).rglob("*.py")]
    return [".".join(file.relative_to(SOURCE_ROOT).with_suffix("").parts) for file in files]


@cache
def _file_of(module: str) -> Path | None:
    base = SOURCE_ROOT.joinpath(*module.split("."))
    candidates = (base.with_name(f"{base.name}.py"), base / "__init__.py")
    return next((file for file in candidates if file.is_file()), None)


def imports_of(file: Path) -> list[str]:
    """The names of fabcn's modules that `file` may import as it runs."""
    return _imports_in(file, file.read_bytes())


@cache  # parsing takes longer than a small run
def _imports_in(file: Path, text: bytes) -> list[str]:
    names = []
    for node in _statements(ast.parse(text).body):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = file.relative_to(SOURCE_ROOT).parts[: -node.level] if node.level else ()
            package = ".".join(filter(None, [*parents, node.module]))
            names += [package, *(f"{package}.{alias.name}" for alias in node.names)]
    return [name for name in names if name.startswith("fabcn.")]


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """All of them at any depth, but for those that only a type checker reads."""
    for node in body:
        yield node
        is_for_types = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
        if not is_for_types:
            for part in ("body", "orelse", "finalbody", "handlers", "cases"):
                yield from _statements(getattr(node, part, []))


def check_unchanged(planned: str, found: str, what: str) -> None:
    """Stop a job that would store its result under the key of other code or data."""
    if planned != found:
        raise StudyError(
            f"{what} changed after this run was planned, or differs on this node; "
            "run snakemake again"
        )


def forget() -> None:
    """Look at the files afresh."""
    for remembered in (known_digest, code_files, code_digest, _file_of, modules_in):
        remembered.cache_clear()

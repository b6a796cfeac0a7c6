"""Keys: short digests of everything that determines a result, code and input files included."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from fabcn.errors import StudyError

SOURCE_ROOT = Path(__file__).parents[2]
KEY_PATTERN = "[0-9a-f]{12}"
_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +import +(\([^)]*|.*)|import +(.*))", re.MULTILINE)


def digest(value: Any) -> str:
    """The key of any JSON value. The order of a mapping does not count."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    """The key of a file's content. For code, the kind of line ends does not count."""
    try:
        with path.open("rb") as file:
            if path.suffix == ".py":
                return hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()[:12]
            return hashlib.file_digest(file, "sha256").hexdigest()[:12]
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None


known_digest = cache(file_digest)


@cache
def code_digest(*modules: str, root: Path = SOURCE_ROOT) -> str:
    """The key of these modules under `root`, and of all that they import from there."""
    files: set[Path] = set()
    pending = list(modules)
    while pending:
        parts = pending.pop().split(".")
        if root == SOURCE_ROOT and parts[0] != "fabcn":  # installed, we share it with all packages
            continue
        base = root.joinpath(*parts)
        for file in (base.with_name(base.name + ".py"), base / "__init__.py"):
            if file not in files and file.is_file():
                files.add(file)
                pending += _imports(file, root)
    return digest({file.relative_to(root).as_posix(): known_digest(file) for file in files})


def script_digest(script: Path) -> str:
    """The key of a script outside the library, and of the library code that it imports."""
    return digest([known_digest(script), code_digest(*_imports(script, script.parent))])


@cache
def _imports(file: Path, root: Path) -> list[str]:
    """The names that may be modules which `file` imports. Too many would only cost a re-run."""
    names = []
    for package, members, plain in _IMPORT.findall(file.read_text("utf-8", "replace")):
        if dots := len(package) - len(package.lstrip(".")):
            package = ".".join([*file.relative_to(root).parts[:-dots], package[dots:]]).strip(".")
        names += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", members))]
        names += re.findall(r"[\w.]+", plain)
    paths = [name.strip(".").split(".") for name in names if name.strip(".")]
    # Importing a module runs its parent packages too. Ours only name their contents.
    return [
        ".".join(path[:length])
        for path in paths
        for length in range(len(path) if path[0] == "fabcn" else 1, len(path) + 1)
    ]


@cache
def versions(*packages: str) -> dict[str, str]:
    from importlib.metadata import version

    return {package: version(package) for package in packages}


def expect(planned: str, found: str, what: str) -> None:
    """Stop a job that would store its result under the key of other code or data."""
    if planned != found:
        raise StudyError(f"{what} changed after this run was planned; run snakemake again")


def forget() -> None:
    """Look at the files afresh."""
    for remembered in (known_digest, code_digest, _imports):
        remembered.cache_clear()

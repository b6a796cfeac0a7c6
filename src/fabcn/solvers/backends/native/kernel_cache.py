"""Keeps one build of the kernel for each version of its code and each kind of machine."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Build(NamedTuple):
    code: bytes = b""  # an object file. Without one, plain Numba must run the kernel
    symbols: tuple[str, ...] = ()  # what it needs from outside
    fault: str = ""  # why there is none
    is_final: bool = True  # or else another try may succeed, so it is not stored


def fetch(make: Callable[[], Build], usable: Callable[[Build], bool]) -> tuple[Build, Path | None]:
    """A build and its file: from the first folder that has one, or else made and stored."""

    def stored(file: Path) -> Build | None:
        build = read(file)
        return build if build and usable(build) else None

    files = [folder / "fabcn" / f"kernel-{key()[:16]}" for folder in _folders()]
    for file in files:
        if build := stored(file):
            return build, file

    from filelock import FileLock

    build = None
    for file in files:
        with suppress(OSError, NotImplementedError):  # some file systems have no locks
            file.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{file}.lock"):  # jobs that start together wait for the first
                if found := stored(file):
                    return found, file
                build = build or make()
                if not build.is_final:
                    return build, None
                write(file, build)
                return build, file
    return build or make(), None


def read(file: Path) -> Build | None:
    """The build in a file, if it is whole, and was made from this code for this machine."""
    with suppress(OSError):
        checksum, _, content = (file.read_bytes() if file.is_file() else b"").partition(b"\n")
        if checksum == _checksum(content):
            header, _, code = content.partition(b"\n")
            symbols, fault = json.loads(header)
            return Build(code, tuple(symbols), fault)
    return None


def write(file: Path, build: Build) -> None:
    content = json.dumps([build.symbols, build.fault]).encode() + b"\n" + build.code
    draft = file.with_suffix(".draft")
    draft.write_bytes(_checksum(content) + b"\n" + content)
    draft.replace(file)


@cache
def key() -> str:
    """Covers the kernel's code, its compiler, the system and the processor."""
    import llvmlite
    from llvmlite import binding as llvm

    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    system = (llvm.get_process_triple(), llvmlite.__version__)
    return hashlib.sha256(repr((sources, system, host(), processor())).encode()).hexdigest()


def host() -> dict[str, str]:
    from llvmlite import binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return {"cpu": llvm.get_host_cpu_name(), "features": features}


def processor() -> dict[str, str]:
    """The one to compile for: this one, unless Numba's own variables name another."""
    named = os.environ.get("NUMBA_CPU_NAME")
    default = {"cpu": named, "features": ""} if named else host()
    return default | {"features": os.environ.get("NUMBA_CPU_FEATURES", default["features"])}


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(key().encode() + content).hexdigest().encode()


def _folders() -> list[Path]:
    folders = []
    with suppress(RuntimeError):  # there may be no home
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"))
    if Path(".snakemake").is_dir():
        folders.append(Path(".snakemake"))
    return folders

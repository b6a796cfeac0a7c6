"""Compiles the kernel once for each version of its code and each kind of processor."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding


def compiled(function: Callable[..., Any], signature: Any) -> Any:
    """`function` as machine code, from the cache if it is there."""

    def build(folder: Path | None) -> Any:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(signature, cache=folder is not None, error_model="numpy")
            return dispatcher(function).get_overload(signature)  # skips the costly type dispatch
        finally:
            numba.config.CACHE_DIR = previous

    folder = _cache_folder()
    if folder is None or (folder / "ready").exists():
        return build(folder)
    from filelock import FileLock

    # Jobs that start together wait for the first. Without locks, or disk space, each compiles.
    with suppress(OSError, NotImplementedError), FileLock(folder / "lock"):
        result = build(folder)
        (folder / "ready").touch()
        return result
    return build(None)


def _cache_folder() -> Path | None:
    """A writable folder named by all that the machine code depends on.

    Numba alone would miss an edit to a function that lives in another file than its caller.
    """
    here = Path(__file__).parent
    host = (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    versions = (numba.__version__, sys.version, numba.config.CPU_NAME, numba.config.CPU_FEATURES)
    sources = [path.read_bytes() for path in sorted(here.glob("*.py"))]
    name = hashlib.sha256(repr((here, host, versions, sources)).encode()).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [numba.config.CACHE_DIR, user_cache, Path(".snakemake").is_dir() and ".snakemake"]
    for root in filter(None, roots):
        folder = Path(root, "fabcn", name).absolute()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None

"""Removes the intermediate files that a config does not use."""

import shutil
from collections.abc import Collection
from pathlib import Path

from fabcn.pipeline.storage.atomic import PARTIAL

OF_EARLIER_VERSIONS = (".stamps", ".jobs", "settings", "solves/opened")


def prune(results: Path, kept: Collection[Path]) -> str:
    """Delete all other solves and channels, and what killed jobs left behind."""
    unused = {*results.glob("solves/**/*.npz"), *results.glob("channels/*/*.npz")} - set(kept)
    size = sum(file.stat().st_size for file in unused)
    for file in unused:
        file.unlink()
        for kind, suffix in (("logs", ".log"), ("benchmarks", ".tsv")):
            (results / kind / file.relative_to(results)).with_suffix(suffix).unlink(missing_ok=True)
    for file in list(results.rglob(f".*{PARTIAL}")):
        file.unlink()
    for name in OF_EARLIER_VERSIONS:
        shutil.rmtree(results / name, ignore_errors=True)
    for pattern in ("solves/*", "channels/*", "logs/*/*", "benchmarks/*/*"):
        for folder in results.glob(pattern):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()
    return f"Removed {len(unused)} intermediate file(s), {size / 1e6:.1f} MB."

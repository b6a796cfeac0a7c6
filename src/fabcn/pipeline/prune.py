"""Removes the intermediate files that a plan does not use."""

from collections.abc import Iterable
from pathlib import Path

from fabcn.pipeline.store import PARTIAL, RESULTS


def prune(keep: Iterable[Path | str]) -> str:
    """Delete all other solves and channels, with their logs, and what killed jobs left behind."""
    kept, removed, size = set(map(Path, keep)), 0, 0
    for folder in (RESULTS / "solves", RESULTS / "channels"):
        for file in set(folder.glob("*/*.npz")) - kept:
            removed, size = removed + 1, size + file.stat().st_size
            file.unlink()
            (RESULTS / "logs" / file.relative_to(RESULTS)).with_suffix(".log").unlink(
                missing_ok=True
            )
    for file in list(RESULTS.rglob(f".*{PARTIAL}")):
        file.unlink()
    for pattern in ("solves/*", "channels/*", "logs/solves/*", "logs/channels/*"):
        for folder in list(RESULTS.glob(pattern)):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()
    return f"Removed {removed} intermediate file(s), {size / 1e6:.1f} MB."

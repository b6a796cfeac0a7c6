"""Removes the intermediate files that a plan does not use."""

import shutil
from pathlib import Path

from fabcn.pipeline import paths
from fabcn.pipeline.opened import NOTES
from fabcn.pipeline.plan import Plan
from fabcn.pipeline.store import PARTIAL, RESULTS, channel_path


def prune(plan: Plan) -> str:
    """Delete all other solves and channels, with their logs, and what killed jobs left behind."""
    blocks = plan.blocks_of(*plan.blocks)
    kept = {block.path() for block in blocks}
    kept |= {channel_path(plan.points[block.point].channels, block.seeds) for block in blocks}
    stored = {*RESULTS.glob("solves/*/*.npz"), *RESULTS.glob("channels/*/*.npz")}
    size = sum(file.stat().st_size for file in stored - kept)
    for file in stored - kept:
        file.unlink()
        (RESULTS / "logs" / file.relative_to(RESULTS)).with_suffix(".log").unlink(missing_ok=True)
    for file in list(RESULTS.rglob(f".*{PARTIAL}")):
        file.unlink()
    for rule in ("solves", "channels"):
        shutil.rmtree(Path(paths.JOBS, rule), ignore_errors=True)
    for folder in {*NOTES.glob("*")} - {NOTES / m.base_key for m in plan.methods.values()}:
        shutil.rmtree(folder)
    for folder in [
        *RESULTS.glob("solves/*"),
        *RESULTS.glob("channels/*"),
        *RESULTS.glob("logs/*/*"),
    ]:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    return f"Removed {len(stored - kept)} intermediate file(s), {size / 1e6:.1f} MB."

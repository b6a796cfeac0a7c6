"""A name like figures/fig5.pdf cannot say what it holds. So its job has its settings as an input.

That file is named by the digest of the settings, and replaces the one before. So Snakemake sees a
new input just when they change, also if the change is an undo, or `.snakemake/` is gone.
"""

import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from fabcn.pipeline.storage.settings import write_settings
from fabcn.study.digests import digest


class Call(NamedTuple):
    """Where a run's config came from."""

    files: str = ""
    flags: str = ""  # of the command line


@dataclass(frozen=True)
class Product:
    name: str  # its rule and its wildcards, like `plot/experiment/name`
    results: Path
    output: str  # one of its files, in `results`
    settings: dict[str, object]  # all that it depends on
    details: Callable[[], dict[str, object]] = dict  # what its job needs, and follows from those

    @cached_property
    def key(self) -> str:
        return digest([self.name, repr(self.settings)])  # as text, so that order counts

    @property
    def file(self) -> Path:
        return self.results / "settings" / self.name / f"{self.key}.json"

    @property
    def exists(self) -> bool:
        return (self.results / self.output).exists()

    @property
    def is_current(self) -> bool:
        """Whether it was made after today's settings were written. A copy has new file times."""
        if not (self.exists and (written := _header(self.file).get("written"))):
            return False
        return (self.results / self.output).stat().st_mtime >= min(
            written, self.file.stat().st_mtime
        )

    @property
    def has_settings(self) -> bool:
        return bool(_header(self.file))

    def replace_settings(self, call: Call) -> None:
        self.write(self.file, call)
        output, now = self.results / self.output, self.file.stat().st_mtime
        if self.exists and output.stat().st_mtime >= now:  # its clock was ahead
            os.utime(output, (now - 1, now - 1))

    def write(self, file: Path, call: Call) -> None:
        # With the time, since Snakemake overlooks a newer input whose content it has seen before.
        header = {"key": self.key, "written": time.time(), "call": call._asdict()}
        write_settings(file, header | self.settings | self.details())
        for earlier in set(file.parent.glob("*.json")) - {file}:
            earlier.unlink(missing_ok=True)


def last_call(results: Path, product: str) -> Call:
    """The call that last changed the settings of the product with this name."""
    for file in (results / "settings" / product).glob("*.json"):
        return Call(**_header(file).get("call", {}))
    return Call()


def _header(file: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(file.read_bytes()))
    return {}

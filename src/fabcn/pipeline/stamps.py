"""A name like figures/fig5.pdf cannot say what it holds, so each such product has a stamp.

The stamp is written after the product, and holds the key of what it was made from. The product is
out of date unless that is today's key.
"""

import os
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fabcn.pipeline import paths
from fabcn.pipeline.store import atomic, write_text
from fabcn.pipeline.worker import Job


class Stamp(NamedTuple):
    key: str = ""
    files: str = ""  # the config files of the run, besides the study's own
    flags: str = ""  # and the flags that gave it its config

    @classmethod
    def read(cls, product: str) -> "Stamp":
        try:
            return cls(*Path(paths.stamp(product)).read_text("utf-8", "replace").split("\n")[:3])
        except OSError:
            return cls()

    def write(self, product: str) -> None:
        write_text(paths.stamp(product), "\n".join(self))


@dataclass(frozen=True)
class Product:
    name: str  # its rule and its wildcards, like `plot/experiment/name`
    stamp: Stamp  # as it should be
    job: Callable[[], Job]

    @property
    def is_current(self) -> bool:
        return Stamp.read(self.name).key == self.stamp.key

    @property
    def job_file(self) -> Path:
        return Path(paths.JOBS, self.name, f"{self.stamp.key}.pickle")

    def issue(self) -> bool:
        """Write its job file, and say whether it is out of date. The file is then new to Snakemake.

        Snakemake's own triggers would not do: file times miss a change that is undone, and the
        others forget everything with `.snakemake/`.
        """
        if self.is_current:
            write_job(self.job_file, StampedJob(self.job(), self.name, self.stamp, self.job_file))
            return False
        # Snakemake overlooks a newer file whose content it has seen, so this one has a date in it.
        job = StampedJob(self.job(), self.name, self.stamp, self.job_file, time.time_ns())
        write_job(self.job_file, job)
        if (stamp := Path(paths.stamp(self.name))).exists():  # whose clock may have been ahead
            later = max(self.job_file.stat().st_mtime, stamp.stat().st_mtime + 0.01)
            os.utime(self.job_file, (later, later))
        return True

    @property
    def was_touched(self) -> bool:
        """Whether, since it was issued, `snakemake --touch` has declared it up to date."""
        stamp = Path(paths.stamp(self.name))
        if self.is_current or not stamp.exists():
            return False
        return stamp.stat().st_mtime_ns > self.job_file.stat().st_mtime_ns


@dataclass(frozen=True)
class StampedJob:
    job: Job
    product: str
    stamp: Stamp
    file: Path  # its own
    issued: int = 0

    def run(self) -> None:
        self.file.touch()  # no input may be newer than the outputs
        self.job.run()
        self.stamp.write(self.product)
        for other in set(self.file.parent.glob("*.pickle")) - {self.file}:
            other.unlink(missing_ok=True)


def write_job(path: Path, job: Job) -> str:
    """A job travels in a file, which is always checked or written just before it is used."""
    content = pickle.dumps(job)
    if not path.is_file() or path.read_bytes() != content:
        with atomic(path, durable=False) as scratch:
            scratch.write_bytes(content)
    return path.as_posix()

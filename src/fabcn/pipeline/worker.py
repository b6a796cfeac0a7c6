"""Runs one job of the workflow: `python -m fabcn.pipeline.worker JOB_FILE`."""

import gc
import os
import pickle
import sys
from pathlib import Path
from typing import Protocol

from fabcn.errors import plain_messages


class Job(Protocol):
    def run(self) -> None: ...


def main(job_file: Path) -> None:
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # some network file systems lack locks
    # Most of a short job is imports. They make no garbage, and looking for it takes a fifth of it.
    gc.set_threshold(200_000, 100, 100)
    with plain_messages():
        job: Job = pickle.loads(job_file.read_bytes())
        job.run()
    gc.freeze()


if __name__ == "__main__":
    main(Path(sys.argv[1]))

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
    with plain_messages():
        gc.disable()  # imports make no garbage, and looking for it takes a tenth of their time
        job: Job = pickle.loads(job_file.read_bytes())
        gc.freeze()
        gc.enable()
        job.run()


if __name__ == "__main__":
    main(Path(sys.argv[1]))

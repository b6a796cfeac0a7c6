"""What the workflow's scripts share: how a job arrives, and how it ends."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fabcn.errors import plain_messages
from fabcn.pipeline.store import write_text


@contextmanager
def job_and_files() -> Iterator[tuple[Any, list[str]]]:
    """The job, which is JSON in the first argument, and the other arguments. Success is stamped."""
    job = json.loads(sys.argv[1])
    with plain_messages():
        yield job, sys.argv[2:]
        if "stamp" in job:
            write_text(job["stamp"], job["key"])

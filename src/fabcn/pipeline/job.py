"""What all the scripts share. Each imports this first, since it tunes the process for them."""

import faulthandler
import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from fabcn.errors import FallbackWarning, ResultWarning, plain_messages

# Most of a short job is imports. They make no garbage, and looking for it takes a fifth of it.
gc.set_threshold(200_000, 100, 100)
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # some network file systems lack locks

ON_SCREEN = (FallbackWarning, ResultWarning)


@contextmanager
def logged(log: str | Path) -> Iterator[TextIO]:
    """Send all that the process prints to its log. Yield the screen, which hears some warnings.

    The log names each call of a user's function beforehand, so it shows which one a crash was in.
    """
    screen = os.fdopen(os.dup(sys.stderr.fileno()), "w")
    Path(log).parent.mkdir(parents=True, exist_ok=True)
    with Path(log).open("w") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    faulthandler.enable()
    logging.getLogger("fabcn").addHandler(logging.StreamHandler(sys.stdout))
    logging.getLogger("fabcn").setLevel(logging.DEBUG)
    with screen, plain_messages() as warnings:
        yield screen
        for text in {str(w.message) for w in warnings if w.category in ON_SCREEN}:
            print(f"Warning: {text}", file=screen)
    gc.freeze()  # nor need it be looked for as the process ends

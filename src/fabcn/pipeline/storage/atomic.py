"""Each file is written under another name, and renamed when it is whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fabcn.errors import StudyError

PARTIAL = ".partial"


@contextmanager
def atomic(path: Path | str, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only once it is whole and, if durable, on disk."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.urandom(6).hex()}{PARTIAL}")
    try:
        yield scratch
        if durable:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise StudyError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path | str, text: str, durable: bool = True) -> None:
    with atomic(path, durable) as scratch:
        scratch.write_bytes(text.encode())

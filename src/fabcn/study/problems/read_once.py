"""Users' files, each read once for all the grid points that share it."""

import warnings
from collections.abc import Callable, Hashable
from functools import lru_cache
from pathlib import Path
from typing import TypeVar, cast

from fabcn.errors import StudyError
from fabcn.study.digests import file_version

Content = TypeVar("Content")


def read(reader: Callable[..., Content], path: Path, **settings: Hashable) -> Content:
    """What `reader` makes of the file, with its warnings. An edited file is read again."""
    try:
        version = file_version(path)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None
    content, caught = _read_once(reader, path, version, **settings)
    for warning in caught:
        warnings.warn(warning.message, warning.category, stacklevel=2)
    return cast(Content, content)


@lru_cache(maxsize=4)
def _read_once(
    reader: Callable[..., object], path: Path, _version: Hashable, **settings: Hashable
) -> tuple[object, list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        return reader(path, **settings), caught or []

"""The faults that a user can mend."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class StudyError(ValueError):
    """A bad setting, input or stored file. The message names the cause without a traceback."""


class StudyWarning(UserWarning):
    """Something valid that is unlikely to be meant."""


def warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=2)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print each warning once, and end the program on a StudyError, without Python's details."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            try:
                yield
            finally:
                for message in dict.fromkeys(str(warning.message) for warning in caught):
                    print(f"Warning: {message}", file=sys.stderr)
    except StudyError as error:
        sys.exit(f"Error: {error}")

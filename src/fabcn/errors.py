"""The faults that a user can mend."""

import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class StudyError(ValueError):
    """A bad setting, input or stored file. The message names the cause without a traceback."""


class StudyWarning(UserWarning):
    """Something valid that is unlikely to be meant."""


def warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=2)


def check_name(kind: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise StudyError(f"unknown {kind} {name!r}; {choices(name, known)}")


def choices(name: object, known: Collection[str]) -> str:
    """What to say after a name that is not among those `known`."""
    close = get_close_matches(str(name).lower(), known, 1)
    if close:
        return f"did you mean {close[0]}? Choose from {', '.join(known)}"
    return f"choose from {', '.join(known)}"


def _print_warning(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def plain_messages(show: Callable[[str], object] = _print_warning) -> Iterator[None]:
    """Show each warning once, and end the program on a StudyError, without Python's details."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            try:
                yield
            finally:
                for message in dict.fromkeys(str(warning.message) for warning in caught):
                    show(f"Warning: {message}")
    except StudyError as error:
        sys.exit(f"Error: {error}")

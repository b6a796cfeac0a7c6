"""The faults that a user can mend."""

import sys
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class StudyError(ValueError):
    """A bad setting, input or stored file. The message names the cause without a traceback."""


class StudyWarning(UserWarning):
    """Something valid that is unlikely to be meant."""


class FallbackWarning(StudyWarning):
    """Work goes on by a much slower route. A job says so on screen, and not only in its log."""


class ResultWarning(StudyWarning):
    """A result rests on a doubtful assumption. A job says so on screen too."""


def warn(message: str, kind: type[StudyWarning] = StudyWarning) -> None:
    warnings.warn(message, kind, stacklevel=2)


def check_name(kind: str, name: object, known: Collection[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise StudyError(f"unknown {kind} {name!r}; {choices(name, known)}")


def shortened(items: Sequence[str], separator: str, most: int) -> str:
    """The first of a long list, for a message."""
    return separator.join(items[:most]) + f", and {len(items) - most} more" * (len(items) > most)


def choices(name: object, known: Collection[str]) -> str:
    """What to say after a name that is not among those `known`."""
    close = get_close_matches(str(name).lower(), known, 1)
    if close:
        return f"did you mean {close[0]}? Choose from {', '.join(known)}"
    return f"choose from {', '.join(known)}"


_said: set[str] = set()


def once(show: Callable[[str], object]) -> Callable[[str], None]:
    """`show`, but for texts that this process has shown before."""

    def show_if_new(text: str) -> None:
        if text not in _said:
            _said.add(text)
            show(text)

    return show_if_new


def _print_warning(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def plain_messages(
    show: Callable[[str], object] = _print_warning,
) -> Iterator[list[warnings.WarningMessage]]:
    """Show each warning once, and end the program on a StudyError, without Python's details."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", StudyWarning)
            try:
                yield caught
            finally:
                for message in dict.fromkeys(str(warning.message) for warning in caught):
                    show(f"Warning: {message}")
    except StudyError as error:
        sys.exit(f"Error: {error}")

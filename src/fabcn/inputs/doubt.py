"""The rule for doubt: a file that allows two readings is refused, until a key chooses one."""

from collections.abc import Mapping

from fabcn.errors import StudyError

MOST_SHOWN = 12


def in_doubt(place: object, cause: str, readings: Mapping[str, str]) -> StudyError:
    """The refusal. `readings` says what each would give, and the setting that chooses it."""
    ways = [f"as {reading}, with {setting}" for reading, setting in readings.items()]
    if len(ways) > MOST_SHOWN:
        ways[MOST_SHOWN:] = [f"in {len(ways) - MOST_SHOWN} more ways"]
    return StudyError(f"{place} is ambiguous: {cause}. It reads {'; or '.join(ways)}")

"""The rule for doubt: a file that allows two readings is refused, until a key chooses one."""

from collections.abc import Mapping

from fabcn.errors import StudyError, shortened

MOST_SHOWN = 12


def in_doubt(place: object, cause: str, readings: Mapping[str, str]) -> StudyError:
    """The refusal. `readings` says what each would give, and the setting that chooses it."""
    ways = [f"as {reading}, with {setting}" for reading, setting in readings.items()]
    listed = shortened(ways, "; or ", MOST_SHOWN)
    return StudyError(f"{place} is ambiguous: {cause}. It reads {listed}")

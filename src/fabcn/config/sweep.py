"""A sweep: the values of scenario keys, and of schemes' options like `fixed.alpha`."""

from collections.abc import Mapping, Sequence

from fabcn.config.scenario import checked_changes
from fabcn.config.schemes import SchemeEntry, checked_options
from fabcn.config.values import as_list
from fabcn.errors import check_name

Sweep = dict[str, tuple[object, ...]]


def checked_sweep(written: object, schemes: Sequence[SchemeEntry]) -> Sweep:
    """Each key's values, checked like the key itself, and without repeats."""
    if not written or not isinstance(written, Mapping):
        raise ValueError(
            "must give values for scenario keys, as in {snr_db: [10, 20]}; or remove it"
        )
    sweep = {}
    for name, given in written.items():
        try:
            listed = [] if given is None else as_list(given)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        if not listed:
            raise ValueError(f"{name} has no values; give at least one, or remove it")
        sweep[name] = _ordered([_checked(name, value, schemes) for value in listed])
    return sweep


def _checked(name: str, value: object, schemes: Sequence[SchemeEntry]) -> object:
    scheme, dot, option = name.rpartition(".")
    if not dot:
        return checked_changes({name: value})[name]
    uses = {entry.name: entry.use for entry in schemes}
    check_name("scheme", scheme, uses)
    return checked_options(uses[scheme], {option: value})[option]


def _ordered(values: list[object]) -> tuple[object, ...]:
    """Numbers are sorted. Anything else stays in the user's order."""
    distinct = list({as_text(value): value for value in values}.values())
    if numbers := as_numbers(distinct):
        return tuple(value for _, value in sorted(zip(numbers, distinct), key=lambda pair: pair[0]))
    return tuple(distinct)


def as_numbers(values: Sequence[object]) -> list[float] | None:
    """The values as numbers, if each is a number or a list of one."""
    numbers = []
    for value in values:
        if isinstance(value, tuple) and len(value) == 1:
            value = value[0]
        if isinstance(value, bool) or not isinstance(value, int | float):
            return None
        numbers.append(value)
    return numbers


def as_text(value: object) -> str:
    """A swept value as a dataset's coordinate, like `2.5, 4`."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {as_text(item)}" for name, item in value.items())
    if isinstance(value, tuple | list):
        nested = any(isinstance(item, tuple | list) for item in value)
        return ", ".join(f"[{as_text(item)}]" if nested else as_text(item) for item in value)
    return f"{value:.15g}" if isinstance(value, float) else str(value)

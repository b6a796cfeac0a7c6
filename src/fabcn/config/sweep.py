"""A sweep: the values of scenario keys, and of schemes' options like `fixed.alpha`."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from numbers import Integral, Real

from fabcn.config.scenario import Scenario, checked_changes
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
        sweep[name] = _ordered(name, [_checked(name, value, schemes) for value in listed])
    return sweep


def owner(key: str) -> str:
    """The scheme that a swept option such as `fixed.alpha` belongs to; empty for other keys."""
    return key.rpartition(".")[0]


def _checked(name: str, value: object, schemes: Sequence[SchemeEntry]) -> object:
    if "." not in name:
        own = [f"{entry.name}.{name}" for entry in schemes if not entry.is_built_in]
        if own and name not in Scenario.model_fields and not _is_like_a_key(name):
            raise ValueError(f"{name} is no scenario key; for an option, write {own[0]}")
        return checked_changes({name: value})[name]
    scheme, _, option = name.rpartition(".")
    uses = {entry.name: entry.use for entry in schemes}
    check_name("scheme", scheme, uses)
    return checked_options(uses[scheme], {option: value})[option]


def _is_like_a_key(name: str) -> bool:
    return bool(get_close_matches(name.lower(), Scenario.model_fields, 1, 0.65))


def _ordered(name: str, values: list[object]) -> tuple[object, ...]:
    """Numbers are sorted. Anything else stays in the user's order."""
    by_text: dict[str, object] = {}
    for value in values:
        first = by_text.setdefault(text := as_text(value), value)
        is_plain = isinstance(value, Real | str | tuple | list | dict) or hasattr(value, "tolist")
        if not is_plain and first != value:
            raise ValueError(f"{name}: two values are both written {text}; sweep their names")
    distinct = list(by_text.values())
    if numbers := as_numbers(distinct):
        return tuple(value for _, value in sorted(zip(numbers, distinct), key=lambda pair: pair[0]))
    return tuple(distinct)


def as_numbers(values: Sequence[object]) -> list[float] | None:
    """The values as numbers, if each is a number or a list of one."""
    numbers: list[float] = []
    for value in values:
        if isinstance(value, tuple) and len(value) == 1:
            value = value[0]
        if isinstance(value, bool) or not isinstance(value, Real):
            return None
        numbers.append(int(value) if isinstance(value, Integral) else float(value))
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

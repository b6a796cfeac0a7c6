"""A sweep: the values of scenario keys, and of options like `fixed.alpha` and `radar.limit`."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from numbers import Integral, Real

from fabcn.config.changes import checked_changes
from fabcn.config.functions import FunctionEntry, owner
from fabcn.config.scenario import Scenario, functions_in
from fabcn.config.schemes import SchemeEntry
from fabcn.config.values import as_list
from fabcn.errors import check_name

Sweep = dict[str, tuple[object, ...]]


def checked_sweep(
    written: object,
    scenario: Scenario,
    schemes: Sequence[SchemeEntry],
    metrics: Sequence[FunctionEntry],
) -> Sweep:
    """Each key's values, checked like the key itself, and without repeats."""
    if not written or not isinstance(written, Mapping):
        raise ValueError(
            "must give values for scenario keys, as in {snr_db: [10, 20]}; or remove it"
        )
    sweep = {name: _values(name, given) for name, given in written.items()}
    functions = functions_in(
        [scenario, *([entry.assume, entry.model] for entry in schemes), metrics]
    )
    for name in sorted(sweep, key=owner):  # the keys first, since their values may be functions
        sweep[name] = [_checked(name, value, [*schemes, *functions]) for value in sweep[name]]
        functions += functions_in({name: sweep[name]})
    return {name: _ordered(name, values) for name, values in sweep.items()}


def _values(name: str, given: object) -> list[object]:
    try:
        listed = [] if given is None else as_list(given)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if not listed:
        raise ValueError(f"{name} has no values; give at least one, or remove it")
    return listed


def _checked(name: str, value: object, entries: Sequence[FunctionEntry]) -> object:
    if not owner(name):
        own = dict.fromkeys(f"{e.name}.{name}" for e in entries if e.use not in e.built_in)
        if own and name not in Scenario.model_fields:
            like = get_close_matches(name.lower(), Scenario.model_fields, 1, 0.65)
            guess = "".join(f" (did you mean {key}?)" for key in like)
            options = " or ".join(own)
            raise ValueError(f"{name} is no scenario key{guess}; for an option, write {options}")
        return checked_changes({name: value})[name]
    kind = "scheme" if all(isinstance(e, SchemeEntry) for e in entries) else "scheme or function"
    check_name(kind, owner(name), dict.fromkeys(entry.name for entry in entries))
    entry, *others = (entry for entry in entries if entry.name == owner(name))
    if others and isinstance(entry, SchemeEntry):
        raise ValueError(f"{name}: a scheme and a function are called {entry}; rename one")
    option = name.rpartition(".")[2]
    return entry.checked_options(entry.use, {option: value})[option]


def _ordered(name: str, values: list[object]) -> tuple[object, ...]:
    """Numbers are sorted. Anything else stays in the user's order."""
    by_text: dict[str, object] = {}
    for value in values:
        first = by_text.setdefault(text := as_text(value), value)
        is_plain = isinstance(value, Real | str | tuple | list | dict) or hasattr(value, "tolist")
        if functions := functions_in(value):
            if _told_apart(functions) != _told_apart(functions_in(first)):
                raise ValueError(f"{name}: two values are both called {text}; give each a name")
        elif not is_plain and first != value:
            raise ValueError(f"{name}: two values are both written {text}; sweep their names")
    distinct = list(by_text.values())
    if numbers := as_numbers(distinct):
        return tuple(value for _, value in sorted(zip(numbers, distinct), key=lambda pair: pair[0]))
    return tuple(distinct)


def _told_apart(functions: list[FunctionEntry]) -> list[object]:
    return [(entry.use, entry.model_dump()) for entry in functions]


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

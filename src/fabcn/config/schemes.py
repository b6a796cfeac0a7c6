"""An experiment's schemes, each with its name, its options and what it assumes."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)

from fabcn.config.fields import Settings, Several, key
from fabcn.config.scenario import checked_changes
from fabcn.config.values import as_option
from fabcn.errors import check_name
from fabcn.solvers.schemes.catalogue import SCHEMES

MOST_SCHEMES = 20  # their keys make up a file name
NAME = r"\w[\w+-]{0,79}"

Use = str | Callable[..., object]


def _use(use: object) -> Use:
    if callable(use):
        return use
    if not isinstance(use, str):
        raise ValueError(f"must be a scheme's name, or file.py:function, not {use}")
    if use not in SCHEMES and not re.fullmatch(r".+\.py:\w+", use):
        if ".py" in use or ":" in use:
            raise ValueError(f"write your own scheme as file.py:function, not {use}")
        check_name("scheme", use, SCHEMES)
    return str(use)


def _default_name(use: Use) -> str:
    if isinstance(use, str):
        return use.rpartition(":")[2]
    function = getattr(use, "func", use)  # of a functools.partial
    return re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))


def as_json(value: object) -> object:
    """An option as a config would hold it. What JSON cannot hold is only described."""

    def plain(item: object) -> object:
        return item.tolist() if hasattr(item, "tolist") else repr(item)

    return json.loads(json.dumps(value, default=plain, skipkeys=True))


def checked_options(use: Use, options: Mapping[str, object]) -> dict[str, object]:
    """The options with their types. The study holds a user's options against their function."""
    if not (isinstance(use, str) and use in SCHEMES):
        return {name: as_option(value) for name, value in options.items()}
    for name in options:
        if not SCHEMES[use].options:
            raise ValueError(f"unknown option {name!r}; {use} has none")
        check_name("option", name, SCHEMES[use].options)
    return checked_changes(options)


class SchemeEntry(Settings):
    """One scheme of an experiment. A bare name stands for `use`."""

    use: Annotated[Use, PlainValidator(_use)] = key(
        ..., "A built-in scheme, or `file.py:function` for your own, which also adds `optimal`."
    )
    name: str = key("", "Its name in datasets and tables; by default the function's.")
    label: str = key("", "Its name in figures.")
    options: dict[str, object] = key(
        {}, "The function's keyword arguments, or a built-in scheme's options."
    )
    assume: Annotated[dict[str, object], AfterValidator(checked_changes)] = key(
        {}, "Scenario keys that it believes in. It is judged on the true scenario."
    )

    @field_validator("options")
    @classmethod
    def _typed(cls, options: dict[str, object], info: ValidationInfo) -> dict[str, object]:
        return checked_options(info.data["use"], options) if "use" in info.data else options

    @model_validator(mode="after")
    def _named(self) -> Self:
        name = self.name or _default_name(self.use)
        if not re.fullmatch(NAME, name):
            raise ValueError(
                f"the name {name!r} may have up to 80 letters, digits, _, + and -; "
                "give other text as its label"
            )
        if name in SCHEMES and name != self.use:
            raise ValueError(f"two schemes are called {name}; give yours another name")
        object.__setattr__(self, "name", str(name))  # it is frozen only for its readers
        return self

    @field_serializer("use")
    def _write_use(self, use: Use) -> str:
        if isinstance(use, str):
            return use
        return f"{getattr(use, '__module__', '__main__')}.py:{_default_name(use)}"

    @field_serializer("options", "assume")
    def _write_values(self, values: dict[str, object]) -> object:
        return as_json(values)

    @model_serializer(mode="wrap")
    def _write_briefly(self, write: SerializerFunctionWrapHandler) -> object:
        written = {name: value for name, value in write(self).items() if value}
        if written["name"] == _default_name(written["use"]):
            del written["name"]
        return written if len(written) > 1 else written["use"]

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.use, str) and self.use in SCHEMES

    @property
    def half_duplex(self) -> bool:
        return self.is_built_in and SCHEMES[str(self.use)].half_duplex

    @property
    def optimum(self) -> str | None:
        """The built-in scheme that gives this one's optimality gap."""
        return SCHEMES[str(self.use)].optimum if self.is_built_in else "optimal"

    @property
    def caption(self) -> str:
        """What a figure calls it."""
        return self.label or (SCHEMES[self.name].label if self.name in SCHEMES else self.name)


def _as_entry(written: object) -> object:
    if isinstance(written, SchemeEntry):
        return written
    if isinstance(written, Mapping):
        return {name: value for name, value in written.items() if value is not None}
    return {"use": _use(written)}


def _as_entries(written: object) -> object:
    return [written] if isinstance(written, Mapping) else written  # one entry, and no range


def _complete(written: tuple[SchemeEntry, ...]) -> tuple[SchemeEntry, ...]:
    """Each entry once, and `optimal` beside a user's scheme, to give its gap."""
    entries: dict[str, SchemeEntry] = {}
    for entry in written:
        first = entries.setdefault(entry.name, entry)
        if first.use != entry.use or first.model_dump() != entry.model_dump():
            raise ValueError(f"two schemes are called {entry.name}; give each its own name")
    has_optimum = any(entry.use == "optimal" and not entry.assume for entry in written)
    if not has_optimum and not all(entry.is_built_in for entry in written):
        entries.setdefault("optimal", SchemeEntry(use="optimal"))
    if len(entries) > MOST_SCHEMES:
        raise ValueError(f"an experiment takes at most {MOST_SCHEMES} schemes; split it in two")
    return tuple(entries.values())


Schemes = Annotated[
    Several[Annotated[SchemeEntry, BeforeValidator(_as_entry)]],
    BeforeValidator(_as_entries),
    AfterValidator(_complete),
]

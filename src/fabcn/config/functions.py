"""A user's function as a setting: which one, under what name, and with which options."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Annotated, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)

from fabcn.config.fields import Settings, key
from fabcn.config.values import as_option
from fabcn.errors import check_name
from fabcn.model.checks import OBJECTIVES

NAME = r"\w[\w+-]{0,79}"
IN_A_FILE = r".+\.py:\w+"

Use = str | Callable[..., object]


def as_json(value: object) -> object:
    """A setting as a config would hold it. What JSON cannot hold is only described."""

    def plain(item: object) -> object:
        if isinstance(item, BaseModel):
            return item.model_dump(mode="json")
        return item.tolist() if hasattr(item, "tolist") else repr(item)

    return json.loads(json.dumps(value, default=plain, skipkeys=True))


def _use(use: object) -> Use:
    if callable(use):
        return use
    if not (isinstance(use, str) and re.fullmatch(IN_A_FILE, use)):
        raise ValueError(f"must be a function, as file.py:function, not {use}")
    return str(use)


def default_name(use: Use) -> str:
    if isinstance(use, str):
        return use.rpartition(":")[2]
    function = getattr(use, "func", use)  # of a functools.partial
    return re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))


class FunctionEntry(Settings):
    """A constraint, an objective, a channel function or a model.

    A bare function stands for `use`.
    """

    built_in: ClassVar[tuple[str, ...]] = OBJECTIVES
    plural: ClassVar[str] = "objectives"  # what a message calls those that are built in
    name_advice: ClassVar[str] = ""  # for a name that is refused

    use: Annotated[Use, PlainValidator(_use)] = key(..., "`file.py:function`.")
    name: str = key("", "Its name in a sweep, and that of its `rng`; by default the function's.")
    options: dict[str, object] = key({}, "The function's keyword arguments.")

    @classmethod
    def checked_options(cls, use: Use, options: Mapping[str, object]) -> dict[str, object]:
        """The options with their types. The study holds them against their function."""
        return {name: as_option(value) for name, value in options.items()}

    @field_validator("options")
    @classmethod
    def _typed(cls, options: dict[str, object], info: ValidationInfo) -> dict[str, object]:
        return cls.checked_options(info.data["use"], options) if "use" in info.data else options

    @model_validator(mode="after")
    def _named(self) -> Self:
        name = self.name or default_name(self.use)
        if not re.fullmatch(NAME, name):
            raise ValueError(
                f"the name {name!r} may have up to 80 letters, digits, _, + and -{self.name_advice}"
            )
        if name in self.built_in and name != self.use:
            raise ValueError(f"two {self.plural} are called {name}; give yours another name")
        object.__setattr__(self, "name", str(name))  # it is frozen only for its readers
        return self

    @field_serializer("use")
    def _write_use(self, use: Use) -> str:
        if isinstance(use, str):
            return use
        return f"{getattr(use, '__module__', '__main__')}.py:{default_name(use)}"

    @field_serializer("options", "assume", check_fields=False)
    def _write_values(self, values: dict[str, object]) -> object:
        return as_json(values)

    @model_serializer(mode="wrap")
    def _write_briefly(self, write: SerializerFunctionWrapHandler) -> object:
        written = {name: value for name, value in write(self).items() if value or value == 0}
        if written["name"] == default_name(written["use"]):
            del written["name"]
        return written if len(written) > 1 else written["use"]

    def with_options(self, settings: Mapping[str, object]) -> Self:
        """With those of the settings that are its options, like `radar.limit`."""
        own = {k.rpartition(".")[2]: v for k, v in settings.items() if owner(k) == self.name}
        return self.model_copy(update={"options": self.options | own}) if own else self

    def __str__(self) -> str:
        return self.name


def owner(key: str) -> str:
    """The scheme or function that has an option such as `fixed.alpha`; empty for other keys."""
    return key.rpartition(".")[0]


def as_entry(written: object, use: Callable[[object], Use] = _use) -> object:
    if isinstance(written, FunctionEntry):
        return written
    if isinstance(written, Mapping):
        return {name: value for name, value in written.items() if value is not None}
    return {"use": use(written)}


def _as_entries(written: object) -> object:
    if str(written).lower() == "none" or not written:
        return None
    return written if isinstance(written, list | tuple) else [written]


def _objective(written: object) -> str | FunctionEntry:
    if written is None or (isinstance(written, str) and not re.search(r"\.py|:", written)):
        check_name("objective", str(written).lower(), [*OBJECTIVES, "or file.py:function"])
        return str(written).lower()
    return FunctionEntry.model_validate(as_entry(written))


def _optional_entry(written: object) -> object:
    return None if str(written).lower() == "none" else as_entry(written)


OneFunction = Annotated[FunctionEntry | None, BeforeValidator(_optional_entry)]
Constraints = Annotated[
    tuple[Annotated[FunctionEntry, BeforeValidator(as_entry)], ...] | None,
    BeforeValidator(_as_entries),
]
Objective = Annotated[str | FunctionEntry, PlainValidator(_objective), PlainSerializer(as_json)]

"""What settings are made of: the base class, a described key, and the types of its values."""

from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
)
from pydantic.fields import FieldInfo

from fabcn.config.values import as_ordered, quantity, whole


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def key(default: object, description: str, symbol: str = "", unit: str = "") -> Any:
    """A setting. The part of `description` before a colon or full stop labels axes."""
    extra = {"symbol": symbol, "unit": unit}
    return Field(default, description=description, json_schema_extra=dict(extra))


class Naming(NamedTuple):
    label: str
    symbol: str
    unit: str


def naming(field: FieldInfo) -> Naming:
    """How figures and tables refer to a setting."""
    assert isinstance(field.json_schema_extra, dict)
    label = str(field.description).replace(".", ":").split(":")[0]
    return Naming(label, *(str(field.json_schema_extra[name]) for name in ("symbol", "unit")))


def in_unit(unit: str = "") -> BeforeValidator:
    """Reads a number that may be written with a unit of this kind."""
    return BeforeValidator(partial(quantity, unit=unit))


def one_or_several(item: object) -> PlainValidator:
    """Reads one number as itself, and several as a tuple."""
    adapter: Callable[[], TypeAdapter[tuple[float, ...]]]
    adapter = cache(lambda: TypeAdapter(Several[item]))  # type: ignore[valid-type]

    def read(written: object) -> float | tuple[float, ...]:
        values = adapter().validate_python(written)
        return values[0] if len(values) == 1 else values

    return PlainValidator(read)


def _lower(written: object) -> object:
    return written.lower() if isinstance(written, str) else written


WHOLE = BeforeValidator(whole)
ANY_CASE = BeforeValidator(_lower)
AS_IT_IS = PlainSerializer(lambda value: value)  # for a value of more than one type

Item = TypeVar("Item")
Several = Annotated[tuple[Item, ...], Field(min_length=1), BeforeValidator(as_ordered)]

Number = Annotated[float, in_unit()]
Positive = Annotated[float, Field(gt=0), in_unit()]
NonNegative = Annotated[float, Field(ge=0), in_unit()]
Fraction = Annotated[float, Field(gt=0, le=1), in_unit()]
Count = Annotated[int, Field(ge=1), WHOLE]
Index = Annotated[int, Field(ge=0, le=2**62), WHOLE]

"""A job's settings, as JSON. One of fabcn's objects is its fields, with its class under "$".

The run that reads such a file has written it, and none is kept with the results.
"""

import dataclasses
import json
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from fabcn.errors import StudyError
from fabcn.pipeline.storage.atomic import write_text

KIND = "$"
BUILT_IN: dict[str, Any] = {  # how to make each from its JSON value
    "tuple": tuple,
    "dict": dict,
    "path": Path,
    "range": lambda ends: range(*ends),
    "complex": complex,
    "array": lambda parts: np.array(parts["items"], parts["dtype"]).reshape(parts["shape"]),
}


def write_settings(path: Path, settings: object) -> Path:
    write_text(path, json.dumps(_plain(settings)) + "\n", durable=False)
    return path


def read_settings(path: Path | str) -> Any:
    try:
        return json.loads(Path(path).read_bytes(), object_hook=_object)
    except (OSError, ValueError, TypeError, ImportError, AttributeError) as error:
        raise StudyError(f"cannot read {path} ({error}); run snakemake again") from None


def _plain(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return list(map(_plain, value))
    if kind is dict and all(type(key) is str and key != KIND for key in value):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        return _plain(value.item())
    if kind.__module__.startswith("fabcn."):
        return {KIND: _name_of(kind), **_plain(_fields(value))}
    name, content = _built_in(value)
    return {KIND: name, "value": _plain(content)}


def _fields(value: Any) -> dict[str, object]:
    if dataclasses.is_dataclass(value):
        return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    if isinstance(value, str):
        return {"value": str.__str__(value)}
    return value._asdict() if isinstance(value, tuple) else dict(value)  # type: ignore[attr-defined]


def _built_in(value: object) -> tuple[str, object]:
    match value:
        case tuple():
            return "tuple", list(value)
        case dict():
            return "dict", [list(pair) for pair in value.items()]
        case Path():
            return "path", str(value)
        case range():
            return "range", [value.start, value.stop, value.step]
        case complex():
            return "complex", str(value)
        case np.ndarray():
            items, shape = value.ravel().tolist(), list(value.shape)
            return "array", {"dtype": value.dtype.str, "shape": shape, "items": items}
    raise TypeError(f"a job's settings cannot hold a {type(value).__name__}")


def _object(fields: dict[str, Any]) -> object:
    if KIND not in fields:
        return fields
    if (name := fields.pop(KIND)) in BUILT_IN:
        return BUILT_IN[name](fields["value"])
    kind = resolve_name(name) if name.startswith("fabcn.") else None
    if not (isinstance(kind, type) and _name_of(kind) == name and _holds_data(kind)):
        raise ValueError(f"{name} is none of fabcn's settings")
    if issubclass(kind, str):
        return kind(fields["value"])
    return getattr(kind, "model_construct", kind)(**fields)  # Pydantic has checked them already


def _name_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def _holds_data(kind: type) -> bool:
    is_pydantics = hasattr(kind, "model_construct")
    return dataclasses.is_dataclass(kind) or issubclass(kind, tuple | str) or is_pydantics

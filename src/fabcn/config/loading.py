"""Merges the layers of a config, and checks the result."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fabcn.config.document import NULLS, read_document
from fabcn.config.messages import explain
from fabcn.config.scenario import FILE_KEYS, overlay
from fabcn.config.schema import Config, Shared
from fabcn.errors import StudyError


def load_config(files: Iterable[Path | str], overrides: Mapping[str, Any] | None = None) -> Config:
    """The config that the files give, each over the one before, with `overrides` over them all."""
    layers = [_located(read_document(Path(file)), Path(file).parent) for file in files]
    merged: dict[str, Any] = {}
    for layer in (*layers, _located(dict(overrides or {}), Path())):
        merged = _merge(merged, layer)
    experiments = merged.pop("experiments", {})
    _validate(merged)  # first alone, so that a fault is reported where it was written
    shared = {key: value for key, value in merged.items() if key in Shared.model_fields}
    if isinstance(experiments, Mapping):
        if len({name.lower() for name in experiments}) < len(experiments):
            raise StudyError("experiments: two names differ only in case; rename one")
        experiments = {name: _merge(shared, own or {}) for name, own in experiments.items()}
    return _validate(merged | {"experiments": experiments})


def _validate(written: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(written)
    except ValidationError as error:
        raise explain(error) from None


def _merge(base: Mapping[str, Any], layer: Any) -> Any:
    if not isinstance(layer, Mapping):
        return layer
    merged = {
        **base,
        **{k: v for k, v in layer.items() if v or k not in ("scenario", "experiments")},
    }
    old, new = base.get("scenario", {}), layer.get("scenario")
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        merged["scenario"] = overlay(old, new)
    return merged


def _located(value: Any, folder: Path, key: str = "") -> Any:
    """`value`, with each file that is not in the working folder looked up in `folder`."""
    if isinstance(value, Mapping):
        return {str(name): _located(item, folder, name) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_located(item, folder, key) for item in value]
    if isinstance(value, str) and value in NULLS:  # as --config leaves them
        return None
    if isinstance(value, str) and (key in FILE_KEYS or (key == "schemes" and ".py:" in value)):
        file, colon, function = value.rpartition(":") if key == "schemes" else (value, "", "")
        places = (Path(file).expanduser(), folder / file)
        found = next((path for path in places if path.exists()), places[0])
        return f"{found}{colon}{function}"
    return value

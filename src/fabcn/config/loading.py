"""Merges the layers of a config, and checks the result."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from fabcn.config.document import read_document
from fabcn.config.messages import explain
from fabcn.config.scenario import FILE_KEYS, FORMULAS, Scenario, overlay
from fabcn.config.schema import Config, Experiment, Shared

Model = TypeVar("Model", bound=BaseModel)
Written = Mapping[str, object]


class Layer(NamedTuple):
    """Settings as they were written, and the folder in which their files may be."""

    written: Written
    folder: Path = Path()

    @classmethod
    def of_file(cls, file: Path | str) -> "Layer":
        return cls(read_document(Path(file)), Path(file).parent)


def load_config(files: Iterable[Path | str], overrides: Written | None = None) -> Config:
    """The config that the files give, each over the one before, with `overrides` over them all."""
    return merge_layers([*map(Layer.of_file, files), Layer(overrides or {})])


def merge_layers(layers: Iterable[Layer]) -> Config:
    merged: dict[str, object] = {}
    for layer in layers:
        merged = _merge(merged, _with_files_found(layer.written, layer.folder))
    experiments = merged.pop("experiments", {})
    _validate(Config, merged)  # first alone, so that a fault is reported where it was written
    shared = {key: value for key, value in merged.items() if key in Shared.model_fields}
    if isinstance(experiments, Mapping):
        experiments = {
            name: _merge(shared, own or {}) if isinstance(own or {}, Mapping) else own
            for name, own in experiments.items()
        }
    return _validate(Config, merged | {"experiments": experiments})


def load_experiment(written: Written) -> Experiment:
    """An experiment on its own, outside a config."""
    return _validate(Experiment, _merge({}, _with_files_found(written, Path())))


def load_scenario(written: Written) -> Scenario:
    return load_experiment({"scenario": written}).scenario


def _validate(model: type[Model], written: Written) -> Model:
    try:
        return model.model_validate(written)
    except ValidationError as error:
        raise explain(error, model) from None


def _merge(base: Written, layer: Written) -> dict[str, object]:
    merged = dict(base)
    for key, value in layer.items():
        if value or key not in ("scenario", "experiments"):  # an empty section changes nothing
            merged[key] = value
    old, new = base.get("scenario", {}), layer.get("scenario")
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        merged["scenario"] = overlay(old, new)
    return merged


def _with_files_found(written: Written, folder: Path) -> dict[str, object]:
    """Each file that is not in the working folder is looked up in `folder`."""

    def located(key: str, value: object) -> object:
        if key == "options" and "use" in written:  # only the user knows what they mean
            return value
        if isinstance(value, Mapping):
            return _with_files_found(value, folder)
        if isinstance(value, list | tuple):
            return [located(key, item) for item in value]
        if key in FILE_KEYS and isinstance(value, str | PathLike):
            is_formula = key == "harvester" and str(value).lower() in FORMULAS
            return value if is_formula else _found(str(value), folder)
        if key in ("schemes", "use") and isinstance(value, str) and ".py:" in value:
            file, _, function = value.rpartition(":")
            return f"{_found(file, folder)}:{function}"
        return value

    return {str(key): located(str(key), value) for key, value in written.items()}


def _found(file: str, folder: Path) -> str:
    places = (Path(file).expanduser(), folder / file)
    return str(next((path for path in places if path.exists()), places[0]))

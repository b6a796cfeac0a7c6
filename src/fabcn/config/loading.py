"""Merges the layers of a config, and checks the result."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from fabcn.config.changes import overlay
from fabcn.config.document import read_document
from fabcn.config.experiment import Config, Experiment, Shared
from fabcn.config.messages import explain
from fabcn.config.scenario import FILE_KEYS, FORMULAS, FUNCTION_KEYS, Scenario

Model = TypeVar("Model", bound=BaseModel)
Written = Mapping[str, object]


class Layer(NamedTuple):
    """Settings as they were written, and the folder in which their files may be."""

    written: Written
    folder: Path = Path()

    @classmethod
    def of_file(cls, file: Path | str) -> "Layer":
        """A folder in the study is named from there, so that the study can move to a node."""
        folder = Path(file).parent
        if folder.is_relative_to(Path.cwd()):
            folder = folder.relative_to(Path.cwd())
        return cls(read_document(Path(file)), folder)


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
    found = {str(key): value for key, value in written.items()}
    for key in ("scenario", "sweep", "assume", "at"):  # these hold scenario keys
        if isinstance(settings := found.get(key), Mapping):
            found[key] = {str(k): _setting(k, value, folder) for k, value in settings.items()}
    for key in ("experiments", "plots"):  # and these more settings, by name
        if isinstance(named := found.get(key), Mapping):
            found[key] = {
                str(name): _with_files_found(own, folder) if isinstance(own, Mapping) else own
                for name, own in named.items()
            }
    for key in found.keys() & {"schemes", "use", "model", "metrics"}:
        found[key] = _function(found[key], folder)
    return found


def _setting(key: str, value: object, folder: Path) -> object:
    if key in FUNCTION_KEYS:
        return _function(value, folder)
    if key in FILE_KEYS and isinstance(value, list | tuple):
        return [_setting(key, item, folder) for item in value]
    is_formula = key == "harvester" and str(value).lower() in FORMULAS
    if key in FILE_KEYS and isinstance(value, str | PathLike) and not is_formula:
        return _found(str(value), folder)
    return value


def _function(written: object, folder: Path) -> object:
    if isinstance(written, list | tuple):
        return [_function(item, folder) for item in written]
    if isinstance(written, Mapping):
        return _with_files_found(written, folder)
    if isinstance(written, str) and ".py:" in written:
        file, _, function = written.rpartition(":")
        return f"{_found(file, folder)}:{function}"
    return written


def _found(file: str, folder: Path) -> str:
    places = (Path(file).expanduser(), folder / file)
    return str(next((path for path in places if path.exists()), places[0]))

"""All that a user's program or config can rely on, as one statement a line.

To record a release, run tests/reference/surface/config.yaml with it in a study, and there:

    PYTHONPATH=RELEASE/src python tests/surface.py > tests/reference/surface/COMMIT.txt
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import pkgutil
import subprocess
import sys
import typing
from functools import partial
from pathlib import Path

import pandas as pd
import pydantic
import xarray as xr

import fabcn
import fabcn.cli


def library():
    for name in fabcn.__all__:
        thing = getattr(fabcn, name)
        yield f"name fabcn.{name}"
        if isinstance(thing, enum.EnumType):
            yield from (f"member {name}.{m.name} = {m.value} at {i}" for i, m in enumerate(thing))
            continue
        is_model = inspect.isclass(thing) and issubclass(thing, pydantic.BaseModel)
        yield from arguments(name, partial(thing.__init__, None) if is_model else thing)
        if inspect.isclass(thing):
            yield from attributes(name, thing)


def arguments(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    for place, one in enumerate(parameters):
        if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD):
            yield f"argument {name}({one.name}) at {place}"
        if one.kind in (one.KEYWORD_ONLY, one.POSITIONAL_OR_KEYWORD):
            yield f"argument {name}({one.name}) by name"
        if one.kind is one.VAR_KEYWORD:
            yield f"argument {name}(**)"
        if one.default is not one.empty:
            yield f"argument {name}({one.name}) is optional"
    needed = [p for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"argument {name} needs {len(needed)}"


def attributes(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("fabcn")]
    names = {key for base in ours for key in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for key in names:
        if not key.startswith(("_", "model_")):
            yield f"attribute {name}.{key}"
            if inspect.isfunction(method := getattr(kind, key, None)):
                yield from arguments(f"{name}.{key}", method)


def config_model():
    """The class of the whole config, wherever this version keeps it."""
    for module in pkgutil.walk_packages(fabcn.__path__, "fabcn."):
        if ".config." in module.name and hasattr(importlib.import_module(module.name), "Config"):
            return sys.modules[module.name].Config
    raise LookupError("fabcn has no class Config")


def keys(annotation, place="key "):
    if inspect.isclass(annotation) and issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{place}{name}"
            if isinstance(field.default, bool | int | float | str):
                default = field.default if isinstance(field.default, str) else float(field.default)
                yield f"{place}{name} = {default}"
            yield from keys(field.annotation, f"{place}{name}.")
    for part in typing.get_args(annotation):
        yield from keys(part, place)


def flags():
    def commands(*chosen):
        actions = fabcn.cli.parser(*chosen)._actions
        return next(a.choices for a in actions if isinstance(a, argparse._SubParsersAction))

    is_lazy = bool(inspect.signature(fabcn.cli.parser).parameters)
    yield from (f"flag fabcn {f}" for a in fabcn.cli.parser()._actions for f in a.option_strings)
    for name in commands():
        for action in commands(*[name][:is_lazy])[name]._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"flag fabcn {name} {flag}"


def results(study):
    folder = Path(study, "results")
    for file in [*folder.glob("[!.]*.*"), *folder.glob("[dft]*/*.*")]:
        name = file.relative_to(folder).as_posix()
        yield f"file {name}"
        if file.suffix == ".csv":
            yield from (f"column {name} {column}" for column in pd.read_csv(file))
        if file.suffix == ".nc":
            yield from variables(name, xr.load_dataset(file))


def variables(name, dataset):
    yield from (f"attribute {name} {key}" for key in dataset.attrs)
    for key, variable in dataset.variables.items():
        yield f"variable {name} {key}({', '.join(variable.dims)})"


def kept():
    """The variables that a dataset has only on request."""
    if "run" in fabcn.__all__:
        results = fabcn.run(schemes=["bcd"], seeds=1, keep=["power", "channels", "history"])
        yield from variables("kept", results)


def rules(study):
    command = [sys.executable, "-m", "snakemake", "--list-rules"]
    lines = subprocess.run(command, cwd=study, capture_output=True, text=True, check=True).stdout
    return [f"rule {line.split()[0]}" for line in lines.splitlines() if line[:1].isalpha()]


def surface(study):
    return {*library(), *keys(config_model()), *flags(), *results(study), *kept(), *rules(study)}


if __name__ == "__main__":
    print(*sorted(surface(".")), sep="\n")

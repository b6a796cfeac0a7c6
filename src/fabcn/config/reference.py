"""The typed settings as text: the tables of config/README.md, and a config in full."""

from typing import Literal, get_args, get_origin

import yaml
from pydantic import BaseModel

from fabcn.config.experiment import Config, Experiment, Shared
from fabcn.config.fields import naming
from fabcn.config.functions import FunctionEntry
from fabcn.config.metrics import MetricEntry
from fabcn.config.scenario import Scenario
from fabcn.config.schemes import SchemeEntry

SECTIONS: dict[str, type[BaseModel]] = {
    "Top level": Config,
    "An experiment": Experiment,
    "A scheme": SchemeEntry,
    "Scenario": Scenario,
    "A metric": MetricEntry,
    "A constraint, an objective, a channel function or a model": FunctionEntry,
}


def as_yaml(config: Config) -> str:
    written = as_written(config)
    return yaml.safe_dump(written, sort_keys=False, default_flow_style=None, allow_unicode=True)


def as_written(config: Config) -> dict[str, object]:
    """Every top-level setting, and what each experiment adds or changes."""
    top = config.model_dump(mode="json", exclude={"experiments"})
    experiments = {}
    for name, experiment in config.experiments.items():
        written = experiment.written()
        scenario = {k: v for k, v in written.pop("scenario").items() if v != top["scenario"][k]}
        own = {key: value for key, value in written.items() if value != top.get(key, [])}
        plots = {
            plot_name: plot.model_dump(mode="json", exclude_defaults=True)
            for plot_name, plot in experiment.plots.items()
        }
        sections = {"scenario": scenario, "plots": plots}
        experiments[name] = own | {key: value for key, value in sections.items() if value}
    return top | {"experiments": experiments}


def key_tables() -> str:
    return "\n".join(f"### {title}\n\n{key_table(model)}\n" for title, model in SECTIONS.items())


def key_table(model: type[BaseModel]) -> str:
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, field in model.model_fields.items():
        _, symbol, unit = naming(field)
        default = "" if field.is_required() else _written(field.default, unit)
        meaning = str(field.description)
        if model is Experiment and name in Shared.model_fields:
            default, meaning = "the top level's", "Applies to this experiment alone."
        if get_origin(field.annotation) is Literal:
            choices = ", ".join(f"`{choice}`" for choice in get_args(field.annotation))
            meaning += f" One of {choices}."
        key = f"`{name}` ({symbol})" if symbol else f"`{name}`"
        rows.append(f"| {key} | {default} | {meaning} |")
    return "\n".join(rows)


def _written(value: object, unit: str) -> str:
    if isinstance(value, BaseModel) or value in (None, "", (), {}):
        return ""
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    values = value if isinstance(value, tuple) else [value]
    items = [f"{item:g}" if isinstance(item, float) else str(item) for item in values]
    text = items[0] if len(items) == 1 else f"[{', '.join(items)}]"
    return f"`{text}`" if unit in ("", "rate") else f"`{text}` {unit}"

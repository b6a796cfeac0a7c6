"""The typed settings as text: the tables of config/README.md, and a config in full."""

from typing import Any, get_args

import yaml
from pydantic import BaseModel

from fabcn.config.scenario import Scenario
from fabcn.config.schema import Config, Experiment, Shared


def as_yaml(config: Config) -> str:
    """Every top-level setting, and what each experiment adds or changes."""
    top = config.model_dump(mode="json", exclude={"experiments"})

    def own(values: dict[str, Any], base: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in values.items() if value != base.get(key, {})}

    experiments = {
        name: own(
            written | {"scenario": own(written["scenario"], top["scenario"]) or top["scenario"]},
            top,
        )
        for name, written in ((name, e.written()) for name, e in config.experiments.items())
    }
    return yaml.safe_dump(
        top | {"experiments": experiments}, sort_keys=False, default_flow_style=None
    )


def key_tables() -> str:
    sections: dict[str, Any] = {
        "Top level": Config,
        "An experiment": Experiment,
        "Scenario": Scenario,
    }
    return "\n".join(f"### {title}\n\n{_table(model)}\n" for title, model in sections.items())


def _table(model: type[BaseModel]) -> str:
    rows = ["| Key | Symbol | Default | Meaning |", "|---|---|---|---|"]
    for name, field in model.model_fields.items():
        extra: Any = field.json_schema_extra
        default, meaning = _written(field.default, extra["unit"]), str(field.description)
        if model is Experiment and name in Shared.model_fields:
            default, meaning = "the top level's", "Applies to this experiment alone."
        if (choices := get_args(field.annotation)) and all(isinstance(c, str) for c in choices):
            meaning += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
        rows.append(f"| `{name}` | {extra['symbol']} | {default} | {meaning} |")
    return "\n".join(rows)


def _written(value: Any, unit: str) -> str:
    if value is None or isinstance(value, BaseModel | dict) or value == ():
        return ""
    items = [
        f"{item:g}" if isinstance(item, float) else str(item)
        for item in (value if isinstance(value, tuple) else [value])
    ]
    text = items[0] if len(items) == 1 else f"[{', '.join(items)}]"
    return f"`{text}` {'' if unit == 'rate' else unit}".strip()

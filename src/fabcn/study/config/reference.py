"""The tables of config/README.md, from the typed settings."""

from typing import Any, get_args

from pydantic import BaseModel

from fabcn.study.config.scenario import Scenario
from fabcn.study.config.schema import Config, Experiment, Shared


def key_tables() -> str:
    sections = {"Top level": Config, "An experiment": Experiment, "Scenario": Scenario}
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
    items = [f"{item:g}" if isinstance(item, float) else str(item) for item in (value if isinstance(value, tuple) else [value])]
    text = items[0] if len(items) == 1 else f"[{', '.join(items)}]"
    return f"`{text}` {'' if unit == 'rate' else unit}".strip()

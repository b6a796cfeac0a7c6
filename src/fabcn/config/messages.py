"""Turns Pydantic's errors into short messages that name the key and the fix."""

import re
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from fabcn.config.scenario import Scenario, describe
from fabcn.config.schema import Config, Experiment
from fabcn.errors import StudyError

OTHER_NAMES = {"snr": "snr_db", "sigma": "noise_power", "ppeak": "peak_power_ratio or peak_power"}
LIMITS = {
    "greater_than": "must be above {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than_equal": "must be at most {le:,g}, not {input}",
    "literal_error": "must be {expected}, not {input}",
    "too_short": "is empty; give at least one value",
    "string_type": "must be one name, not {input}",
    "dict_type": "must hold keys with values, not {input}",
    "model_type": "must hold keys with values, not {input}",
}


def explain(error: ValidationError, place: tuple[str, ...] = ()) -> StudyError:
    """The first few faults, each on a line."""
    lines: dict[str, str] = {}
    for fault in error.errors():
        path = (
            *place,
            *(str(part) for part in fault["loc"] if isinstance(part, str) and part != "[key]"),
        )
        lines.setdefault(".".join(path), _advice(path, fault))
    return StudyError("\n".join(f"{key}: {advice}" for key, advice in list(lines.items())[:5]))


def _advice(path: tuple[str, ...], fault: Any) -> str:
    if fault["type"] == "extra_forbidden":
        return _unknown_key(path, fault["input"])
    if fault["type"] in LIMITS:
        given = "nothing" if fault["input"] is None else fault["input"]
        return LIMITS[fault["type"]].format(**fault.get("ctx", {}), input=given)
    return fault["msg"].removeprefix("Value error, ")


def _unknown_key(path: tuple[str, ...], value: Any) -> str:
    *parents, name = path
    if name[:1].isdigit() and not value:
        return "a value before this has a decimal comma; write it with a point"
    in_experiment = len(parents) == 2 and parents[0] == "experiments"
    model = Experiment if in_experiment else Scenario if parents else Config
    homes: dict[Any, str] = {
        Scenario: "under scenario",
        Config: "at the top level",
        Experiment: "in an experiment",
    }
    for cutoff in (1.0, 0.7):
        for other in (model, *homes):
            if meant := _closest(name, other, cutoff):
                place = "" if other is model else f", {homes[other]}"
                return f"unknown key; did you mean {meant}{place}?"
    return "unknown key; config/README.md lists them all"


def _closest(name: str, model: type[BaseModel], cutoff: float) -> str | None:
    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text).lower()

    names = {bare(key): key for key in model.model_fields}
    if model is Scenario:
        symbols = {describe(key)[1]: key for key in model.model_fields}
        if name in symbols:  # D and d differ only in case
            return OTHER_NAMES.get(bare(name), symbols[name])
        names |= {bare(symbol): key for symbol, key in symbols.items()} | OTHER_NAMES
    return next((names[match] for match in get_close_matches(bare(name), names, 1, cutoff)), None)

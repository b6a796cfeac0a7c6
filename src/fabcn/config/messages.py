"""Turns Pydantic's errors into short messages that name the key and the fix."""

import re
from difflib import get_close_matches

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fabcn.config.experiment import Config, Experiment
from fabcn.config.functions import FunctionEntry
from fabcn.config.plot import Plot
from fabcn.config.scenario import FUNCTION_KEYS, Scenario, describe
from fabcn.config.schemes import SchemeEntry
from fabcn.errors import StudyError

MOST_FAULTS_SHOWN = 5
OTHER_NAMES = {"snr": "snr_db", "sigma": "noise_power", "ppeak": "peak_power_ratio or peak_power"}
LIMITS = {
    "greater_than": "must be above {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than_equal": "must be at most {le:,g}, not {input}",
    "literal_error": "must be {expected}, not {input}",
    "missing": "is missing",
    "too_short": "is empty; give at least one value",
    "string_type": "must be one name, not {input}",
    "dict_type": "must hold keys with values, not {input}",
    "model_type": "must hold keys with values, not {input}",
}
HOMES: dict[type[BaseModel], str] = {
    Scenario: "under scenario",
    Config: "at the top level",
    Experiment: "in an experiment",
}


def explain(error: ValidationError, root: type[BaseModel] = Config) -> StudyError:
    """The first few faults, each on a line."""
    lines: dict[str, str] = {}
    for fault in error.errors():
        path = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
        place = ".".join(path)
        if not any(other.startswith(f"{place}.") for other in lines):  # which says more
            lines.setdefault(place, _advice(path, fault, root))
    faults = [f"{place}: {advice}" if place else advice for place, advice in lines.items()]
    return StudyError("\n".join(faults[:MOST_FAULTS_SHOWN]))


def _advice(path: list[str], fault: ErrorDetails, root: type[BaseModel]) -> str:
    given = "nothing" if fault["input"] is None else fault["input"]
    if fault["type"] == "extra_forbidden":
        if path[-1][:1].isdigit() and not fault["input"]:
            return "a value before this has a decimal comma; write it with a point"
        return _unknown_key(path[-1], _model_at(path[:-1], root))
    if fault["type"] in LIMITS:
        advice = LIMITS[fault["type"]].format(**fault.get("ctx", {}), input=given)
        is_negative = isinstance(given, float) and given < 0
        if is_negative and path[-1] in ("self_interference", "estimation_error", "rician_factor"):
            advice += f"; for decibels, write {given:g} dB"
        elif is_negative and describe(path[-1]).unit == "W":
            advice += f"; for a level, write {given:g} dBm"
        return advice
    return fault["msg"].removeprefix("Value error, ")


def _model_at(path: list[str], root: type[BaseModel]) -> type[BaseModel]:
    """The settings whose keys stand at this place."""
    if not path:
        return root
    if path[0] == "experiments":
        return _model_at(path[2:], Experiment)
    if path[-1] in FUNCTION_KEYS:
        return FunctionEntry
    if path[0] == "plots":
        return Plot
    return SchemeEntry if path == ["schemes"] else Scenario


def _unknown_key(name: str, model: type[BaseModel]) -> str:
    if model is Plot and name in ("label", "labels", "legend"):
        return "unknown key; give a scheme its `label` where the experiment lists it"
    if name == "model":
        return "unknown key; a model belongs in a scheme's entry, as in {use: equal, model: m.py:f}"
    if model not in HOMES:
        meant = _closest(name, model, 0.7)
        keys = ", ".join(model.model_fields)
        return f"unknown key; did you mean {meant}?" if meant else f"unknown key; use {keys}"
    return f"unknown key; {near_miss(name, model, 0.7) or 'config/README.md lists them all'}"


def near_miss(name: str, model: type[BaseModel] = Config, likeness: float = 0.85) -> str | None:
    """The question to ask if an unknown key is much like one of ours, here or at another level."""
    for cutoff in (1.0, likeness):
        for other in (model, *HOMES):
            if meant := _closest(name, other, cutoff):
                place = "" if other is model else f", {HOMES[other]}"
                return f"did you mean {meant}{place}?"
    return None


def _closest(name: str, model: type[BaseModel], cutoff: float) -> str | None:
    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text).lower()

    names = {bare(key): key for key in model.model_fields}
    if model is Scenario:
        symbols = {describe(key).symbol: key for key in model.model_fields}
        if name in symbols:  # D and d differ only in case
            return OTHER_NAMES.get(bare(name), symbols[name])
        names |= {bare(symbol): key for symbol, key in symbols.items()} | OTHER_NAMES
    matches = get_close_matches(bare(name), names, 1, cutoff)
    return names[matches[0]] if matches else None

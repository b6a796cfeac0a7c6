"""Changes a scenario: by a later config, an experiment, a sweep or a scheme's belief."""

from collections.abc import Mapping
from typing import Any

from fabcn.config.functions import FunctionEntry, owner
from fabcn.config.scenario import ALTERNATIVES, FUNCTION_KEYS, Scenario


def overlay(base: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    """`base` with `changes`. Setting one of several alternatives unsets the others."""
    chosen = {name for name, value in changes.items() if value is not None}
    unset = [name for names in ALTERNATIVES if chosen & set(names) for name in names]
    taps = str({**base, **changes}.get("channel_domain")).lower() == "taps"
    if "response_bank" in chosen or ("channel_file" in chosen and not taps):
        unset.append("subcarriers")
    before, after = (str(s.get("harvester")).lower() for s in (base, {**base, **changes}))
    if before != after and before in ("logistic", "rational"):  # each has parameters of its own
        unset.append("harvester_parameters")
    return {**base, **dict.fromkeys(unset), **changes}


def checked_changes(written: Mapping[str, object]) -> dict[str, object]:
    """Some scenario keys, each read and checked as in a scenario."""
    checked = Scenario.model_validate(dict(written))
    return {name: getattr(checked, name) for name in written}


def changed(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """The scenario with `changes`, which must have been checked. Some may be like `radar.limit`."""
    values: dict[str, Any] = overlay(dict(scenario), changes)
    options = {name: values.pop(name) for name in changes if owner(name)}
    if values["constraints"]:
        values["constraints"] = tuple(own.with_options(options) for own in values["constraints"])
    for name in FUNCTION_KEYS:
        if isinstance(values[name], FunctionEntry):
            values[name] = values[name].with_options(options)
    return scenario.model_copy(update=values)

"""The sensitivity study's experiments: the headline claims, under each open convention."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fabcn.config.scenario import Scenario, overlay
from fabcn.config.schema import Config, Experiment
from fabcn.paper.statements import claims

ALTERNATIVES: dict[str, tuple[Any, ...]] = {
    "rate_unit": ("nat", "bit"),
    "delay_decay": (0.5, 1.0, 2.0),
    "unsolved": ("zero", "skip"),
    "half_duplex_start": ("slots", "devices"),
}


class Variant(NamedTuple):
    unsolved: str
    experiments: dict[str, Experiment]


def variants(config: Config) -> dict[str, Variant]:
    """The config as it is, and with each alternative to one of its settings."""
    base = {
        name: _headline_part(name, experiment)
        for name, experiment in config.experiments.items()
        if any(claim.headline for claim in claims(name))
    }
    result = {"as configured": Variant(config.unsolved, base)}
    current = dict(config.scenario) | {"unsolved": config.unsolved}
    for key, values in ALTERNATIVES.items():
        for value in (value for value in values if value != current[key]):
            if key == "unsolved":
                result[f"{key}: {value}"] = Variant(value, base)
            else:
                changed = {name: _changed(e, {key: value}) for name, e in base.items()}
                result[f"{key}: {value}"] = Variant(config.unsolved, changed)
    return result


def _headline_part(name: str, experiment: Experiment) -> Experiment:
    """The experiment at the one grid point, and with the schemes, that its headline claims use."""
    headline = [claim for claim in claims(name) if claim.headline]
    sweep = dict(experiment.sweep)
    for key, quoted in headline[0].at.items():
        if key in sweep:
            sweep[key] = tuple(v for v in sweep[key] if v in (quoted, (quoted,))) or sweep[key][:1]
    used = {scheme for claim in headline for scheme in claim.schemes}
    schemes = tuple(s for s in experiment.schemes if s in used) or experiment.schemes[:1]
    return experiment.model_copy(update={"sweep": sweep, "schemes": schemes, "figure": "sweep"})


def _changed(experiment: Experiment, changes: Mapping[str, Any]) -> Experiment:
    scenario = Scenario.model_construct(**overlay(dict(experiment.scenario), changes))
    return experiment.model_copy(update={"scenario": scenario})

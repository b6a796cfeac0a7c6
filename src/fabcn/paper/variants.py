"""The sensitivity study's experiments: the headline claims, under each open convention."""

from dataclasses import dataclass, field, replace
from typing import cast

from fabcn.config.changes import changed
from fabcn.config.experiment import Config, Experiment
from fabcn.paper.printed import Claim, claims


@dataclass(frozen=True)
class Convention:
    """One way to read the paper."""

    scenario: dict[str, object] = field(default_factory=dict)
    unsolved: str = ""
    more_energy: float = 0  # joules on top of every stated E_min

    def differs_from(self, config: Config) -> bool:
        if self.unsolved:
            return self.unsolved != config.unsolved
        current = dict(config.scenario)
        return not self.scenario or any(current[key] != own for key, own in self.scenario.items())

    def applied(self, experiment: Experiment) -> Experiment:
        changes, sweep = dict(self.scenario), dict(experiment.sweep)
        if self.more_energy and "min_energy" in sweep:
            swept = cast(tuple[tuple[float, ...], ...], sweep["min_energy"])
            sweep["min_energy"] = tuple(tuple(map(self._raised, point)) for point in swept)
        elif self.more_energy:
            changes["min_energy"] = tuple(map(self._raised, experiment.scenario.min_energy))
        scenario = changed(experiment.scenario, changes)
        return experiment.model_copy(update={"scenario": scenario, "sweep": sweep})

    def restated(self, claim: Claim) -> Claim:
        """The claim, at the grid point that its stated one stands for."""
        if not isinstance(stated := claim.at.get("min_energy"), float):
            return claim
        return replace(claim, at=claim.at | {"min_energy": self._raised(stated)})

    def _raised(self, energy: float) -> float:
        return float(f"{energy + self.more_energy:.12g}")  # so that 10 uJ + 5 uJ equals 15 uJ


SCENARIO_CHOICES = {
    "rate_unit": ("nat", "bit"),
    "delay_decay": (0.5, 1.0, 2.0),
    "half_duplex_start": ("slots", "devices"),
}
MORE_ENERGY = "min_energy: 5 uJ more"
CONVENTIONS = {
    "as configured": Convention(),
    **{
        f"{key}: {value}": Convention({key: value})
        for key, values in SCENARIO_CHOICES.items()
        for value in values
    },
    **{f"unsolved: {value}": Convention(unsolved=value) for value in ("zero", "skip")},
    MORE_ENERGY: Convention(more_energy=5e-6),
}


def variants(config: Config) -> dict[str, dict[str, Experiment]]:
    """The experiments of the config as it is, and under each other convention."""
    base = {
        name: _headline_part(name, experiment)
        for name, experiment in config.experiments.items()
        if any(claim.headline for claim in claims(name))
    }
    return {
        label: {name: convention.applied(experiment) for name, experiment in base.items()}
        for label, convention in CONVENTIONS.items()
        if convention.differs_from(config)
    }


def _headline_part(name: str, experiment: Experiment) -> Experiment:
    """The experiment at the one grid point, and with the schemes, that its headline claims use."""
    headline = [claim for claim in claims(name) if claim.headline]
    used = {scheme for claim in headline for scheme in claim.schemes}
    schemes = tuple(entry for entry in experiment.schemes if entry.name in used)
    schemes = schemes or experiment.schemes[:1]
    sweep = experiment.sweep_for(schemes, experiment.sweep)
    for key, quoted in headline[0].at.items():
        if key in sweep:
            there = tuple(value for value in sweep[key] if value in (quoted, (quoted,)))
            sweep[key] = there or sweep[key][:1]
    only_numbers = {"figure": "sweep", "plots": {}, "keep": ()}
    return experiment.model_copy(update={"sweep": sweep, "schemes": schemes, **only_numbers})

"""The paper's figures and statements, from paper.yaml."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import yaml

from fabcn.config.experiment import Experiment
from fabcn.config.functions import as_json
from fabcn.config.scenario import Scenario
from fabcn.paper.quantities import QUANTITIES
from fabcn.solvers.options import Options

PAPER_FILE = Path(__file__).with_name("paper.yaml")
PER_HERTZ = ("nat", "bit")  # the values of rate_unit that the paper can have meant
LEFT_OPEN = {"rate_unit", "delay_decay", "frame_duration", *Options.__dataclass_fields__}

Point = dict[str, float | list[float]]


@dataclass(frozen=True)
class Claim:
    """paper.yaml explains the fields."""

    experiment: str
    statement: str
    rule: str
    at: Point = field(default_factory=dict)
    printed: str = ""
    rounding: float = 0.0
    quantity: str = "throughput"
    scheme: str | list[str] = "bcd"
    over: str = ""
    along: str = ""
    headline: bool = False

    @property
    def schemes(self) -> list[str]:
        """All that it needs."""
        own = self.scheme if isinstance(self.scheme, list) else [self.scheme]
        others = [self.over, QUANTITIES[self.quantity].against]
        return own + [name for name in others if name]


@dataclass(frozen=True)
class Powers:
    """The powers that the paper quotes at a grid point, in W, strongest first."""

    at: Point
    values: list[float]


@dataclass(frozen=True)
class PaperFigure:
    claims: list[Claim]
    swept: list[str]
    powers: list[Powers]
    scenario: dict[str, object] = field(default_factory=dict)
    together: str = ""


@cache
def figures() -> dict[str, PaperFigure]:
    """By the name of the experiment that reproduces each."""
    document = yaml.load(PAPER_FILE.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    found = {}
    for name, entry in document.items():
        own_claims = [Claim(name, **claim) for claim in entry.pop("claims")]
        powers = [Powers(**quoted) for quoted in entry.pop("powers", [])]
        found[name] = PaperFigure(own_claims, powers=powers, **entry)
    return found


def claims(experiment: str | None = None) -> list[Claim]:
    """The claims about one experiment, or all of them."""
    every = [claim for figure in figures().values() for claim in figure.claims]
    return [claim for claim in every if experiment in (None, claim.experiment)]


def needs(experiment: str) -> tuple[str, ...]:
    """What the experiment's dataset must keep, for the claims about it."""
    kept = [name for claim in claims(experiment) for name in QUANTITIES[claim.quantity].keep]
    return tuple(dict.fromkeys(kept))


def departures(name: str, experiment: Experiment) -> dict[str, object]:
    """The settings of an experiment that are not those of the paper's figure."""
    figure = figures()[name]
    theirs = dict(Scenario.model_validate(figure.scenario))
    ours = {key: (value,) for key, value in experiment.scenario} | experiment.sweep
    changed: dict[str, object] = {}
    for key, values in ours.items():
        is_theirs = values in ((theirs.get(key),), (None,))
        if not is_theirs and not (key in experiment.sweep and key in figure.swept):
            changed[key] = as_json(values[0] if len(values) == 1 else values)
    claimed = {scheme for claim in figure.claims for scheme in claim.schemes}
    for entry in experiment.schemes:
        if entry.name in claimed:
            changed |= {f"{entry.name}.{key}": as_json(v) for key, v in entry.options.items()}
            if entry.model:
                changed[f"{entry.name} has the model"] = entry.model.name
            if entry.assume:
                changed[f"{entry.name} assumes"] = as_json(entry.assume)
    return changed


def is_comparable(name: str, experiment: Experiment) -> bool:
    """Whether this is one of the paper's figures, changed at most in what the paper leaves open."""
    if name not in figures() or experiment.scenario.rate_unit not in PER_HERTZ:
        return False
    return {key.rpartition(".")[2] for key in departures(name, experiment)} <= LEFT_OPEN

"""The paper's statements, from paper.yaml."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from fabcn.config.scenario import Scenario
from fabcn.solvers.options import Options

PAPER_FILE = Path(__file__).with_name("paper.yaml")
LEFT_OPEN = {"rate_unit", "delay_decay", "frame_duration", *Options.__dataclass_fields__}


class Claim(NamedTuple):
    experiment: str
    statement: str
    rule: str
    at: dict[str, Any]
    printed: str = ""
    rounding: float = 0.0
    quantity: str = "throughput"
    scheme: Any = "bcd"
    over: str = ""
    along: str = ""
    headline: bool = False

    @property
    def schemes(self) -> list[str]:
        """All that it needs."""
        own = self.scheme if isinstance(self.scheme, list) else [self.scheme]
        return own + [self.over] * bool(self.over) + ["optimal"] * (self.quantity == "shortfall")


@cache
def _paper() -> dict[str, Any]:
    return yaml.load(PAPER_FILE.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def claims(experiment: str | None = None) -> list[Claim]:
    """The claims about one experiment, or all of them."""
    return [
        Claim(name, **{"at": {}} | claim)
        for name, entry in _paper().items()
        for claim in entry["claims"]
        if experiment in (None, name)
    ]


def quoted_powers(experiment: str) -> list[dict[str, Any]]:
    return _paper()[experiment].get("powers", [])


def departures(name: str, experiment: dict[str, Any]) -> dict[str, Any]:
    """The settings of a written experiment that are not those of the paper's figure."""
    figure = _paper()[name]
    theirs = Scenario().model_dump(mode="json") | figure.get("scenario", {})
    swept = {key: v[0] if len(v) == 1 else v for key, v in experiment.get("sweep", {}).items()}
    return {
        key: value
        for key, value in (experiment["scenario"] | swept).items()
        if value not in (theirs[key], None) and not (key in swept and key in figure["swept"])
    }


def is_comparable(name: str, experiment: dict[str, Any]) -> bool:
    """Whether this is one of the paper's figures, changed at most in what the paper leaves open."""
    return name in _paper() and departures(name, experiment).keys() <= LEFT_OPEN

"""The paper's statements, from paper.yaml."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

PAPER_FILE = Path(__file__).with_name("paper.yaml")


class Claim(NamedTuple):
    experiment: str
    statement: str
    rule: str
    at: dict[str, Any]
    printed: str = ""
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
    return _paper().get(experiment, {}).get("powers", [])

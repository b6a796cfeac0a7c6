"""The names of the intermediate files. A name says all that determines its file."""

from pathlib import Path
from typing import NamedTuple

from fabcn.study.digests import KEY_PATTERN

METHODS_PATTERN = f"{KEY_PATTERN}(?:-{KEY_PATTERN})*"
SEEDS_PATTERN = r"\d+-\d+"


class Block(NamedTuple):
    """One solver job and its file: some methods, at one grid point, on consecutive seeds."""

    point: str
    methods: tuple[str, ...]
    seeds: range
    dropped: tuple[str, ...] = ()  # methods of its name that a config without them did not solve

    @classmethod
    def named(cls, point: str, methods: str, seeds: str) -> "Block":
        return cls(point, tuple(methods.split("-")), parse_span(seeds))

    def path(self, results: Path) -> Path:
        return results / "solves" / self.point / f"{'-'.join(self.methods)}_{span(self.seeds)}.npz"

    @property
    def held(self) -> list[str]:
        return [method for method in self.methods if method not in self.dropped]


def channel_path(source: str, seeds: range, results: Path) -> Path:
    return results / "channels" / source / f"{span(seeds)}.npz"


def span(seeds: range) -> str:
    return f"{seeds[0]}-{seeds[-1]}"


def parse_span(text: str) -> range:
    first, last = text.split("-")
    return range(int(first), int(last) + 1)

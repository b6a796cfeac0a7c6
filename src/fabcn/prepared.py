"""An experiment, checked and ready to solve. `fabcn.run` and the workflow both start here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fabcn.config.experiment import KEEPABLE, Experiment
from fabcn.figures import presets
from fabcn.paper.printed import needs
from fabcn.study.dataset.metadata import layout_of
from fabcn.study.dataset.writing import Layout, Tag
from fabcn.study.keys import method_key, point_key
from fabcn.study.scenarios.grid import Point, grid
from fabcn.study.scenarios.unused import warn_of_unused

Rekeying = Callable[[str, list[Path]], str]  # counts in what these files of the user's have opened


@dataclass(frozen=True)
class Prepared:
    name: str
    experiment: Experiment  # with all that its figure and the paper's claims need in `keep`
    points: list[Point]
    current_key: Rekeying

    @classmethod
    def of(
        cls, name: str, experiment: Experiment, current_key: Rekeying = lambda key, files: key
    ) -> "Prepared":
        points = grid(experiment)
        devices = [point.network.source.devices for point in points]
        presets.check(experiment, [point.scenario for point in points], devices)
        wanted = {*experiment.keep, *presets.KINDS[experiment.figure].keep, *needs(name)}
        keep = tuple(part for part in KEEPABLE if part in wanted)
        return cls(name, experiment.model_copy(update={"keep": keep}), points, current_key)

    def warn(self, place: str = "") -> None:
        warn_of_unused(self.experiment, self.points, place)

    @cached_property
    def point_keys(self) -> list[str]:
        return [self.current_key(point_key(p.network), p.network.files) for p in self.points]

    @cached_property
    def method_keys(self) -> list[dict[str, str]]:
        """At each point, by the scheme's name."""
        return [
            {name: self.current_key(method_key(m), m.files) for name, m in point.methods.items()}
            for point in self.points
        ]

    def keyed_points(self) -> Iterator[tuple[Point, str, dict[str, str]]]:
        return zip(self.points, self.point_keys, self.method_keys)

    def layout(self) -> Layout:
        layout = layout_of(self.name, self.experiment, self.points)
        methods = [[keys[name] for keys in self.method_keys] for name in layout.schemes]
        dims, shape = tuple(layout.swept), layout.shape
        points = np.reshape(self.point_keys, shape)
        tags = {
            "point_key": Tag("names the grid point's intermediate files", dims, points),
            "method_key": Tag(
                "names the scheme in the intermediate files",
                ("scheme", *dims),
                np.reshape(methods, (len(methods), *shape)),
            ),
        }
        return replace(layout, tags=tags)

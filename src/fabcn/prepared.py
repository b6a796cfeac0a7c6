"""An experiment, checked and ready to solve. `fabcn.run` and the workflow both start here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fabcn.config.experiment import KEEPABLE, Experiment
from fabcn.errors import StudyError
from fabcn.figures import presets
from fabcn.paper.printed import needs
from fabcn.study.dataset.metadata import layout_of
from fabcn.study.dataset.writing import Layout, Tag
from fabcn.study.keys import method_key, point_key
from fabcn.study.scenarios.grid import Point, grid
from fabcn.study.scenarios.trial import check_variable
from fabcn.study.scenarios.unused import warn_of_unused


@dataclass(frozen=True)
class Prepared:
    name: str
    experiment: Experiment  # with all that its figure and the paper's claims need in `keep`
    points: list[Point]

    @classmethod
    def of(cls, name: str, experiment: Experiment) -> "Prepared":
        points = grid(experiment)
        devices = [point.network.source.devices for point in points]
        presets.check(experiment, [point.scenario for point in points], devices)
        for plot_name, plot in experiment.plots.items():
            try:
                for variable in plot.y:
                    check_variable(variable, (p.network for p in points), experiment.first_seed)
            except StudyError as error:
                raise StudyError(f"plots.{plot_name}.y: {error}") from None
        wanted = {*experiment.keep, *presets.KINDS[experiment.figure].keep, *needs(name)}
        keep = tuple(part for part in KEEPABLE if part in wanted)
        return cls(name, experiment.model_copy(update={"keep": keep}), points)

    def warn(self, place: str = "") -> None:
        warn_of_unused(self.experiment, self.points, place)

    @cached_property
    def point_keys(self) -> list[str]:
        return [point_key(point.network) for point in self.points]

    @cached_property
    def method_keys(self) -> list[dict[str, str]]:
        """At each point, by the scheme's name."""
        return [{name: method_key(m) for name, m in point.methods.items()} for point in self.points]

    def keyed_points(self) -> Iterator[tuple[Point, str, dict[str, str]]]:
        return zip(self.points, self.point_keys, self.method_keys)

    def layout(self) -> Layout:
        layout = layout_of(self.name, self.experiment, self.points)
        methods = [[keys[name] for keys in self.method_keys] for name in layout.schemes]
        dims, shape = tuple(layout.swept), layout.shape
        points = np.reshape(self.point_keys, shape)
        tags = {
            "point_key": Tag("names the grid point in the intermediate files", dims, points),
            "method_key": Tag(
                "names the scheme in the intermediate files",
                ("scheme", *dims),
                np.reshape(methods, (len(methods), *shape)),
            ),
        }
        return replace(layout, tags=tags)

"""An experiment, checked and ready to solve. `fabcn.run` and the workflow both start here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fabcn.analysis.metrics import METRICS
from fabcn.config.experiment import KEEPABLE, Experiment
from fabcn.errors import StudyError
from fabcn.figures import presets
from fabcn.model.channels import LINKS
from fabcn.paper.printed import needs
from fabcn.study.dataset.channels import DISTANCES
from fabcn.study.dataset.metadata import layout_of
from fabcn.study.dataset.optima import REFERENCES
from fabcn.study.dataset.writing import Layout, Tag
from fabcn.study.keys import method_key, point_key
from fabcn.study.scenarios.grid import Point, grid
from fabcn.study.scenarios.trial import check_variable
from fabcn.study.scenarios.unused import warn_of_unused
from fabcn.study.solutions.records import PRICE, SLACK, VARIABLES

TAKEN_NAMES = {  # by a dataset's variables and dimensions, and by the columns of a table
    *(*METRICS, *VARIABLES, *REFERENCES, *DISTANCES),
    *("scheme", "seed", "device", "user", "subcarrier", "antenna", "receive_antenna", "iteration"),
    *("tag", "point_key", "method_key", "conditions", "problem", "rows", "legacy_user", "unit"),
    *(f"{link}_{part}" for link in LINKS for part in ("real", "imag")),
}
TAKEN_STARTS = (PRICE, SLACK, "decision_", "extra_", "rejected_")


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
        _check_variables(experiment, points)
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


def _check_variables(experiment: Experiment, points: list[Point]) -> None:
    """Before any solve: that a metric's name is free, and that a plotted price or slack exists."""
    for name in (entry.name for entry in experiment.metrics):
        is_taken = name in {*TAKEN_NAMES, *experiment.sweep} or name.startswith(TAKEN_STARTS)
        if is_taken or not name.isidentifier():
            raise StudyError(f"metrics: the name {name} is taken, or is no word; give another name")
    has_model = any(entry.model for entry in experiment.schemes)  # which may add any slack
    for name, plot in experiment.plots.items():
        try:
            for variable in (one for one in plot.y if not (has_model and one.startswith(SLACK))):
                check_variable(variable, (point.network for point in points), experiment.first_seed)
        except StudyError as error:
            raise StudyError(f"plots.{name}.y: {error}") from None

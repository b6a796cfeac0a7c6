"""The config: a scenario, and the experiments to run on it."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_serializer,
    field_validator,
)

from fabcn.config.fields import WHOLE, Count, Index, Settings, key
from fabcn.config.functions import as_json, owner
from fabcn.config.metrics import Metrics
from fabcn.config.plot import Plot
from fabcn.config.scenario import Scenario, functions_in
from fabcn.config.schemes import SchemeEntry, Schemes
from fabcn.config.sweep import Sweep, checked_sweep
from fabcn.config.values import as_list, whole
from fabcn.errors import check_name
from fabcn.solvers.backends import BACKENDS, DEFAULT_BACKEND

T = TypeVar("T")

MOST_SEEDS = 100_000
RESERVED_NAMES = ("claims", "cross_check", "sensitivity")
KEEPABLE = ("power", "channels", "history", "prices", "slack", "decision")


def _backend(name: str) -> str:
    check_name("backend", name, BACKENDS)
    return name


def _points_per_job(written: object) -> int | str:
    if str(written).lower() == "auto":
        return "auto"
    with suppress(ValueError):
        if (number := whole(written)) >= 1:
            return number
    raise ValueError(f"must be auto, or a whole number from 1, not {written}")


def _file_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}", name):
        raise ValueError("is not a safe file name; use up to 80 letters, digits, _, - and dots")
    if name.lower().endswith(".wide"):
        raise ValueError("would clash with the tables for LaTeX; choose a name without .wide")
    return name


def _experiment_name(name: str) -> str:
    if name.lower() in RESERVED_NAMES:
        raise ValueError("is the name of one of the workflow's own tables; choose another")
    return _file_name(name)


def _differ_beyond_case(named: dict[str, object]) -> dict[str, object]:
    if len({name.lower() for name in named}) < len(named):
        raise ValueError("two names differ only in case; rename one")
    return named


def _keep(written: object) -> list[str]:
    names = [] if written is None else as_list(written)
    for name in names:
        check_name("thing to keep", name, KEEPABLE)
    return [name for name in KEEPABLE if name in names]


Plots = dict[
    Annotated[str, AfterValidator(_file_name)],
    Annotated[Plot, BeforeValidator(lambda written: {} if written is None else written)],
]


class Shared(Settings):
    """Keys of the top level, which an experiment inherits unless it sets its own."""

    seeds: Annotated[int, Field(ge=1, le=MOST_SEEDS), WHOLE] = key(
        100, "The number of channel realisations."
    )
    first_seed: Index = key(0, "The realisations are `first_seed` to `first_seed + seeds - 1`.")
    backend: Annotated[str, AfterValidator(_backend)] = key(DEFAULT_BACKEND, "`native` or `cvxpy`.")
    scenario: Scenario = key(Scenario.model_construct(), "The scenario keys below.")


class Experiment(Shared):
    """A grid of scenarios, and the schemes to solve on it."""

    schemes: Annotated[Schemes, Field(validate_default=True)] = key(
        ("optimal", "bcd", "equal", "half_duplex_bcd"), "Names of schemes, or the entries below."
    )
    metrics: Metrics = key(
        (), "Further numbers to work out from each solve; see the entries below."
    )
    sweep: Sweep = key(
        {},
        "For each scenario key, `scheme.option` or `function.option` to vary, a list or a range. "
        "The grid has every combination.",
    )
    keep: Annotated[tuple[str, ...], BeforeValidator(_keep)] = key(
        (),
        "More to hold in the dataset: any of `power`, `channels`, `history`, `prices`, `slack` "
        "and `decision`.",
    )
    figure: str = key("sweep", "What the figure and the table show.")
    plots: Annotated[Plots, AfterValidator(_differ_beyond_case)] = key(
        {}, "More figures from the same solves, by name."
    )

    @field_validator("sweep", mode="plain")
    @classmethod
    def _check_sweep(cls, written: object, info: ValidationInfo) -> Sweep:
        if not {"scenario", "schemes", "metrics"} <= set(
            info.data
        ):  # which have faults of their own
            return {}
        return checked_sweep(
            written, *(info.data[key] for key in ("scenario", "schemes", "metrics"))
        )

    @field_serializer("sweep")
    def _write_sweep(self, sweep: Sweep) -> object:
        return as_json(sweep)

    @property
    def seed_range(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.sweep.values()))

    @property
    def size(self) -> int:
        """The number of grid points."""
        return math.prod(self.shape)

    @property
    def functions(self) -> set[str]:
        """The names of all but its schemes, whether true, swept or assumed."""
        places: list[object] = [
            self.scenario,
            self.sweep,
            *(entry.assume for entry in self.schemes),
        ]
        places += [self.metrics, *(entry.model for entry in self.schemes)]
        return {entry.name for entry in functions_in(places)}

    def scheme_of(self, key: str) -> str:
        """The scheme whose option a swept key is. Empty for a key that changes the problem."""
        return "" if owner(key) in self.functions else owner(key)

    def sweep_for(self, schemes: Iterable[SchemeEntry], swept: Mapping[str, T]) -> dict[str, T]:
        """`swept`, without the options of any scheme but these."""
        chosen = self.model_copy(update={"schemes": tuple(schemes)})
        owners = {"", *chosen.functions, *(entry.name for entry in chosen.schemes)}
        return {key: values for key, values in swept.items() if owner(key) in owners}

    def written(self) -> dict[str, Any]:
        """Every setting that its dataset depends on, in a form that reads back."""
        left_out = {"plots"} if self.sweep else {"plots", "sweep"}
        return self.model_dump(mode="json", exclude=left_out)


Experiments = dict[Annotated[str, AfterValidator(_experiment_name)], Experiment]


class Config(Shared):
    seeds_per_job: Count = key(
        100, "Realisations of a grid point in one solver job. The numbers do not depend on it."
    )
    points_per_job: Annotated[int | str, PlainValidator(_points_per_job)] = key(
        "auto",
        "Grid points in one solver job. With `auto`, a small run has a job for each point, and a "
        "large one, or any on a cluster, is packed by time. The numbers do not depend on it.",
    )
    unsolved: Literal["zero", "skip"] = key(
        "zero",
        "How a mean counts a realisation without an allocation. Under an objective with costs, "
        "`zero` stands for its worst possible value.",
    )
    experiments: Annotated[Experiments, AfterValidator(_differ_beyond_case)] = key(
        {}, "Experiments by name."
    )

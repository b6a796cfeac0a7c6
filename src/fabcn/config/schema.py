"""The config: a scenario, and the experiments to run on it."""

import math
import re
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, TypeAdapter, ValidationError, model_validator

from fabcn.config.scenario import Count, Index, Scenario, Settings, integer, key, several
from fabcn.solvers.solve import BACKENDS, DEFAULT_BACKEND, SCHEMES, check_name

MOST_SEEDS = 100_000
MOST_SCHEMES = 20  # their keys make up a file name
RESERVED_NAMES = ("claims", "cross_check", "sensitivity")

Kind = Literal["sweep", "power", "region", "convergence", "gap", "gains", "waveform"]
GAINS = (
    ("optimal", "half_duplex_optimal"),
    ("bcd", "half_duplex_bcd"),
    ("optimal", "equal_full_power"),
    ("bcd", "equal"),
)


def optimum_of(scheme: str) -> str | None:
    """The scheme that gives this one's optimality gap."""
    if scheme == "single_device":  # it solves another problem
        return None
    return "half_duplex_optimal" if scheme in SCHEMES and SCHEMES[scheme].half_duplex else "optimal"


def scheme_label(scheme: str) -> str:
    """The name in every output: for `file.py:function`, the function's."""
    return scheme.rpartition(":")[2]


def _scheme(name: str) -> str:
    if name not in SCHEMES and not re.fullmatch(r".+\.py:\w+", name):
        if ".py" in name or ":" in name:
            raise ValueError(f"write your own scheme as file.py:function, not {name}")
        check_name("scheme", name, SCHEMES)
    return name


def _schemes(names: tuple[str, ...]) -> tuple[str, ...]:
    own = [name for name in names if name not in SCHEMES]
    names = tuple(dict.fromkeys([*names, *["optimal"] * bool(own)]))  # to give their gap
    labels = [*SCHEMES, *map(scheme_label, dict.fromkeys(own))]
    if clash := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"two schemes are called {clash[0]}; rename your function")
    if len(names) > MOST_SCHEMES:
        raise ValueError(f"an experiment takes at most {MOST_SCHEMES} schemes; split it in two")
    return names


def _backend(name: str) -> str:
    check_name("backend", name, BACKENDS)
    return name


def _name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}", name):
        raise ValueError("is not a safe file name; use up to 80 letters, digits, _, - and dots")
    if name.lower() in RESERVED_NAMES:
        raise ValueError("is the name of one of the workflow's own tables; choose another")
    return name


@cache
def _values_of(name: str) -> TypeAdapter[Any]:
    field = Scenario.model_fields[name]
    item: Any = Annotated[(field.annotation, *field.metadata, None)]
    values: Any = dict[str, several(item)]  # type: ignore[misc]
    return TypeAdapter(values)


def _sweep(written: Any) -> dict[str, tuple[Any, ...]]:
    """Each key's values, checked like the key itself, sorted, and without repeats."""
    if not written or not isinstance(written, dict):
        raise ValueError(
            "must give values for scenario keys, as in {snr_db: [10, 20]}; or remove it"
        )
    sweep = {}
    for name, values in written.items():
        if name not in Scenario.model_fields:
            error: Any = {"type": "extra_forbidden", "loc": (name,), "input": values}
            raise ValidationError.from_exception_data("sweep", [error])
        if values is None or values == []:
            raise ValueError(f"{name} has no values; give at least one, or remove it")
        checked = _values_of(name).validate_python({name: values})[name]
        sweep[name] = tuple(sorted(set(checked), key=lambda value: (value is not None, value)))
    return sweep


Seeds: Any = integer(ge=1, le=MOST_SEEDS)
Schemes: Any = Annotated[several(Annotated[str, AfterValidator(_scheme)]), AfterValidator(_schemes)]


class Shared(Settings):
    """Keys of the top level, which an experiment inherits unless it sets its own."""

    seeds: Seeds = key(100, "The number of channel realisations.")
    first_seed: Index = key(0, "The realisations are `first_seed` to `first_seed + seeds - 1`.")
    backend: Annotated[str, AfterValidator(_backend)] = key(DEFAULT_BACKEND, "`native` or `cvxpy`.")
    scenario: Scenario = key(Scenario.model_construct(), "The scenario keys below.")


class Experiment(Shared):
    """A grid of scenarios, and the schemes to solve on it."""

    schemes: Schemes = key(
        ("optimal", "bcd", "equal", "half_duplex_bcd"),
        "Names of schemes, or `file.py:function` for your own, which also adds `optimal`.",
    )
    sweep: Annotated[dict[str, tuple[Any, ...]], BeforeValidator(_sweep)] = key(
        {}, "For each scenario key to vary, a list or a range. The grid has every combination."
    )
    figure: Kind = key("sweep", "What the figure and the table show.")

    @model_validator(mode="after")
    def _suits_its_figure(self) -> Self:
        schemes = set(self.schemes)
        if self.figure == "gap" and not any(optimum_of(s) in schemes - {s} for s in schemes):
            raise ValueError("figure: gap needs a scheme beside the optimal one of its duplex mode")
        if self.figure == "gains" and not any(set(pair) <= schemes for pair in GAINS):
            raise ValueError(f"figure: gains needs one of these pairs of schemes: {GAINS}")
        if self.figure == "waveform" and any(optimum_of(s) != "optimal" for s in schemes):
            raise ValueError("figure: waveform takes neither half duplex nor single_device")
        return self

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

    def written(self) -> dict[str, Any]:
        """Every setting, in a form that reads back as this experiment."""
        return self.model_dump(mode="json", exclude=set() if self.sweep else {"sweep"})


class Config(Shared):
    seeds_per_job: Count = key(
        100, "Realisations in one solver job. The numbers do not depend on it."
    )
    unsolved: Literal["zero", "skip"] = key(
        "zero", "How a mean counts a realisation without an allocation."
    )
    experiments: dict[Annotated[str, AfterValidator(_name)], Experiment] = key(
        {}, "Experiments by name."
    )

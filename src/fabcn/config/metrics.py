"""An experiment's own metrics, each with its name, its unit and its options."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from fabcn.config.fields import in_unit, key
from fabcn.config.functions import IN_A_FILE, FunctionEntry, Use, as_entry
from fabcn.config.values import as_rate
from fabcn.errors import check_name


def _modulation(written: object) -> str:
    check_name("modulation", str(written).lower(), ("bpsk", "qpsk"))
    return str(written).lower()


BUILT_IN: dict[str, dict[str, Callable[[object], object]]] = {
    "rate_outage": {"below": as_rate},
    "bit_error_rate": {"modulation": _modulation},
}


def _use(use: object) -> Use:
    if callable(use):
        return use
    if not re.fullmatch(IN_A_FILE, str(use)):
        check_name("metric", use, [*BUILT_IN, "or file.py:function"])
    return str(use)


class MetricEntry(FunctionEntry):
    """A number for each solve, or for each of its devices. A bare function stands for `use`."""

    built_in: ClassVar[tuple[str, ...]] = tuple(BUILT_IN)
    plural: ClassVar[str] = "metrics"
    name_advice: ClassVar[str] = "; give other text as its label"

    use: Annotated[Use, PlainValidator(_use)] = key(
        ..., "`rate_outage`, `bit_error_rate`, or `file.py:function`, of `(problem, solution)`."
    )
    name: str = key("", "Its name in datasets, tables and plots; by default the function's.")
    label: str = key("", "Its name in figures.")
    unit: str = key("", "Its unit, such as `s`.")
    unsolved: Annotated[float, Field(allow_inf_nan=False), in_unit()] | None = key(
        None, "What a solve without an allocation counts as. By default it is left out."
    )

    @classmethod
    def checked_options(cls, use: Use, options: Mapping[str, object]) -> dict[str, object]:
        if not (isinstance(use, str) and use in BUILT_IN):
            return super().checked_options(use, options)
        for name in options:
            check_name("option", name, BUILT_IN[use])
        return {name: BUILT_IN[use][name](value) for name, value in options.items()}

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.use, str) and self.use in BUILT_IN


def _as_entries(written: object) -> object:
    return written if isinstance(written, list | tuple) else [] if written is None else [written]


def _named_once(entries: tuple[MetricEntry, ...]) -> tuple[MetricEntry, ...]:
    names = [entry.name for entry in entries]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two metrics are called {twice[0]}; give each its own name")
    return entries


Metrics = Annotated[
    tuple[Annotated[MetricEntry, BeforeValidator(partial(as_entry, use=_use))], ...],
    BeforeValidator(_as_entries),
    AfterValidator(_named_once),
]

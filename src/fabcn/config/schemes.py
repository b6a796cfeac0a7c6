"""An experiment's schemes, each with its name, its options and what it assumes."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, ClassVar

from pydantic import AfterValidator, BeforeValidator, PlainValidator

from fabcn.config.changes import checked_changes
from fabcn.config.fields import Several, key
from fabcn.config.functions import IN_A_FILE, FunctionEntry, OneFunction, Use, as_entry, owner
from fabcn.config.values import as_option
from fabcn.errors import check_name
from fabcn.solvers.schemes.catalogue import SCHEMES

MOST_SCHEMES = 20
CERTIFIED = ("optimal", "half_duplex_optimal")  # no scheme under a model may have these names


def _use(use: object) -> Use:
    if callable(use):
        return use
    if not isinstance(use, str):
        raise ValueError(f"must be a scheme's name, or file.py:function, not {use}")
    if use not in SCHEMES and not re.fullmatch(IN_A_FILE, use):
        if ".py" in use or ":" in use:
            raise ValueError(f"write your own scheme as file.py:function, not {use}")
        check_name("scheme", use, SCHEMES)
    return str(use)


def _assumed(written: Mapping[str, object]) -> dict[str, object]:
    """Scenario keys, and options of the scenario's functions."""
    options = {name: as_option(value) for name, value in written.items() if owner(name)}
    return checked_changes({k: v for k, v in written.items() if not owner(k)}) | options


class SchemeEntry(FunctionEntry):
    """One scheme of an experiment. A bare name stands for `use`."""

    built_in: ClassVar[tuple[str, ...]] = tuple(SCHEMES)
    plural: ClassVar[str] = "schemes"
    name_advice: ClassVar[str] = "; give other text as its label"

    use: Annotated[Use, PlainValidator(_use)] = key(
        ..., "A built-in scheme, or `file.py:function` for your own, which also adds `optimal`."
    )
    name: str = key("", "Its name in datasets and tables; by default the function's.")
    label: str = key("", "Its name in figures.")
    options: dict[str, object] = key(
        {}, "The function's keyword arguments, or a built-in scheme's options."
    )
    assume: Annotated[dict[str, object], AfterValidator(_assumed)] = key(
        {},
        "Scenario keys, or options like `radar.limit`, that it believes in. It is judged on the "
        "true scenario.",
    )
    model: OneFunction = key(
        None, "Your function that says what its decision achieves. Nothing is certified under it."
    )

    @classmethod
    def checked_options(cls, use: Use, options: Mapping[str, object]) -> dict[str, object]:
        if not (isinstance(use, str) and use in SCHEMES):
            return super().checked_options(use, options)
        for name in options:
            if not SCHEMES[use].options:
                raise ValueError(f"unknown option {name!r}; {use} has none")
            check_name("option", name, SCHEMES[use].options)
        return checked_changes(options)

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.use, str) and self.use in SCHEMES

    @property
    def half_duplex(self) -> bool:
        return self.is_built_in and SCHEMES[str(self.use)].half_duplex

    @property
    def optimum(self) -> str | None:
        """The built-in scheme that gives this one's optimality gap."""
        if self.model:
            return None
        return SCHEMES[str(self.use)].optimum if self.is_built_in else "optimal"

    @property
    def caption(self) -> str:
        """What a figure calls it."""
        if self.model and self.is_built_in and not self.label:
            traits = SCHEMES[str(self.use)]
            is_optimum = traits.optimum == self.use  # of the paper's model only
            plan = f"Paper's {traits.label.lower()}" if is_optimum else traits.label
            if self.name in (self.use, f"{self.use}_{self.model}"):
                return f"{plan} under {self.model}"
        return self.label or (SCHEMES[self.name].label if self.name in SCHEMES else self.name)


def _as_entries(written: object) -> object:
    return [written] if isinstance(written, Mapping) else written  # one entry, and no range


def _complete(written: tuple[SchemeEntry, ...]) -> tuple[SchemeEntry, ...]:
    """Each entry once, and `optimal` beside a user's scheme or model, as the baseline."""
    entries: dict[str, SchemeEntry] = {}
    for entry in written:
        if entry.model and entry.name in CERTIFIED:
            entry = entry.model_copy(update={"name": f"{entry.name}_{entry.model}"})
        first = entries.setdefault(entry.name, entry)
        if first.use != entry.use or first.model_dump() != entry.model_dump():
            raise ValueError(f"two schemes are called {entry.name}; give each its own name")
    plain = [entry for entry in written if entry.is_built_in and not entry.model]
    has_optimum = any(entry.use == "optimal" and not entry.assume for entry in plain)
    if not has_optimum and len(plain) < len(written):
        entries.setdefault("optimal", SchemeEntry(use="optimal"))
    if len(entries) > MOST_SCHEMES:
        raise ValueError(f"an experiment takes at most {MOST_SCHEMES} schemes; split it in two")
    return tuple(entries.values())


Schemes = Annotated[
    Several[Annotated[SchemeEntry, BeforeValidator(partial(as_entry, use=_use))]],
    BeforeValidator(_as_entries),
    AfterValidator(_complete),
]

"""The certified optimum that each solve is held against."""

from collections.abc import Mapping, Sequence

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Status
from fabcn.study.solutions.records import STATUSES


def optima(uses: Sequence[object], values: Mapping[str, Array]) -> Array:
    """The optimum of each solve's duplex mode, or NaN. All arrays are over (scheme, ..., seed).

    `uses` has each scheme's `use`. An optimal scheme that planned on another model has no bound,
    and one that stopped early is not `solved`. Neither gives an optimum.
    """
    is_solved = values["status"] == STATUSES.index(Status.SOLVED)
    sense = _sense(values)
    certified = np.where(is_solved & has_bound(values), sense * values["objective_value"], np.nan)

    def best_of(optimal: str | None) -> Array:
        rows = certified[[use == optimal for use in uses]]
        return sense * np.fmax.reduce(rows, axis=0, initial=np.nan)

    found = []
    for use, legacy_slot in zip(uses, values["legacy_slot_time"]):
        if isinstance(use, str) and use in SCHEMES:
            found.append(best_of(SCHEMES[use].optimum))
        else:  # a user's scheme shows its duplex mode only in its allocations
            is_half = ~np.isnan(legacy_slot).all(axis=-1, keepdims=True)
            found.append(np.where(is_half, best_of("half_duplex_optimal"), best_of("optimal")))
    return np.array(found)


def has_bound(values: Mapping[str, Array]) -> Array:
    """Whether each solve has a proven bound, as only those of a certified scheme have."""
    return ~np.isnan(values["upper_bound"]) | ~np.isnan(values["lower_bound"])


def gaps(values: Mapping[str, Array], optimum: Array) -> Array:
    """How much worse each solve is than its optimum, as a share of the optimum's size."""
    shortfall = 1 - values["objective_value"] / np.where(optimum != 0, optimum, np.nan)
    return _sense(values) * np.sign(optimum) * shortfall + 0.0  # and not -0.0


def _sense(values: Mapping[str, Array]) -> Array:
    """-1 where the objective is minimised, which a certified scheme shows by its lower bound."""
    return np.where(np.isnan(values["lower_bound"]).all(axis=0), 1, -1)

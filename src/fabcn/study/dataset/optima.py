"""The optimum that each solve is held against, or what an open search has shown of it."""

from collections.abc import Mapping, Sequence

import numpy as np

from fabcn.model.arrays import Array
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solution import Status
from fabcn.study.solutions.records import STATUSES, Variable

FULL_DUPLEX, HALF_DUPLEX = "optimal", "half_duplex_optimal"  # each mode's certified scheme
REFERENCES = {
    "optimum": Variable("certified optimum of the same duplex mode", "objective"),
    "best_known": Variable("the optimum, or else the best value that was found", "objective"),
    "best_bound": Variable("tightest proven bound on the optimum", "objective"),
    "optimality_gap": Variable("share of that optimum that is missed"),
    "gap_to_bound": Variable("share of that bound that is missed"),
}


def references(uses: Sequence[object], values: Mapping[str, Array]) -> dict[str, Array]:
    """Each of REFERENCES. All arrays are over (scheme, ..., seed), and `uses` has each `use`.

    For a scheme under a user's model that is None, and it is held against nothing.

    They are NaN unless an optimal scheme of the solve's duplex mode has proven a bound. One that
    planned on another model has none. If no such scheme closed its gap there is no `optimum`, and
    `best_known` is the best that any scheme of that mode reached.
    """
    sense = np.where(np.isnan(values["lower_bound"]).all(axis=0), 1, -1)  # -1 if it is minimised
    value = sense * values["objective_value"]
    bound = sense * np.fmin(values["upper_bound"], values["lower_bound"])
    is_solved = values["status"] == STATUSES.index(Status.SOLVED)
    modes = np.array([_duplex_modes(use, values, place) for place, use in enumerate(uses)])

    def largest_of_its_mode(numbers: Array) -> Array:
        found = np.full(numbers.shape, np.nan)
        for mode in (FULL_DUPLEX, HALF_DUPLEX):
            largest = np.fmax.reduce(numbers, axis=0, where=modes == mode, initial=np.nan)
            found = np.where(modes == mode, largest, found)
        return found

    optimum = largest_of_its_mode(np.where(is_solved & has_bound(values), value, np.nan))
    best_bound = -largest_of_its_mode(-bound)
    is_open = np.isnan(optimum) & ~np.isnan(best_bound)
    best_known = np.where(is_open, largest_of_its_mode(value), optimum)
    return {
        "optimum": sense * optimum,
        "best_known": sense * best_known,
        "best_bound": sense * best_bound,
        "optimality_gap": np.where(best_known == 0, np.nan, _shortfall(value, best_known)),
        "gap_to_bound": np.where(optimum == 0, np.nan, _shortfall(value, best_bound)),
    }


def has_bound(values: Mapping[str, Array]) -> Array:
    """Whether each solve has a proven bound, as only those of a certified scheme have."""
    return ~np.isnan(values["upper_bound"]) | ~np.isnan(values["lower_bound"])


def _duplex_modes(use: object, values: Mapping[str, Array], place: int) -> Array:
    """The mode of each solve of one scheme; empty if the scheme solves another problem."""
    has_legacy_slot = ~np.isnan(values["legacy_slot_time"][place])
    if use is None:
        return np.full(has_legacy_slot.shape, "")
    if isinstance(use, str) and use in SCHEMES:
        return np.full(has_legacy_slot.shape, SCHEMES[use].optimum or "")
    # A user's scheme shows its mode only in its allocations. Without one, its other seeds tell.
    is_unsolved = np.isnan(values["objective_value"][place])
    is_half = has_legacy_slot | (is_unsolved & has_legacy_slot.any(axis=-1, keepdims=True))
    return np.where(is_half, HALF_DUPLEX, FULL_DUPLEX)


def _shortfall(value: Array, target: Array) -> Array:
    """How far a value is below its target, as a share of the target's size."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a bound may be 0 or infinite
        return np.copysign(1, target) * (1 - value / target) + 0.0  # and not -0.0

"""What the arguments of a `Problem` must be."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from fabcn.model.arrays import Array, finite_array, one_each, positive_number, read_only
from fabcn.model.channels import Channels
from fabcn.model.gains import BEAMS, checked_beams
from fabcn.model.harvester import Harvester
from fabcn.model.named_arrays import NamedArrays

NATS = {"nat": 1.0, "bit": math.log(2), "bit/s": math.log(2)}
OBJECTIVES = ("max_min", "sum", "energy_efficiency", "proportional_fair", "min_power")
MOST_USERS = 4096
FOR_EACH_DEVICE = {  # with the most that each may be
    "min_energy": np.inf,
    "efficiency": 1,
    "min_device_rate": np.inf,
    "max_reflection": 1,
    "device_circuit_power": np.inf,
}


def checked_arguments(given: Any) -> dict[str, object]:
    """The arguments of a new problem as floats and read-only arrays, or what is wrong with one."""
    _check_kinds(given)
    devices, subcarriers = given.channels.interference.shape
    found: dict[str, Any] = {}
    for name in ("noise_power", "total_power", "frame_duration"):
        found[name] = positive_number(name, getattr(given, name))
    for name in ("self_interference", "circuit_power"):
        found[name] = positive_number(name, getattr(given, name), or_zero=True)
    if found["self_interference"] > 1:
        raise ValueError(
            "self_interference must be a ratio of at most 1, such as 1e-8 for -80 dB, "
            f"not {given.self_interference:g}"
        )
    found["snr_gap"] = _snr_gap(given.snr_gap)
    if given.bits_per_symbol is not None:
        found["bits_per_symbol"] = positive_number("bits_per_symbol", given.bits_per_symbol)
    for name, up_to in FOR_EACH_DEVICE.items():
        found[name] = one_each(name, getattr(given, name), devices, "device", up_to=up_to)
    found["peak_power"] = _peak_power(given.peak_power, subcarriers)
    if given.symbol_rate is not None:
        found["symbol_rate"] = positive_number("symbol_rate", given.symbol_rate)
    if given.weights is not None:
        found["weights"] = _weights(given.weights, devices, given.objective)
    if given.reflection_levels is not None:
        found["reflection_levels"] = _levels(given.reflection_levels, found["max_reflection"])
    if not isinstance(given.beams, str):
        found["beams"] = checked_beams(given.channels, given.beams, (devices, devices + 1))
    if isinstance(given.constraints, list):
        found["constraints"] = tuple(given.constraints)
    if given.device_distances is not None:
        distances = given.device_distances
        found["device_distances"] = one_each("device_distances", distances, devices, "device")
    if not isinstance(given.extra, NamedArrays):
        try:
            found["extra"] = NamedArrays.checked(given.extra)
        except ValueError as error:
            raise ValueError(f"extra: {error}") from None
    return found | _users(given, subcarriers)


def _check_kinds(given: Any) -> None:
    if not isinstance(given.channels, Channels):
        raise TypeError(f"channels must be fabcn.Channels, not {type(given.channels).__name__}")
    if not isinstance(given.harvester, Harvester | None):
        raise ValueError(
            "harvester must be None or fabcn.Harvester(input_power, output_power), "
            f"not {given.harvester!r:.60}"
        )
    if not isinstance(given.rate_unit, str) or given.rate_unit not in NATS:
        raise ValueError(f"rate_unit must be 'bit', 'nat' or 'bit/s', not {given.rate_unit!r}")
    if given.rate_unit == "bit/s" and given.symbol_rate is None:
        raise ValueError("rate_unit 'bit/s' needs the symbol_rate, B N / (N + N_cp) in Hz")
    objective, constraints = given.objective, given.constraints
    if not (callable(objective) or (isinstance(objective, str) and objective in OBJECTIVES)):
        raise ValueError(
            f"objective must be one of {', '.join(OBJECTIVES)}, or a function, not {objective!r}"
        )
    functions = constraints if isinstance(constraints, list | tuple) else [constraints]
    if constraints is not None and not all(map(callable, functions)):
        raise ValueError(
            "constraints must be a function of (problem, x), or a list of them, "
            f"not {constraints!r:.60}"
        )
    if not (given.model is None or callable(given.model)):
        raise ValueError(f"model must be a function of (problem, x), not {given.model!r:.60}")
    if isinstance(given.beams, str) and given.beams not in BEAMS:
        raise ValueError(f"beams must be {', '.join(BEAMS)} or an array, not {given.beams!r}")


def _snr_gap(value: object) -> float:
    try:
        if (ratio := positive_number("snr_gap", value)) >= 1:
            return ratio
    except ValueError:
        pass
    raise ValueError(
        f"snr_gap must be one ratio of at least 1, such as 4 for 6 dB, not {value!r:.60}"
    )


def _peak_power(value: object, subcarriers: int) -> float | Array:
    if type(value) is float or finite_array("peak_power", value).ndim == 0:
        return positive_number("peak_power", value)
    each = one_each("peak_power", value, subcarriers, "subcarrier")
    if not each.any():
        raise ValueError("peak_power must be positive on at least one subcarrier")
    return each


def _weights(value: object, devices: int, objective: object) -> Array:
    if objective != "sum":
        raise ValueError("weights go with the objective 'sum' only")
    weights = one_each("weights", value, devices, "device")
    if not weights.any():
        raise ValueError("weights must not all be 0")
    return weights


def _levels(value: object, max_reflection: Array) -> Array:
    given = finite_array("reflection_levels", value)
    if given.ndim > 1 or not given.size or given.min() < 0 or given.max() > 1:
        raise ValueError(f"reflection_levels must list numbers from 0 to 1, not {value!r:.60}")
    if given.min() > max_reflection.min():
        raise ValueError(
            f"reflection_levels are all above a max_reflection of {max_reflection.min():g}"
        )
    return finite_array("reflection_levels", np.unique(given))


def _users(given: Any, subcarriers: int) -> dict[str, object]:
    user = None if given.legacy_user is None else _assignment(given.legacy_user, subcarriers)
    named, count = 1 if user is None else int(user.max()) + 1, given.legacy_users
    if not (count is None or (isinstance(count, Integral) and named <= int(count) <= MOST_USERS)):
        raise ValueError(
            f"legacy_users must be a whole number from {named} to {MOST_USERS}, not {count!r}"
        )
    rate = given.min_legacy_rate
    if isinstance(rate, float):
        rate = positive_number("min_legacy_rate", rate, or_zero=True)
    else:
        rates = one_each("min_legacy_rate", rate, int(count or named), "legacy user")
        rate = rates if np.size(rate) > 1 else rates.item(0)
    return {"legacy_user": user, "min_legacy_rate": rate}


def _assignment(value: object, subcarriers: int) -> Array:
    given = finite_array("legacy_user", value)
    if given.shape != (subcarriers,):
        raise ValueError(
            f"legacy_user must name one user for each subcarrier ({subcarriers}), "
            f"not shape {given.shape}"
        )
    if given.min() < 0 or given.max() >= MOST_USERS or (given % 1).any():
        raise ValueError(f"legacy_user must hold whole numbers from 0 to {MOST_USERS - 1}")
    return read_only(given.astype(int))

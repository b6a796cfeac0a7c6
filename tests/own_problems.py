"""Random problems with users' own constraints, objectives and keys, mixed with every extension.

Their rows are written so that they also run on plain arrays, with a leading axis of allocations.
That is how the local search reads them, apart from the library's expressions.
"""

import operator
from dataclasses import dataclass, replace

import numpy as np
from local_search import variables
from problems import convex_harvester, mixed_problem, modulated

SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


def over_frame(x, of_slots):
    return (x.time * of_slots).sum(axis=-1)


def spent(x):
    return over_frame(x, x.power.sum(axis=-1))


def heard(x, g):
    return x.power @ (1e-6 * g[0]) + (x.reflected_power * 1e-3 * g[1]).sum(axis=-1)


ROWS = {  # the left side, from x and two random lines of gains; and the sense
    "cap": (lambda x, g: x.power @ (1e-9 * g[0]), "<="),
    "cap_via_device": (heard, "<="),
    "mean_cap": (lambda x, g: over_frame(x, heard(x, g)), "<="),
    "radar": (lambda x, g: x.received_power(np.sqrt(g[0]) * 1e-4j).sum(axis=-1), "<="),
    "mask": (lambda x, g: x.power, "<="),
    "pilot": (lambda x, g: x.power[..., 0], ">="),
    "sensing": (lambda x, g: x.power @ g[1], ">="),
    "echo": (lambda x, g: x.reflected_power[..., -1, :].sum(axis=-1), ">="),
    "fixed_power": (lambda x, g: x.power[..., -1, :].sum(axis=-1), "=="),
    "duty": (lambda x, g: x.time.sum(axis=-1), "<="),
    "least_time": (lambda x, g: x.time, ">="),
    "fixed_time": (lambda x, g: x.time[..., -1], "=="),
    "quiet": (lambda x, g: x.reflection[..., -1], "<="),
    "loud": (lambda x, g: x.reflection[..., -1], ">="),
    "mean_reflection": (lambda x, g: over_frame(x, x.reflection), "<="),
    "share": (lambda x, g: x.device_rates.sum(axis=-1), ">="),
    "all_energy": (lambda x, g: x.energy.sum(axis=-1), ">="),
    "all_users": (lambda x, g: x.legacy_rates.sum(axis=-1), ">="),
}
GOALS = {  # from x and the sizes of a rate, a legacy rate, an energy and the power spent
    "legacy": lambda x, s: x.legacy_rates.sum(axis=-1),
    "both": lambda x, s: x.legacy_rates.sum(axis=-1) / s[1] + x.device_rates.sum(axis=-1) / s[0],
    "profit": lambda x, s: x.device_rates.sum(axis=-1) / s[0] - 0.5 * spent(x) / s[3],
    "loss": lambda x, s: x.device_rates.sum(axis=-1) / s[0] - 30 * spent(x) / s[3] - 1,
    "least_energy": lambda x, s: x.energy,
    "least_time": lambda x, s: -x.time.sum(axis=-1),
}


@dataclass
class OwnRows:
    gains: np.ndarray
    limits: dict

    def sides(self, x):
        return {
            name: (ROWS[name][0](x, self.gains), ROWS[name][1], limit)
            for name, limit in self.limits.items()
        }

    def __call__(self, _, x):
        return {
            name: SENSES[sense](left, right) for name, (left, sense, right) in self.sides(x).items()
        }


@dataclass
class OwnGoal:
    name: str
    sizes: list

    def __call__(self, _, x):
        return GOALS[self.name](x, self.sizes)


def own_problem(seed, most_devices=4, is_modulated=False, **drawn):
    """A problem and a profile (or None). A random allocation meets most of them, some only just."""
    rng = np.random.default_rng([2026, seed])
    problem, profile = mixed_problem(seed, most_devices, **drawn)
    problem = modulated(problem, seed) if is_modulated else problem
    devices, subcarriers = problem.devices, problem.subcarriers

    def sometimes(chance=0.25):
        return rng.random() < chance

    keys = {}
    if sometimes():
        mask = rng.random(subcarriers) * (rng.random(subcarriers) < 0.8)
        keys["peak_power"] = problem.peak_power * np.r_[1, mask[1:]]
    if sometimes():
        keys["max_reflection"] = rng.uniform(0.2, 1, devices)
    reflection = rng.random(devices) * keys.get("max_reflection", 1)
    if sometimes():
        count = rng.choice([2, 4, 4, 8, 30])
        levels = np.r_[rng.choice([0, 0.1]), rng.uniform(0.1, 1, count - 1)]
        keys["reflection_levels"] = levels
        reflection = np.array(
            [levels.max(where=levels <= a, initial=levels[0]) for a in reflection]
        )
    problem = replace(problem, **keys)

    time = rng.dirichlet(np.full(devices, 3)) * rng.choice([1, 0.8])
    power = np.minimum(problem.peak_power, 1 / subcarriers) * rng.uniform(
        0.3, 1, (devices, subcarriers)
    )
    x = variables(problem, time, reflection, power)
    room = rng.choice([rng.random(), 1e-2, -0.3], p=[0.7, 0.2, 0.1])

    def part(values, chance):
        return values * (1 - room * rng.random(values.shape)) * sometimes(chance)

    keys = {
        "min_legacy_rate": part(x.legacy_rates, 0.8),
        "min_energy": part(x.energy, 0.8),
        "min_device_rate": part(x.device_rates, 0.4),
    }
    if sometimes():
        keys["device_circuit_power"] = part(x.energy / time / problem.frame_duration / 2, 1)
        keys["min_energy"] /= 2
    gains, limits = rng.exponential(size=(2, subcarriers)), {}
    for name in rng.choice(list(ROWS), rng.integers(4), replace=False).tolist():
        left, sense = ROWS[name]
        values, factor = left(x, gains), 1 + room * rng.random()
        limits[name] = {
            "<=": values.max() * factor,
            ">=": values.min() / factor,
            "==": values.max(),
        }[sense]
    keys["constraints"] = OwnRows(gains, limits) if limits else None

    objective = rng.choice(["as it is", "sum", "proportional_fair", "min_power", "function"]).item()
    if objective == "function":
        sizes = [
            values.sum() or 1.0 for values in (x.device_rates, x.legacy_rates, x.energy, spent(x))
        ]
        keys["objective"] = OwnGoal(rng.choice(list(GOALS)).item(), sizes)
    elif objective != "as it is":
        keys["objective"] = objective
    if objective == "sum":
        keys["weights"] = np.r_[1, rng.uniform(0, 3, devices - 1) * (rng.random(devices - 1) < 0.8)]
    return replace(problem, **keys), profile if objective == "as it is" else None


def modulated_problem(seed, most_devices=4):
    """`own_problem`, with `bits_per_symbol` and `snr_gap`."""
    return own_problem(seed, most_devices, is_modulated=True)


def convex_problem(seed, most_devices=4):
    """A mixed, an own or a modulated problem, in turn, with a convex harvester."""
    if seed % 3 == 0:
        return mixed_problem(seed, most_devices, convex_harvester)
    return own_problem(seed, most_devices, seed % 3 == 2, draw_harvester=convex_harvester)

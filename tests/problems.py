"""Problems for the tests: the paper's, the reference cases, and hostile random ones."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import fabcn
from fabcn.model import harvester_curves
from fabcn.model.channels import frequency_response
from fabcn.model.fading import Paths, exponential_profile
from fabcn.solvers.backends import native
from fabcn.solvers.program import feasibility_program
from fabcn.solvers.search.feasibility import attainable_share, most_lenient
from fabcn.solvers.task import Task

OBJECTIVES = ("max_min", "sum", "energy_efficiency")
CASES, EXTENDED_CASES, OWN_CASES = (
    json.loads((Path(__file__).parent / "reference" / name).read_text())
    for name in ("cases.json", "extended.json", "own.json")
)


def reference_problem(case):
    def response(taps):
        values = frequency_response(np.array(taps) @ [1, 1j], case["subcarriers"])
        values[..., case["null_subcarriers"]] = 0
        return values

    keys = [
        "noise_power",
        "min_legacy_rate",
        "min_energy",
        "peak_power",
        "total_power",
        "efficiency",
    ]
    channels = fabcn.Channels(**{link: response(taps) for link, taps in case["taps"].items()})
    return fabcn.Problem(channels, **{key: case[key] for key in keys})


def extended_problem(case):
    links = {link: np.array(pairs) @ [1, 1j] for link, pairs in case["channels"].items()}
    settings = dict(case["problem"])
    if "harvester" in settings:
        settings["harvester"] = fabcn.Harvester(*settings["harvester"])
    if cap := case.get("cap"):
        settings["constraints"] = partial(interference_cap, **cap)
    if case.get("goal") == "legacy":
        settings["objective"] = lambda _, x: x.legacy_rates.sum()
    return fabcn.Problem(fabcn.Channels(**links), **settings)


def interference_cap(_, x, over, limit, direct, via_device):
    heard = x.power @ direct + (via_device * x.reflected_power).sum(axis=1)
    return {"cap": (heard if over == "slot" else x.time @ heard) <= limit}


def rayleigh_problem(seed, distances=(2.5, 4), subcarriers=64, snr_db=20, coupling=1, **settings):
    """The paper's model, written out apart from the config that the workflow uses."""
    profiles = [exponential_profile(min(taps, subcarriers), 1) for taps in (4, 4, 6, 8)]
    near, far = 1e-3 / np.square(distances), np.full(len(distances), 1e-3 / 15**2)
    gains = [g * p.sum() for g, p in zip([near, near, coupling * far, far[:1]], profiles)]

    def response(link, device):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(link, device)))
        paths = Paths(np.arange(len(profiles[link])), profiles[link], subcarriers)
        return np.sqrt(gains[link][device]) * paths.rayleigh([rng])[0]

    of_devices = [[response(link, m) for m in range(len(distances))] for link in range(3)]
    paper = {
        "noise_power": near[0] ** 2 * np.square(profiles[0]).sum() / 10 ** (snr_db / 10),
        "min_legacy_rate": 1,
        "min_energy": 1e-5,
        "peak_power": 20 / (len(distances) * subcarriers),
        "rate_unit": "nat",
    }
    return fabcn.Problem(fabcn.Channels(*of_devices, response(3, 0)), **paper | settings)


def hostile_problem(seed, most_devices=16):
    """A problem and a profile (or None) from the far corners of the model."""
    rng = np.random.default_rng([2019, seed])
    devices = int(np.exp(rng.uniform(0, np.log(most_devices + 1))))
    subcarriers = int(np.exp(rng.uniform(0, np.log(129))))
    problem = rayleigh_problem(
        seed,
        distances=rng.uniform(1.5, 8, devices),
        subcarriers=subcarriers,
        snr_db=rng.uniform(-20, 60),
        coupling=10 ** rng.uniform(2, 6) if rng.random() < 0.3 else 1,
        peak_power=10 ** rng.uniform(0, 2) / (devices * subcarriers),
        efficiency=rng.uniform(0.2, 1, devices),
        rate_unit=rng.choice(["bit", "nat"]).item(),
    )
    if rng.random() < 0.25:
        live = rng.random(subcarriers) < 0.7
        live[rng.integers(subcarriers)] = True
        channels = fabcn.Channels(**{k: v * live for k, v in vars(problem.channels).items()})
        problem = replace(problem, channels=channels)

    # Pick a direction for (D, E_min), find the edge of feasibility along it, and go part way.
    flat = min(problem.peak_power, 1 / subcarriers)
    rate = np.log1p(flat * problem.legacy_gain).sum() * problem.rate_per_nat
    rate *= rng.random() * (rng.random() < 0.85)
    energy = flat * problem.harvest_gain.sum(axis=1) * rng.random(devices)
    energy = (energy if rng.random() < 0.5 else energy.min()) * (rng.random() < 0.85)
    problem = replace(problem, min_legacy_rate=rate, min_energy=energy)
    edge = attainable_share(Task(problem, np.ones(devices)), native)
    near = 10 ** rng.uniform(-4, -1)
    part = rng.choice([rng.random(), 1 - near, 1 + near], p=[0.7, 0.2, 0.1])
    if np.isfinite(edge):
        problem = replace(
            problem, min_legacy_rate=rate * edge * part, min_energy=energy * edge * part
        )

    if rng.random() < 0.7:
        return problem, None
    profile = rng.random(devices) * (rng.random(devices) < 0.7)
    profile[rng.integers(devices)] += 0.1
    return problem, profile / profile.sum()


# Efficiency in per cent at -20 to 0 dBm, from github.com/AMBIENT-6G/dataset-harvesters
MEASURED = {
    "nxp": [10.6, 28.0, 27.7, 19.4, 12.1],
    "sms7630": [2.1, 2.5, 41.0, 46.0, 34.5],
    "p2110b": [0, 0.04, 0.3, 14.6, 38.5],
}


def measured_harvester(name, scale=1.0):
    inputs = scale * np.geomspace(1e-5, 1e-3, 5)
    return fabcn.Harvester(inputs, inputs * MEASURED[name] / 100)


def random_harvester(rng, level):
    """A curve that bends near the input `level`, or None."""
    inputs = level * np.cumsum(10 ** rng.uniform(-1.5, 0, rng.integers(1, 15)))
    slopes = rng.random(len(inputs)) * (rng.random(len(inputs)) < 0.8)
    slopes[rng.integers(len(inputs))] += 0.05
    steps = np.diff(inputs, prepend=0)
    curves = [
        *[lambda: None] * 4,
        lambda: harvester_curves.linear(0.5, saturation=level),
        lambda: harvester_curves.rational(0.5e3 * level, 0, 1e3 * level),
        lambda: fabcn.Harvester(inputs, np.cumsum(np.sort(slopes)[::-1] * steps)),
        lambda: harvester_curves.linear(0.5, level / 2, rng.choice([None, 3 * level])),
        lambda: harvester_curves.logistic(level, rng.uniform(2, 8) / level, level),
        lambda: measured_harvester(rng.choice(list(MEASURED)), level / 1e-4),
        lambda: fabcn.Harvester(inputs, np.cumsum(slopes * steps)),
    ]
    return curves[rng.integers(len(curves))]()


def convex_harvester(rng, level):
    """A curve that is convex far beyond the input `level`. It bends there slightly, or a lot."""
    turn = level * 10 ** rng.uniform(2, 3.5)
    logistic = harvester_curves.logistic(turn, rng.uniform(1, 8) / turn, turn)
    inputs = np.append(level * np.cumsum(10 ** rng.uniform(-1.5, 0, 6)), 1e4 * level)
    slopes = 0.3 + np.sort(rng.random(7)) * 10 ** rng.uniform(-2, -0.2)
    curves = [
        *[logistic] * 2,
        harvester_curves.limited(logistic, sensitivity=level / 20),
        harvester_curves.linear(0.5, sensitivity=level * 10 ** rng.uniform(-2, 0)),
        fabcn.Harvester(inputs, np.cumsum(slopes * np.diff(inputs, prepend=0))),
    ]
    return curves[rng.integers(len(curves))]


def is_concave(harvester):
    if harvester is None:
        return True
    slopes = np.diff(harvester.output_power) / np.diff(harvester.input_power)
    return bool((np.diff(slopes) <= 1e-9 * slopes.max()).all())


def mixed_problem(seed, most_devices=6, draw_harvester=random_harvester):
    """A problem and a profile (or None) with a random mixture of all extensions."""
    rng = np.random.default_rng([2021, seed])
    devices = int(np.exp(rng.uniform(0, np.log(most_devices + 1))))
    subcarriers = int(np.exp(rng.uniform(0, np.log(65))))
    problem = rayleigh_problem(
        seed,
        distances=rng.uniform(1.5, 8, devices),
        subcarriers=subcarriers,
        snr_db=rng.uniform(-10, 50),
        coupling=10 ** rng.uniform(2, 5) if rng.random() < 0.3 else 1,
        peak_power=10 ** rng.uniform(0, 2) / (devices * subcarriers),
        rate_unit=rng.choice(["bit", "nat"]).item(),
        frame_duration=10 ** rng.uniform(-3, 0),
    )
    flat = min(problem.peak_power, 1 / subcarriers)
    residual = problem.noise_power / flat * 10 ** rng.uniform(-2, 3)
    users = rng.integers(2, 5) if rng.random() < 0.4 else 1
    problem = replace(
        problem,
        self_interference=residual * (rng.random() < 0.5),
        harvester=draw_harvester(
            rng, flat * problem.incident_gain.sum() / devices * 10 ** rng.uniform(-1, 0.5)
        ),
        legacy_user=rng.permutation(np.arange(subcarriers) % users),
        objective=rng.choice(OBJECTIVES).item(),
        circuit_power=10 ** rng.uniform(-3, 0) * (rng.random() < 0.8),
    )
    problem = with_random_requirements(problem, rng)
    if problem.objective != "max_min" or rng.random() < 0.7:
        return problem, None
    profile = rng.random(devices) * (rng.random(devices) < 0.7)
    profile[rng.integers(devices)] += 0.1
    return problem, profile / profile.sum()


def with_random_requirements(problem, rng):
    """Pick a direction, and go part way to where even the first relaxation becomes infeasible."""
    devices, flat = problem.devices, min(problem.peak_power, 1 / problem.subcarriers)
    even = fabcn.Allocation(
        np.full(devices, 1 / devices),
        np.full(devices, 0.3),
        np.full((devices, problem.subcarriers), flat),
    )
    found = fabcn.evaluate(problem, even)
    needs = {
        "min_legacy_rate": found.legacy_rates * (rng.random() < 0.85),
        "min_energy": found.energy * (rng.random() < 0.9),
        "min_device_rate": found.device_rates * (rng.random() < 0.4),
    }
    needs = {name: need * rng.random(len(need)) for name, need in needs.items()}
    program = feasibility_program(most_lenient(Task(replace(problem, **needs), np.ones(devices))))
    edge = native.solve(program).value if program.weight.any() else 0
    near = 10 ** rng.uniform(-3, -1)
    part = rng.choice([rng.random(), 1 - near, 1 + near], p=[0.8, 0.15, 0.05])
    return replace(problem, **{name: need * edge * part for name, need in needs.items()})


def modulated(problem, seed):
    """The problem with a cap near what its devices reach, and often with an SNR gap."""
    rng = np.random.default_rng([1948, seed])
    gap = 10 ** rng.uniform(0, 1) if rng.random() < 0.6 else 1
    snr = rng.choice(problem.even_power * problem.backscatter_gain.sum(axis=1)) / gap
    bits = np.log2(1 + snr * 10 ** rng.uniform(-1.5, 0.5)) or 1
    return replace(problem, bits_per_symbol=bits, snr_gap=gap)

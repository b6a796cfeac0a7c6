"""Problems for the tests: the paper's, the reference cases, and hostile random ones."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import fabcn
from fabcn.model.channels import frequency_response
from fabcn.model.fading import Paths, exponential_profile
from fabcn.solvers.backends import native
from fabcn.solvers.search.feasibility import attainable_share
from fabcn.solvers.solution import Task

CASES, EXTENDED_CASES = (
    json.loads((Path(__file__).parent / "reference" / name).read_text())
    for name in ("cases.json", "extended.json")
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
    return fabcn.Problem(fabcn.Channels(**links), **settings)


def rayleigh_problem(seed, distances=(2.5, 4), subcarriers=64, snr_db=20, coupling=1, **settings):
    """The paper's model, written out apart from the config that the workflow uses."""
    profiles = [exponential_profile(min(taps, subcarriers), 1) for taps in (4, 4, 6, 8)]
    near, far = 1e-3 / np.square(distances), np.full(len(distances), 1e-3 / 15**2)
    gains = [g * p.sum() for g, p in zip([near, near, coupling * far, far[:1]], profiles)]

    def response(link, device):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(link, device)))
        paths = Paths(np.arange(len(profiles[link])), profiles[link], subcarriers)
        return np.sqrt(gains[link][device]) * paths.rayleigh(rng)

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

"""Problems with several antennas: the paper's network, and small hostile ones."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from problems import random_harvester, rayleigh_problem

import fabcn

BEAM_CASES = json.loads((Path(__file__).parent / "reference" / "antennas.json").read_text())
OBJECTIVES = ("max_min", "max_min", "sum", "energy_efficiency", "proportional_fair", "min_power")
NEEDS = ("min_legacy_rate", "min_energy", "min_device_rate")


def with_antennas(seed, antennas, **settings):
    """Each antenna has the channels of another of the paper's realisations."""
    each = [rayleigh_problem(1000 * seed + antenna, **settings) for antenna in range(antennas)]
    links = {
        link: np.stack([getattr(problem.channels, link) for problem in each], axis=-1)
        for link in ("forward", "backward", "legacy")
    }
    return replace(each[0], channels=replace(each[0].channels, **links))


def scaled(problem, share):
    return replace(problem, **{name: share * getattr(problem, name) for name in NEEDS})


def edge(problem, scheme="optimal"):
    """The largest factor on the legacy rate and the energies that any beams can meet, to 0.1%."""

    def share(_, x):
        return [*(x.legacy_rates / problem.min_legacy_rates), *(x.energy / problem.min_energy)]

    silent = replace(scaled(problem, 0), objective=share, max_reflection=0.0)
    return fabcn.solve(silent, scheme).objective_value


def typical_problem(seed):
    """N = 64, 2 to 16 antennas, 1 to 4 devices, and needs from loose to nearly infeasible."""
    rng = np.random.default_rng([2024, seed])
    problem = with_antennas(
        seed,
        rng.integers(2, 17),
        distances=rng.uniform(2, 6, rng.integers(1, 5)),
        snr_db=rng.uniform(10, 30),
        min_legacy_rate=5 * rng.random(),
        min_energy=1e-4 * rng.random(),
    )
    part = rng.choice([rng.random(), 1 - 10 ** rng.uniform(-3, -1), 1.02], p=[0.7, 0.27, 0.03])
    return scaled(problem, part * edge(problem))


def cap(_, x, link, via_device, limit, over):
    heard = (x.received_power(link) + via_device * x.reflected_power).sum(axis=1)
    return (heard if over == "slot" else x.time @ heard) <= limit


def small_hostile_problem(seed):
    """Few subcarriers, often strong interference, and a random mixture of all extensions."""
    rng = np.random.default_rng([2025, seed])
    devices, subcarriers, antennas = rng.integers([1, 1, 2], [4, 5, 4]).tolist()

    def sometimes(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    problem = with_antennas(
        seed,
        antennas,
        distances=rng.uniform(1.5, 8, devices),
        subcarriers=subcarriers,
        snr_db=rng.uniform(-10, 40),
        coupling=sometimes(0.5, 10 ** rng.uniform(1, 4), 1),
        peak_power=10 ** rng.uniform(0, 1.5) / (devices * subcarriers),
    )
    forward, flat = problem.channels.forward.copy(), problem.even_power
    if rng.random() < 0.15:  # parallel links, and a dead one
        forward[0] = 4 * problem.channels.legacy
        forward[-1, 1:2] = 0
    incident = flat * problem.incident_gain.mean()
    link = rng.normal(size=(subcarriers, antennas, 2)) @ [1, 1j]
    limits = {"via_device": rng.random() * flat / incident, "over": rng.choice(["slot", "frame"])}
    mask = problem.peak_power * rng.choice([0, 0.3, 1], subcarriers, p=[0.2, 0.4, 0.4])
    problem = replace(
        problem,
        channels=replace(problem.channels, forward=forward),
        objective=rng.choice(OBJECTIVES).item(),
        circuit_power=sometimes(0.8, 10 ** rng.uniform(-3, 0), 0),
        legacy_user=sometimes(0.3, np.arange(subcarriers) % 2),
        peak_power=sometimes(0.15, np.r_[problem.peak_power, mask[1:]], problem.peak_power),
        self_interference=sometimes(0.2, problem.noise_power / flat * 10 ** rng.uniform(-2, 2), 0),
        harvester=sometimes(0.3, random_harvester(rng, incident * subcarriers)),
        reflection_levels=sometimes(0.15, np.sort(rng.random(3))),
        constraints=sometimes(0.25, partial(cap, link=link, limit=rng.uniform(0.1, 2), **limits)),
    )
    power = np.minimum(np.full((devices, subcarriers), flat), problem.peak_powers)
    found = fabcn.evaluate(
        problem, fabcn.Allocation(np.full(devices, 1 / devices), np.full(devices, 0.3), power)
    )
    wants_rates = problem.objective == "min_power" or rng.random() < 0.3
    reached = found.legacy_rates, found.energy, found.device_rates * wants_rates / 2
    part = rng.uniform(0.2, 2)
    return replace(problem, **{n: part * r * rng.random(len(r)) for n, r in zip(NEEDS, reached)})

"""Models and schemes as users write them."""

import runpy
from functools import cache

import numpy as np

import fabcn
from fabcn.template import ROOT


def by_the_paper(problem, x):
    """Equations (2), (7), (8), (10) and (31), from the channels alone."""
    forward, backward, to_legacy, direct = (abs(link) ** 2 for link in problem.channels.links)
    devices, noise, per_nat = problem.devices, problem.noise_power, 1 / problem.subcarriers
    time, power, alpha = x.time[-devices:], x.power[-devices:], x.reflection
    snr = alpha * (forward * backward * power).sum(axis=1) / noise
    if len(x.time) > devices:
        legacy = x.time[0] * np.log1p(direct * x.power[0] / noise).sum()
    else:
        sinr = direct * power / (noise + alpha[:, None] * forward * to_legacy * power)
        legacy = time @ np.log1p(sinr).sum(axis=1)
    reaching = forward @ (x.time @ x.power) - alpha * time * (forward * power).sum(axis=1)
    return {
        "device_rates": per_nat * time * np.log1p(snr),
        "legacy_rates": per_nat * legacy,
        "energy": problem.efficiency * reaching,
        "transmit_power": x.time @ x.power.sum(axis=1),
    }


def even(problem, alpha=0.2):
    devices, subcarriers = problem.devices, problem.subcarriers
    power = np.full((devices, subcarriers), 1 / subcarriers)
    return fabcn.Allocation(np.full(devices, 1 / devices), np.full(devices, alpha), power)


@cache
def example(name):
    return runpy.run_path(str(ROOT / "config" / "examples" / f"{name}.py"))

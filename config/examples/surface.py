"""A reconfigurable surface adds paths to the devices from an access point with one antenna."""

from dataclasses import replace

import numpy as np

import fabcn


def surface(problem, rng, elements=32, distance=1.0):
    """The channel function. The surface is `distance` metres on the way to the devices.

    Its links are flat over the band, and have the paper's path loss.
    """
    fading = rng.standard_normal((elements, 1 + problem.devices, 2)) @ [1, 1j] / np.sqrt(2)
    onward = problem.device_distances - distance
    return {
        "to_surface": np.sqrt(1e-3) / distance * np.exp(1j * np.angle(fading[:, 0])),  # in sight
        "from_surface": np.sqrt(1e-3) / onward[:, None] * fading[:, 1:].T,  # (M, elements)
    }


def paths(problem):
    """To each device through each element, (M, elements)."""
    return problem.extra["to_surface"] * problem.extra["from_surface"]


def steered(problem, phase):
    """For given phases, the problem is the paper's, with another forward link."""
    forward = problem.channels.forward + (paths(problem) @ np.exp(1j * phase))[:, None]
    return replace(problem, channels=replace(problem.channels, forward=forward), model=None)


def with_surface(problem, x):
    """The model."""
    found = fabcn.evaluate(steered(problem, x.phase), x)
    return {name: getattr(found, name) for name in ("device_rates", "legacy_rates", "energy")}


def aligned(problem, rounds=6):
    """The scheme: the optimum for the phases, and then better phases for that allocation."""
    phase, best, best_value = np.zeros(paths(problem).shape[1]), None, -np.inf
    time, power = np.ones(problem.devices), np.ones(problem.backscatter_gain.shape)
    for _ in range(rounds):
        for _ in range(10):  # turn each element to where it raises the sum of time x log(SNR) most
            forward = steered(problem, phase).channels.forward
            weight = power * abs(problem.channels.backward) ** 2
            snr = (weight * abs(forward) ** 2).sum(axis=1)
            slope = time / snr * (weight * forward.conj()).sum(axis=1)
            phase = -np.angle(slope @ paths(problem))
        solution = fabcn.solve(steered(problem, phase))
        if not solution.has_allocation:
            break
        time, power = solution.time, solution.power
        if solution.throughput > best_value:
            best, best_value = {**solution.decision, "phase": phase}, solution.throughput
    return best

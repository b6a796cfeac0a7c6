"""Imperfect channel knowledge: the problem that a scheme makes of a noisy estimate."""

from dataclasses import replace

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.channels import LINKS, Channels
from fabcn.model.problem import Problem
from fabcn.model.streams import Stream, generator


def estimated(problem: Problem, seed: int, error: float, margin: float = 0.0) -> Problem:
    """The problem on estimated channels, each made worse by `margin` standard deviations.

    Args:
        problem: With the true channels.
        seed: Of the realisation. The errors have their own streams of it.
        error: e. An error's variance s^2 is e times its link's mean power over the subcarriers.
        margin: c. The result is the worst case of all channels within c s of the estimate;
            with antennas, for a beam along the estimate.
    """
    estimate, deviation = {}, {}
    for index, link in enumerate(LINKS):
        true = getattr(problem.channels, link)
        ends = 1 if link == "legacy" else problem.devices
        true = true.reshape(ends, problem.subcarriers, -1)  # the last axis has the antennas
        deviation[link] = np.sqrt(error * _mean_power(true, link, problem))[..., None]
        noise = [_white(seed, index, device, true.shape[1:]) for device in range(ends)]
        estimate[link] = true + deviation[link] * np.array(noise)
    if margin > 0:
        estimate = _worst_case(estimate, {link: margin * s for link, s in deviation.items()})
    shaped = (estimate[link].reshape(getattr(problem.channels, link).shape) for link in LINKS)
    return replace(problem, channels=Channels(*shaped))


def _white(seed: int, link: int, device: int, shape: tuple[int, ...]) -> Array:
    """(N, antennas), drawn one antenna after the other, so that one more moves no other."""
    rng = generator(seed, Stream.ESTIMATION, link, device)
    return rng.standard_normal((*shape[::-1], 2)).view(complex)[..., 0].T / np.sqrt(2)


def _mean_power(responses: Array, link: str, problem: Problem) -> Array:
    """On each subcarrier, the mean power of its link. Each legacy user has links of its own."""
    power = (abs(responses) ** 2).mean(axis=2)
    if link in ("forward", "backward") or problem.users == 1:
        return power.mean(axis=1, keepdims=True)
    same_user = problem.legacy_user[:, None] == np.arange(problem.users)
    means = power @ same_user / np.maximum(same_user.sum(axis=0), 1)
    return means[:, problem.legacy_user]


def _worst_case(estimate: dict[str, Array], reach: dict[str, Array]) -> dict[str, Array]:
    """Norms that are lower in the gains that help, and higher in the one that harms."""
    norm = {link: np.hypot.reduce(abs(estimate[link]), axis=2, keepdims=True) for link in LINKS}
    worst = {link: np.maximum(norm[link] - reach[link], 0) for link in LINKS}
    # F stands in the interference gain |F V|^2 too, where it must be raised and not lowered. So V
    # makes up for it, and F stays just above zero, so that V can.
    highest = {link: norm[link] + reach[link] for link in ("forward", "interference")}
    worst["forward"] = np.maximum(worst["forward"], 1e-12 * highest["forward"])
    ratio = highest["forward"] / np.where(worst["forward"] > 0, worst["forward"], 1)
    worst["interference"] = ratio * highest["interference"]
    shares = {link: abs(estimate[link]) / np.where(norm[link] > 0, norm[link], 1) for link in LINKS}
    return {
        link: worst[link] * shares[link] * np.exp(1j * np.angle(estimate[link])) for link in LINKS
    }

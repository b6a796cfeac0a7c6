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
        margin: c. The result is the worst case of all channels within c s of the estimate.
    """
    estimate, deviation = {}, {}
    for index, link in enumerate(LINKS):
        true = np.atleast_2d(getattr(problem.channels, link))
        deviation[link] = np.sqrt(error * _mean_power(true, link, problem))
        noise = [_white(seed, index, device, problem.subcarriers) for device in range(len(true))]
        estimate[link] = true + deviation[link] * np.array(noise)
    if margin > 0:
        estimate = _worst_case(estimate, {link: margin * s for link, s in deviation.items()})
    estimate["legacy"] = estimate["legacy"][0]
    return replace(problem, channels=Channels(**estimate))


def _white(seed: int, link: int, device: int, subcarriers: int) -> Array:
    rng = generator(seed, Stream.ESTIMATION, link, device)
    return rng.standard_normal((subcarriers, 2)).view(complex)[:, 0] / np.sqrt(2)


def _mean_power(responses: Array, link: str, problem: Problem) -> Array:
    """On each subcarrier, the mean power of its link. Each legacy user has links of its own."""
    power = abs(responses) ** 2
    if link in ("forward", "backward") or problem.users == 1:
        return power.mean(axis=1, keepdims=True)
    same_user = problem.legacy_user[:, None] == np.arange(problem.users)
    means = power @ same_user / np.maximum(same_user.sum(axis=0), 1)
    return means[:, problem.legacy_user]


def _worst_case(estimate: dict[str, Array], reach: dict[str, Array]) -> dict[str, Array]:
    """Magnitudes that are lower in the gains that help, and higher in the one that harms."""
    worst = {link: np.maximum(abs(estimate[link]) - reach[link], 0) for link in LINKS}
    # F stands in the interference gain |F V|^2 too, where it must be raised and not lowered. So V
    # makes up for it, and F stays just above zero, so that V can.
    highest = {link: abs(estimate[link]) + reach[link] for link in ("forward", "interference")}
    worst["forward"] = np.maximum(worst["forward"], 1e-12 * highest["forward"])
    ratio = highest["forward"] / np.where(worst["forward"] > 0, worst["forward"], 1)
    worst["interference"] = ratio * highest["interference"]
    return {link: worst[link] * np.exp(1j * np.angle(estimate[link])) for link in LINKS}

"""Tests of whether numbers look like channels. None of them changes a value."""

from collections.abc import Iterable

import numpy as np

from fabcn.model.arrays import Array

MOST_LINES = 2000  # enough to judge an array by


def decibels(power: float) -> str:
    return f"{10 * np.log10(power):.1f}" if power > 0 else "-inf"


def unusable(values: Array) -> Array:
    """NaN, infinity, and the huge values with which formats mark a gap."""
    return ~(abs(values.astype(complex, copy=False)) < 1e30)


def smoothness(arrays: Iterable[Array]) -> float:
    """How well a value predicts the next along the last axis: 0 for white noise, up to 1.

    Paths are short against a symbol, so a response's phase turns by similar steps from one
    subcarrier to the next. Of real values, the side of their mean stands in for the phase.
    The result is a lower confidence limit, so that a few values prove nothing.
    """
    agreement = pairs = 0.0
    for values in arrays:
        lines = values.reshape(-1, values.shape[-1])[:MOST_LINES]
        if lines.imag.any():
            is_signal = abs(lines) > np.percentile(abs(lines), 90) / 10  # and not the noise floor
            phasors = np.exp(1j * np.angle(lines)) * is_signal
        else:
            phasors = np.where(lines.real >= lines.real.mean(axis=1, keepdims=True), 1.0, -1.0)
        steps = phasors[:, 1:] * phasors[:, :-1].conj()
        count = np.count_nonzero(steps, axis=1)
        agreement += (abs(steps.sum(axis=1)) ** 2 - count).sum()  # over all pairs of steps
        pairs += (count * (count - 1)).sum()
    return max(agreement / pairs - 6 / np.sqrt(pairs), 0) if pairs else 0


def is_much_smoother(other: float, chosen: float) -> bool:
    return other > 0.05 + 4 * chosen


def decays(values: Array) -> bool:
    """Whether the power sits at the start of the last axis, as it does in impulse responses."""
    power = (abs(values) ** 2).reshape(-1, values.shape[-1])
    quarter = max(power.shape[1] // 4, 1)
    starts, ends = power[:, :quarter].sum(axis=1), power[:, -quarter:].sum(axis=1)
    return len(power) >= 10 and np.median(starts) > 6 * np.median(ends)

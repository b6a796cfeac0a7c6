"""What real numbers stand for: amplitudes, levels in dB, or the parts of complex values."""

from pathlib import Path

import numpy as np

from fabcn.errors import StudyError, warn
from fabcn.inputs.doubt import in_doubt
from fabcn.model.arrays import Array

IN_PARTS = ("iq_pairs", "iq_halves")


def as_responses(path: Path, values: Array, meaning: str | None) -> Array:
    """Complex values along the last axis. `meaning` is the key channel_values."""
    if meaning in (None, "amplitudes"):
        return values.astype(complex)
    if values.imag.any() or (meaning in IN_PARTS and values.shape[-1] % 2):
        raise StudyError(f"channel_values: {path} cannot hold {meaning}; remove the key")
    real = values.real.astype(float)
    if meaning == "db":
        return 10 ** (real.clip(max=1000) / 20) + 0j
    i, q = (real[..., ::2], real[..., 1::2]) if meaning == "iq_pairs" else np.split(real, 2, -1)
    return np.where(np.isfinite(q), i + 1j * np.nan_to_num(q), np.nan)


def check_amplitudes(path: Path, arrays: list[Array], taps: bool = False) -> None:
    """Real values are amplitudes unless they have signs, or are two series that alternate."""
    if any(values.imag.any() for values in arrays):  # then only levels in dB are out of place
        arrays = [v for v in arrays if not v.imag.any() and np.median(v.real) < -1]
    if not arrays:
        return
    is_signed = any(values.real.min() < 0 for values in arrays)
    if not is_signed and not all(_alternates(values.real) for values in arrays):
        return
    length = arrays[0].shape[-1]
    readings = {f"{length} amplitudes": "amplitudes", "levels in dB": "db"}
    if is_even := not any(values.shape[-1] % 2 for values in arrays):
        parts = f"{length // 2} complex numbers"
        readings |= {f"{parts}, I and Q in turn": "iq_pairs", f"{parts}, I first": "iq_halves"}
    cause = f"the values are real, and {'some are negative' if is_signed else 'alternate'}"
    doubt = in_doubt(path, cause, {way: f"channel_values: {k}" for way, k in readings.items()})
    if not taps or min(values.real.min() for values in arrays) < -1:
        raise doubt
    if is_even:  # signs are usual in real taps
        warn(f"{doubt}. The first is taken")


def _alternates(values: Array) -> bool:
    """Whether a value is clearly more like the second after it than like the next."""
    if values.shape[-1] < 8 or values.size < 200:
        return False
    first, second = (abs(values[..., step:] - values[..., :-step]).mean() for step in (1, 2))
    return bool(second < 0.6 * first)

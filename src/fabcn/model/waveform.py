"""The paper's Section II, sample by sample: a check on the formulas that the solvers use.

The DFT is unitary, so the noise has power sigma^2 in a sample and on a subcarrier alike. Symbols
are QPSK: their power is constant, so the formulas hold for each symbol and not only on average.
"""

from dataclasses import dataclass

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.problem import Problem

SELF_INTERFERENCE = np.array([0.1, 0.03j])  # taps from the access point to its own receiver
STRUCTURAL_MODE = 0.5  # A_s: the part of a reflection that the device cannot modulate
UNUSED = 0.01  # of the highest power. Equation (6) divides by each power, so it skips those below


@dataclass(frozen=True)
class Measurement:
    """One slot, with a row for each OFDM symbol.

    Attributes:
        mrc_error: |X-hat - X|^2 after maximum-ratio combining; its mean is 1 / SNR.
        printed_error: The same after the paper's equation (6), over the subcarriers in use.
        legacy_error: The power of all but the wanted signal at the legacy user, (symbols, N).
        incident_power: Each device's incident power in W, without the prefix, (symbols, M).
    """

    mrc_error: Array
    printed_error: Array
    legacy_error: Array
    incident_power: Array


def taps(response: Array) -> Array:
    """The impulse response, without its tail of zeros."""
    impulse = np.fft.ifft(response)
    return impulse[: 1 + np.flatnonzero(abs(impulse) >= 1e-9 * abs(impulse).max())[-1]]


def needed_prefix(problem: Problem) -> int:
    """The shortest cyclic prefix that outlasts every path, reflections included."""
    c = problem.channels
    reflected = [
        len(taps(f)) + max(len(taps(g)), len(taps(v))) - 2
        for f, g, v in zip(c.forward, c.backward, c.interference)
    ]
    return max(*reflected, len(taps(c.legacy)) - 1)


def simulate_slot(
    problem: Problem,
    device: int,
    reflection: float,
    power: Array,
    *,
    prefix: int,
    symbols: int,
    rng: np.random.Generator,
) -> Measurement:
    """Send OFDM symbols with these subcarrier powers while one device backscatters."""
    channels, subcarriers = problem.channels, problem.subcarriers
    length = prefix + subcarriers

    def qpsk(*shape: int) -> Array:
        return np.array([1, 1j, -1, -1j])[rng.integers(4, size=shape)]

    def through(signal: Array, impulse: Array) -> Array:
        return np.convolve(signal, impulse)[: len(signal)]

    def noise() -> Array:
        return np.sqrt(problem.noise_power / 2) * rng.standard_normal(2 * symbols * length).view(
            complex
        )

    def windows(signal: Array) -> Array:
        return signal.reshape(symbols, length)[:, prefix:]

    carriers = np.sqrt(power) * qpsk(symbols, subcarriers)
    sent = np.fft.ifft(carriers, norm="ortho")[
        :, np.arange(-prefix, subcarriers) % subcarriers
    ].ravel()  # (1)
    incident = [through(sent, taps(forward)) for forward in channels.forward]
    data = qpsk(symbols)
    modulated = np.sqrt(reflection) * np.repeat(data, length) * incident[device]

    # The access point rebuilds its own signal and the unmodulated echo, and subtracts them: (4).
    backward = taps(channels.backward[device])
    echo = STRUCTURAL_MODE * np.convolve(taps(channels.forward[device]), backward)
    received = through(STRUCTURAL_MODE * incident[device] + modulated, backward)  # (3)
    received += through(sent, SELF_INTERFERENCE) + noise()
    received -= through(sent, SELF_INTERFERENCE) + through(sent, echo)
    y = np.fft.fft(windows(received), norm="ortho")  # (5)

    gain = np.sqrt(reflection) * channels.forward[device] * channels.backward[device] * carriers
    used = (power > UNUSED * power.max()) & (gain[0] != 0)
    mrc = np.vecdot(gain, y) / np.vecdot(gain, gain)
    printed = (y[:, used] / gain[:, used]).mean(axis=1)  # (6)

    # As in (9), the unmodulated echo at the legacy user counts as part of H.
    at_user = through(sent, taps(channels.legacy)) + noise()
    at_user += through(modulated, taps(channels.interference[device]))
    z = np.fft.fft(windows(at_user), norm="ortho")
    return Measurement(
        abs(mrc - data) ** 2,
        abs(printed - data) ** 2,
        abs(z - channels.legacy * carriers) ** 2,
        np.column_stack([(abs(windows(signal)) ** 2).sum(axis=1) for signal in incident]),
    )

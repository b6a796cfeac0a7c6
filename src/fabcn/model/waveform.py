"""The paper's Section II, sample by sample: a check on the formulas that the solvers use.

The DFT is unitary, so the noise has power sigma^2 in a sample and on a subcarrier alike. Symbols
are QPSK: their power is constant, so the formulas hold for each symbol and not only on average.
Each antenna sends or receives a signal of its own, through taps of its own.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import starmap
from typing import NamedTuple

import numpy as np

from fabcn.model.arrays import Array
from fabcn.model.problem import Problem

SELF_INTERFERENCE = np.array([0.1, 0.03j])  # taps from the access point to its own receiver
STRUCTURAL_MODE = 0.5  # A_s: the part of a reflection that the device cannot modulate
UNUSED = 0.01  # of the highest power. Equation (6) divides by each power, so it skips those below
NEGLIGIBLE = 1e-9  # of a channel's largest value


@dataclass(frozen=True)
class Measurement:
    """One slot, with a row for each OFDM symbol.

    Attributes:
        mrc_noise: X-hat - X after maximum-ratio combining.
        printed_error: |X-hat - X|^2 after the paper's equation (6), over the subcarriers in use.
        legacy_error: The power of all but the wanted signal on each subcarrier, at the legacy user
            that it serves, (symbols, N).
        incident_power: Each device's incident power in W, without the prefix, (symbols, M).
        harvested_power: What its harvester makes of the part that it does not reflect.
    """

    mrc_noise: Array
    printed_error: Array
    legacy_error: Array
    incident_power: Array
    harvested_power: Array

    @property
    def mrc_error(self) -> Array:
        """Its mean is 1 / SNR."""
        return abs(self.mrc_noise) ** 2


class LegacyUser(NamedTuple):
    subcarriers: Array  # those that serve it
    direct: list[Array]  # the taps from each antenna of the access point
    interference: list[Array]  # the taps from each device


def by_antenna(link: Array) -> Array:
    """One link's responses, (N,) or (N, antennas), as (antennas, N)."""
    return np.atleast_2d(link.T)


def taps(response: Array) -> Array:
    """The impulse response, without its tail of zeros."""
    impulse = np.fft.ifft(response)
    return impulse[: 1 + np.flatnonzero(abs(impulse) >= NEGLIGIBLE * abs(impulse).max())[-1]]


def fitted_taps(response: Array, known: Array) -> Array:
    """The shortest impulse response that gives `response` on the subcarriers `known`."""
    if len(known) == len(response):
        return taps(response)
    wanted = response[known]
    dft = np.exp(-2j * np.pi * np.outer(known, np.arange(len(response))) / len(response))

    def fit(length: int) -> Array:
        return np.linalg.lstsq(dft[:, :length], wanted)[0]

    def is_enough(length: int) -> bool:
        error = dft[:, :length] @ fit(length) - wanted
        return bool(abs(error).max() <= NEGLIGIBLE * abs(wanted).max())

    return fit(bisect_left(range(len(response)), True, lo=1, key=is_enough))


@lru_cache(maxsize=1)
def legacy_users(problem: Problem) -> list[LegacyUser]:
    """Each user's own channels. A problem holds them only on that user's subcarriers."""
    users = []
    for serves in problem.serves[problem.serves.any(axis=1)]:
        own = np.flatnonzero(serves)
        interference = [fitted_taps(response, own) for response in problem.channels.interference]
        direct = [fitted_taps(response, own) for response in by_antenna(problem.channels.legacy)]
        users.append(LegacyUser(own, direct, interference))
    return users


def needed_prefix(problem: Problem) -> int:
    """The shortest cyclic prefix that outlasts every path, reflections included."""
    channels, users = problem.channels, legacy_users(problem)
    delays = [len(impulse) - 1 for user in users for impulse in user.direct]
    for device, (forward, backward) in enumerate(zip(channels.forward, channels.backward)):
        inward = map(taps, by_antenna(forward))
        onward = [*map(taps, by_antenna(backward)), *(user.interference[device] for user in users)]
        delays.append(max(map(len, inward)) + max(map(len, onward)) - 2)
    return max(delays)


@dataclass(frozen=True)
class Ofdm:
    """A run of OFDM symbols. A spectrum is (symbols, N), and a signal is one row of samples."""

    subcarriers: int
    prefix: int
    symbols: int
    rng: np.random.Generator

    def modulate(self, spectrum: Array) -> Array:
        """Equation (1), with the cyclic prefix."""
        samples = np.arange(-self.prefix, self.subcarriers) % self.subcarriers
        return np.fft.ifft(spectrum, norm="ortho")[:, samples].ravel()

    def windows(self, signal: Array) -> Array:
        """Each symbol's samples, without the prefix."""
        return signal.reshape(self.symbols, -1)[:, self.prefix :]

    def demodulate(self, signal: Array) -> Array:
        return np.fft.fft(self.windows(signal), norm="ortho")

    def qpsk(self, *shape: int) -> Array:
        return np.array([1, 1j, -1, -1j])[self.rng.integers(4, size=shape)]

    def gaussian(self, *shape: int) -> Array:
        """Complex, with a power of 1."""
        return self.rng.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)

    def noise(self, power: float) -> Array:
        return np.sqrt(power) * self.gaussian(self.symbols * (self.prefix + self.subcarriers))


def through(signal: Array, impulse: Array) -> Array:
    """The signal after a channel. With few taps, this is faster than `np.convolve`."""
    output = impulse[0] * signal
    for delay, tap in enumerate(impulse[1:], 1):
        output[delay:] += tap * signal[:-delay]
    return output


def simulate_slot(
    problem: Problem,
    device: int,
    reflection: float,
    power: Array,
    beams: Array | None = None,
    *,
    prefix: int,
    symbols: int,
    rng: np.random.Generator,
) -> Measurement:
    """Send OFDM symbols with these subcarrier powers while one device backscatters.

    `beams`, (N, L), are needed only with several transmit antennas.
    """
    channels, ofdm = problem.channels, Ofdm(problem.subcarriers, prefix, symbols, rng)
    carriers = np.sqrt(power) * ofdm.qpsk(symbols, problem.subcarriers)
    steering = np.ones((1, problem.subcarriers)) if beams is None else beams.T
    sent = [ofdm.modulate(carriers * weights) for weights in steering]

    def from_antennas(impulses: Iterable[Array]) -> Array:
        return reduce(np.add, starmap(through, zip(sent, impulses, strict=True)))

    def wanted(link: Array) -> Array:
        """The spectrum that the formulas expect at the link's end."""
        return (by_antenna(link) * steering).sum(axis=0) * carriers

    incident = [from_antennas(map(taps, by_antenna(forward))) for forward in channels.forward]
    data = ofdm.qpsk(symbols)
    modulated = np.sqrt(reflection) * data.repeat(prefix + problem.subcarriers) * incident[device]
    leak = from_antennas([SELF_INTERFERENCE] * len(sent))
    residual = problem.self_interference * power

    def at_reader(backward: Array) -> Array:
        """One antenna rebuilds the leak and the unmodulated echo, and subtracts them: (4), (5)."""
        unmodulated = STRUCTURAL_MODE * incident[device]
        received = through(unmodulated + modulated, backward)  # (3)
        received += leak + ofdm.noise(problem.noise_power)
        received -= leak + through(unmodulated, backward)
        if residual.any():  # what it cannot rebuild: noise that grows with each subcarrier's power
            received += ofdm.modulate(np.sqrt(residual) * ofdm.gaussian(*carriers.shape))
        return ofdm.demodulate(received)

    # The combiners take the subcarriers of all receive antennas, side by side.
    backward = by_antenna(channels.backward[device])
    y = np.hstack([at_reader(taps(response)) for response in backward])
    reflected = np.sqrt(reflection) * wanted(channels.forward[device])
    gain = np.hstack([reflected * response for response in backward])
    weight = gain / np.tile(problem.noise_power + residual, len(backward))
    used = np.tile(power > UNUSED * power.max(), len(backward)) & (gain[0] != 0)
    with np.errstate(invalid="ignore"):  # a device that reflects nothing cannot be decoded
        mrc = np.vecdot(weight, y) / np.vecdot(weight, gain)
        printed = (y[:, used] / gain[:, used]).sum(axis=1) / used.sum()  # (6)

    # As in (9), the unmodulated echo at a legacy user counts as part of H.
    z = np.empty_like(carriers)
    for user in legacy_users(problem):
        at_user = from_antennas(user.direct) + through(modulated, user.interference[device])
        spectrum = ofdm.demodulate(at_user + ofdm.noise(problem.noise_power))
        z[:, user.subcarriers] = spectrum[:, user.subcarriers]

    watts = np.column_stack([(abs(ofdm.windows(signal)) ** 2).sum(axis=1) for signal in incident])
    absorbed = watts.copy()
    absorbed[:, device] *= 1 - reflection
    return Measurement(
        mrc_noise=mrc - data,
        printed_error=abs(printed - data) ** 2,
        legacy_error=abs(z - wanted(channels.legacy)) ** 2,
        incident_power=watts,
        harvested_power=(
            problem.harvester(absorbed) if problem.harvester else problem.efficiency * absorbed
        ),
    )

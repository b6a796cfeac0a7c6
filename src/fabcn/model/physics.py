"""The model: what a slot gives the devices and the legacy users. Equations are the paper's.

This is the one place that states it. The evaluator, the solvers and their bounds all work on these
terms, and docs/terms.md shows how to change one. Three files restate the model on purpose, to check
this one: the waveform, the proof checker, and Theorem 1 in `single_device.py`.

In the shapes below, `...` is an optional leading axis of realisations.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fabcn.model.arrays import SMALL, Array
from fabcn.model.gains import Gains
from fabcn.model.schedule import Schedule
from fabcn.model.terms import ALPHA, Affine, Harvest, LogOfSum, Sinr, SumOfLogs, as_affine

if TYPE_CHECKING:
    from fabcn.model.allocation import Allocation
    from fabcn.model.problem import Problem

ROUNDING_SLACK = 1e-9  # of an energy, so that rounding never asks for a climb past a curve's flat


def device_sinr(problem: Problem, schedule: Schedule, gains: Gains) -> Sinr:
    """The part that each subcarrier has in the SNR (7) of the slot's device."""
    residual = problem.residual_gain * schedule.has_residual[:, None]
    return Sinr(signal=ALPHA * gains.backscatter, interference=residual)


def device_rate(problem: Problem, schedule: Schedule, gains: Gains) -> LogOfSum:
    """Equation (8). A device sends one symbol for each OFDM symbol, on all subcarriers at once."""
    signal, interference = device_sinr(problem, schedule, gains)
    bits = math.inf if problem.bits_per_symbol is None else problem.bits_per_symbol
    return LogOfSum(Sinr(signal / problem.snr_gap, interference), cap=bits * math.log(2))


def legacy_rate(problem: Problem, schedule: Schedule, gains: Gains) -> SumOfLogs:
    """Equation (10). A legacy user hears the device's reflection as interference."""
    sinr = Sinr(signal=gains.signal, interference=ALPHA * gains.interference)
    return SumOfLogs(sinr, gains.serves)


def energy(problem: Problem, schedule: Schedule, gains: Gains) -> Harvest:
    """Equation (2), in J. A device harvests in every slot, but not what it reflects in its own."""
    if problem.harvester is None:
        factor = linear_harvest(problem)
    else:
        factor = np.full(problem.devices, problem.frame_duration)
    absorbed = 1 - ALPHA * schedule.owner
    return Harvest(gains.incident, absorbed, problem.harvester, factor)


def linear_harvest(problem: Problem) -> Array:
    """T eta: the joules that a linear harvester makes in a frame from one watt, (M,)."""
    return problem.frame_duration * problem.efficiency


class Physics(NamedTuple):
    """The terms of one problem, each for one unit of time in each slot, and for powers in W."""

    device_rate: LogOfSum
    legacy_rate: SumOfLogs
    energy: Harvest
    reflected_gain: Affine  # the watts that the slot's device sends back per watt, (..., S, N)
    schedule: Schedule
    rate_per_nat: float  # from the terms' nats to the problem's `rate_unit`

    @classmethod
    def of(cls, problem: Problem, schedule: Schedule, gains: Gains) -> Physics:
        return cls(
            device_rate(problem, schedule, gains),
            legacy_rate(problem, schedule, gains),
            energy(problem, schedule, gains),
            ALPHA * gains.reflected,
            schedule,
            problem.rate_per_nat,
        )

    def device_rates(self, allocation: Allocation) -> Array:
        """R_m in the problem's `rate_unit`, (..., M)."""
        time, reflection, power = allocation
        nats = time * self.device_rate.at(self.schedule.per_slot(reflection)).value(power)
        return self.schedule.per_device(nats) * self.rate_per_nat

    def legacy_rates(self, allocation: Allocation) -> Array:
        """Each legacy user's rate in the problem's `rate_unit`, (..., J)."""
        time, reflection, power = allocation
        nats = self.legacy_rate.at(self.schedule.per_slot(reflection)).value(power)
        return _over_frame(time, nats) * self.rate_per_nat

    def energies(self, allocation: Allocation) -> Array:
        """E_m in J, (..., M)."""
        time, reflection, power = allocation
        return _over_frame(time, self.energy.at(self.schedule.per_slot(reflection)).value(power))

    def full_snr(self, power: Array) -> Array:
        """The SNR in each slot's `device_rate` at alpha = 1, (..., S), for powers (..., S, N)."""
        return self.device_rate.at(np.ones(len(self.schedule))).snr(power)

    def most_reflection(self, time: Array, power: Array, needed: Array) -> Array:
        """The most that each device may reflect and still harvest enough; 0 if it cannot.

        Args:
            time: (..., S).
            power: In W, (..., S, N).
            needed: In J, (..., M).

        Returns:
            Coefficients from 0 to 1, (..., M).
        """
        term, own = self.energy, self.schedule.in_own_slot
        absorbed, received = as_affine(term.absorbed), term.received(power)
        inputs = absorbed.constant * received  # if nobody reflects
        input_lost = own(-absorbed.slope * received)  # by a device that reflects everything
        own_time = self.schedule.per_device(time)
        harvested = term.of_input(inputs) * time[..., None]
        if term.curve is None:
            spare = harvested.sum(axis=-2) - needed
            lost = term.of_input(input_lost) * own_time
        else:
            lacking = needed * (1 - ROUNDING_SLACK) - (harvested.sum(axis=-2) - own(harvested))
            output = lacking / (term.factor * np.maximum(own_time, SMALL))
            spare, lost = own(inputs) - term.curve.least_input(output), input_lost
        spare = np.maximum(spare, 0)
        return np.divide(spare, lost, out=np.ones(spare.shape), where=spare < lost)


def _over_frame(time: Array, per_time: Array) -> Array:
    """Add up the slots: from their times, (..., S), and values, (..., S, any), to (..., any)."""
    return np.vecdot(per_time.mT, time[..., None, :])


class Typical(NamedTuple):
    """The order of magnitude of each `Kind` of variable, which scales a user's constraints."""

    time: float
    device_rate: float
    legacy_rate: float
    energy: float
    reflection: float
    power: float
    reflected_power: float


def typical_values(problem: Problem, schedule: Schedule, gains: Gains) -> Typical:
    """What even times and powers would give, if nothing interfered."""
    physics, share = Physics.of(problem, schedule, gains), 1 / problem.devices
    power = np.full(gains.signal.shape, problem.even_power)
    nats = physics.device_rate.at(np.ones(len(schedule))).without_interference().value(power)
    legacy_nats = physics.legacy_rate.at(np.zeros(len(schedule))).value(power)
    incident = problem.even_power * gains.incident.mean()  # from one subcarrier
    return Typical(
        time=share,
        device_rate=share * schedule.per_device(nats).mean() * problem.rate_per_nat,
        legacy_rate=legacy_nats[schedule.serves_legacy][0].mean() * problem.rate_per_nat,
        energy=linear_harvest(problem).mean() * incident * problem.subcarriers,
        reflection=1.0,
        power=problem.even_power,
        reflected_power=incident,
    )

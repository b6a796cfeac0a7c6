"""Sends a dataset's allocations through the waveform, and sets the results beside the formulas."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.analysis.dimensions import frame, row_dims, setting
from fabcn.analysis.statistics import interval, mean
from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.physics import device_sinr, legacy_rate
from fabcn.model.problem import Problem
from fabcn.model.waveform import Measurement, needed_prefix, simulate_slot
from fabcn.solvers.solution import Solution
from fabcn.study.dataset.reading import grid_points, solves

SYMBOLS = 1000  # in each slot
SYMBOLS_BY_PREFIX = 100  # these losses vary far more with the channel than with the noise
LARGEST_DEVIATION = 5  # standard errors; chance alone gives this about once in a million values
SUBCARRIERS_SHOWN = 4
PREFIXES_TRIED = 9
CHECKED = ("device_snr", "legacy_sinr", "energy")


class Reading(NamedTuple):
    quantity: str
    device: int  # from 1
    formula: float
    measured: float
    standard_error: float
    prefix: int


def waveform(dataset: xr.Dataset, unsolved: str) -> pd.DataFrame:
    """A row for each measurement. `checked` marks those that must agree with their formula."""
    rows = []
    for point, selection in grid_points(dataset):
        prefix = int(setting(selection, "cyclic_prefix"))
        for seed, (problem, solution) in zip(dataset.seed.values.tolist(), solves(selection)):
            if not solution.throughput > 0 or len(solution.time) > problem.devices:
                continue
            needed = needed_prefix(problem)
            trial = Trial(problem, solution, seed)
            for reading in (*trial.all_slots(prefix), *trial.short_prefixes(needed)):
                checked = reading.quantity in CHECKED and prefix >= needed
                rows.append([*point.values(), seed, *reading, needed, checked])
    names = [*row_dims(dataset.status), "seed", *Reading._fields, "needed_prefix", "checked"]
    numbers = dict.fromkeys(["formula", "measured", "standard_error"], float)
    table = pd.DataFrame(rows, columns=names).astype({"checked": bool, **numbers})
    error = table.standard_error + 1e-7 * table.formula  # a constant envelope leaves only rounding
    table["deviation"] = (table.measured - table.formula) / error
    table["unsolved_share"] = float(dataset.throughput.isnull().mean())
    if (broken := table[table.checked & (table.deviation.abs() > LARGEST_DEVIATION)]).size:
        raise StudyError(f"the waveform disagrees with the formulas:\n{broken.to_string()}")
    return table


def prefix_loss(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """By how many dB a quantity falls short of its formula at each prefix, with its interval."""
    rows = table[(table.quantity == quantity) & (table.formula > 0)]
    loss = 10 * np.log10(rows.formula / rows.measured)
    by_seed = loss.groupby([rows.prefix, rows.seed]).mean()  # only the seeds are independent
    return frame(interval(mean(by_seed.to_xarray()), "loss_db"), ["prefix"])


class Trial:
    """One allocation on the air."""

    def __init__(self, problem: Problem, solution: Solution, seed: int) -> None:
        self.problem, self.solution, self.seed = problem, solution, seed
        self.gains = problem.gains(beams=solution.beams)
        model, reflection = (problem, problem.schedule(), self.gains), solution.reflection
        self.snr = device_sinr(*model).at(reflection).value(solution.power).sum(axis=-1)
        self.sinr = legacy_rate(*model).sinr.at(reflection).value(solution.power)

    def all_slots(self, prefix: int) -> Iterator[Reading]:
        """Every slot in turn, and the energy that they add up to."""
        energy = np.zeros((SYMBOLS, self.problem.devices))
        for device in range(self.problem.devices):
            slot = self._simulate(device, prefix, SYMBOLS)
            seconds = self.problem.frame_duration * self.solution.time[device]
            energy += seconds * slot.harvested_power
            for subcarrier in np.argsort(-self.sinr[device])[:SUBCARRIERS_SHOWN]:
                yield self._legacy("legacy_sinr", device, subcarrier, slot, prefix)
            if self.snr[device] > 0:
                yield self._device("device_snr", device, slot.mrc_error, prefix)
                yield self._device("printed_combiner_snr", device, slot.printed_error, prefix)
        for device, joules in enumerate(energy.T):
            formula, error = self.solution.energy[device], joules.std() / SYMBOLS**0.5
            yield Reading("energy", device + 1, formula, joules.mean(), error, prefix)

    def short_prefixes(self, needed: int) -> Iterator[Reading]:
        """The first device's slot, from no prefix to a sufficient one."""
        if not self.snr[0] > 0:
            return
        lengths = np.linspace(0, needed + 1, PREFIXES_TRIED).round().astype(int)
        for prefix in np.unique(lengths).tolist():
            slot = self._simulate(0, prefix, SYMBOLS_BY_PREFIX)
            yield self._device("device_snr_by_prefix", 0, slot.mrc_error, prefix)
            yield self._legacy("legacy_sinr_by_prefix", 0, int(self.sinr[0].argmax()), slot, prefix)

    def _simulate(self, device: int, prefix: int, symbols: int) -> Measurement:
        rng = np.random.default_rng([self.seed, device, prefix])
        reflection, power = self.solution.reflection[device], self.solution.power[device]
        beams = None if self.solution.beams is None else self.solution.beams[device]
        return simulate_slot(
            self.problem, device, reflection, power, beams, prefix=prefix, symbols=symbols, rng=rng
        )

    def _device(self, quantity: str, device: int, errors: Array, prefix: int) -> Reading:
        return Reading(quantity, device + 1, self.snr[device], *_ratio(1, errors), prefix)

    def _legacy(
        self, quantity: str, device: int, subcarrier: int, slot: Measurement, prefix: int
    ) -> Reading:
        gain = self.gains.signal[device, subcarrier] * self.problem.noise_power
        signal = gain * self.solution.power[device, subcarrier]
        measured = _ratio(signal, slot.legacy_error[:, subcarrier])
        return Reading(quantity, device + 1, self.sinr[device, subcarrier], *measured, prefix)


def _ratio(signal: float, errors: Array) -> tuple[float, float]:
    """A signal's power over the mean of `errors`, and the standard error of that."""
    value = signal / errors.mean()
    return value, value * errors.std() / errors.mean() / len(errors) ** 0.5

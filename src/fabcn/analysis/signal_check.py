"""Sends a dataset's allocations through the waveform, and sets the results beside the formulas."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fabcn.errors import StudyError
from fabcn.model.arrays import Array
from fabcn.model.evaluator import device_snr, legacy_sinr
from fabcn.model.problem import Problem
from fabcn.model.waveform import Measurement, needed_prefix, simulate_slot
from fabcn.pipeline.lookup import grid_points, settings, solves
from fabcn.solvers.solution import Solution

SYMBOLS = 1000  # in each slot
LARGEST_DEVIATION = 5  # standard errors; chance alone gives this about once in a million values
SUBCARRIERS_SHOWN = 4
CHECKED = ("device_snr", "legacy_sinr", "energy")
COLUMNS = ["quantity", "device", "formula", "measured", "standard_error", "prefix"]


def waveform(dataset: xr.Dataset, _: str) -> pd.DataFrame:
    """A row for each measurement. `checked` marks those that must agree with their formula."""
    rows = []
    for point, selection in grid_points(dataset):
        prefix = point.get("cyclic_prefix", settings(dataset)["scenario"]["cyclic_prefix"])
        for seed, (problem, solution) in zip(dataset.seed.values.tolist(), solves(selection)):
            if not solution.throughput > 0 or len(solution.time) > problem.devices:
                continue
            needed = needed_prefix(problem)
            for row in _measurements(problem, solution, prefix, needed, seed):
                checked = row[0] in CHECKED and prefix >= needed
                rows.append([*point.values(), seed, *row, needed, checked])
    names = [*dataset.method_key.dims, "seed", *COLUMNS, "needed_prefix", "checked"]
    table = pd.DataFrame(rows, columns=names).astype({"checked": bool})
    error = table.standard_error + 1e-7 * table.formula  # a constant envelope leaves only rounding
    table["deviation"] = (table.measured - table.formula) / error
    table["unsolved_share"] = float(dataset.throughput.isnull().mean())
    if (broken := table[table.checked & (table.deviation.abs() > LARGEST_DEVIATION)]).size:
        raise StudyError(f"the waveform disagrees with the formulas:\n{broken.to_string()}")
    return table


def _measurements(
    problem: Problem, solution: Solution, prefix: int, needed: int, seed: int
) -> Iterator[tuple[Any, ...]]:
    snr = device_snr(problem, solution.reflection, solution.power)
    sinr = legacy_sinr(problem, solution.reflection, solution.power)

    def simulate(device: int, length: int) -> Measurement:
        rng = np.random.default_rng([seed, device, length])
        reflection, power = solution.reflection[device], solution.power[device]
        return simulate_slot(
            problem, device, reflection, power, prefix=length, symbols=SYMBOLS, rng=rng
        )

    energy = np.zeros((SYMBOLS, problem.devices))
    for device, power in enumerate(solution.power):
        slot = simulate(device, prefix)
        kept = 1 - solution.reflection * (np.arange(problem.devices) == device)
        energy += (
            problem.frame_duration
            * solution.time[device]
            * problem.efficiency
            * kept
            * slot.incident_power
        )
        for k in np.argsort(-sinr[device])[:SUBCARRIERS_SHOWN]:
            signal = abs(problem.channels.legacy[k]) ** 2 * power[k]
            yield (
                "legacy_sinr",
                device + 1,
                sinr[device, k],
                *_ratio(signal, slot.legacy_error[:, k]),
                prefix,
            )
        if snr[device] > 0:
            yield "device_snr", device + 1, snr[device], *_ratio(1, slot.mrc_error), prefix
            yield (
                "printed_combiner_snr",
                device + 1,
                snr[device],
                *_ratio(1, slot.printed_error),
                prefix,
            )
    for device, joules in enumerate(energy.T):
        yield (
            "energy",
            device + 1,
            solution.energy[device],
            joules.mean(),
            joules.std() / SYMBOLS**0.5,
            prefix,
        )
    if snr[0] > 0:
        for length in np.unique(np.linspace(0, needed + 1, 9).round().astype(int)).tolist():
            slot, k = simulate(0, length), sinr[0].argmax()
            signal = abs(problem.channels.legacy[k]) ** 2 * solution.power[0, k]
            yield "device_snr_by_prefix", 1, snr[0], *_ratio(1, slot.mrc_error), length
            yield (
                "legacy_sinr_by_prefix",
                1,
                sinr[0, k],
                *_ratio(signal, slot.legacy_error[:, k]),
                length,
            )


def _ratio(signal: float, errors: Array) -> tuple[float, float]:
    """A signal's power over the mean of `errors`, and the standard error of that."""
    value = signal / errors.mean()
    return value, value * errors.std() / errors.mean() / len(errors) ** 0.5

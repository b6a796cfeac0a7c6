"""Every metric that can be summarised or plotted, with its traits.

The workflow reads this list before any job, so importing it loads no xarray.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


class Metric(NamedTuple):
    """A number for each solve, or for each of its devices, users, subcarriers or iterations."""

    label: str
    unit: str = ""  # {rate} stands for nat or bit
    derive: Callable[[Dataset], DataArray] | None = None  # None: the variable of its name
    dims: tuple[str, ...] = ()  # besides the scheme, the swept keys and the seed
    keep: str | None = None  # what the dataset must have kept
    zero_if_unsolved: bool = False  # under `unsolved: zero`; the others skip such realisations
    always_known: bool = False  # also without an allocation
    is_share: bool = False  # of the realisations: each counts 0 or 1
    in_percent: bool = False  # in figures
    needs_all_devices: bool = False


def _objective(results: Dataset) -> DataArray:
    return results.get("objective_value", results.throughput)  # format 1 has only the latter


def _sum_rate(results: Dataset) -> DataArray:
    return results.device_rates.sum("device", min_count=1)


def _fairness(results: Dataset) -> DataArray:
    """Jain's index: 1 if all devices have the same rate, and 1 / M if one has it all."""
    rates = results.device_rates
    squares = (rates**2).sum("device")
    return rates.sum("device") ** 2 / (rates.count("device") * squares.where(squares > 0))


def _energy_efficiency(results: Dataset) -> DataArray:
    from fabcn.analysis.dimensions import setting

    spent = results.transmit_power + setting(results, "circuit_power")
    return (_sum_rate(results) / spent.where(spent > 0)).where(spent != 0, 0)


def _unsolved(results: Dataset) -> DataArray:
    return results.throughput.isnull().astype(float)


def _outage(results: Dataset) -> DataArray:
    from fabcn.analysis.statistics import has_status

    return has_status(results, "outage").astype(float)


def _history(results: Dataset) -> DataArray:
    """A scheme that has stopped stays at its result, and one that is turned down has none."""
    history, final = results["history"], _objective(results)
    last = history.iteration.where(history.notnull(), 0).max("iteration")
    return history.where(history.iteration <= last, final).where(final.notnull())


RATE, EFFICIENCY = "{rate}/s/Hz", "{rate}/J/Hz"
_SHARE = Metric("", always_known=True, is_share=True, in_percent=True)

METRICS = {
    "throughput": Metric("Throughput", RATE, zero_if_unsolved=True),
    "objective_value": Metric("Objective", RATE, _objective, zero_if_unsolved=True),
    "upper_bound": Metric("Upper bound", RATE),
    "optimum": Metric("Optimum", RATE),
    "optimality_gap": Metric("Optimality gap", in_percent=True),
    "sum_rate": Metric("Sum rate", RATE, _sum_rate, zero_if_unsolved=True, needs_all_devices=True),
    "fairness": Metric("Jain's fairness index", derive=_fairness, needs_all_devices=True),
    "energy_efficiency": Metric(
        "Energy efficiency",
        EFFICIENCY,
        _energy_efficiency,
        zero_if_unsolved=True,
        needs_all_devices=True,
    ),
    "transmit_power": Metric("Transmit power", "W"),
    "legacy_rate": Metric("Legacy rate", RATE),
    "violation": Metric("Violation", in_percent=True),
    "unsolved_share": _SHARE._replace(label="Unsolved", derive=_unsolved),
    "outage_share": _SHARE._replace(label="Outage", derive=_outage),
    "iterations": Metric("Iterations", always_known=True),
    "run_time": Metric("Run time", "s", always_known=True),
    "device_rates": Metric("Device rate", RATE, dims=("device",), zero_if_unsolved=True),
    "energy": Metric("Harvested energy", "J", dims=("device",)),
    "reflection": Metric("Reflection coefficient", dims=("device",)),
    "slot_time": Metric("Share of the frame", dims=("device",)),
    "legacy_rates": Metric("Legacy user's rate", RATE, dims=("user",)),
    "history": Metric(
        "Objective", RATE, _history, ("iteration",), keep="history", zero_if_unsolved=True
    ),
    "power": Metric("Power", "W", dims=("device", "subcarrier"), keep="power"),
    "legacy_slot_power": Metric("Legacy slot's power", "W", dims=("subcarrier",), keep="power"),
    "legacy_slot_time": Metric("Legacy slot's share of the frame"),
}
# The unit of these is the objective's, which is not always a rate.
OF_THE_OBJECTIVE = ("objective_value", "upper_bound", "optimum", "history")

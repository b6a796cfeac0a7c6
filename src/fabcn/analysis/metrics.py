"""Every metric that can be summarised or plotted, with its traits.

The workflow reads this list before any job, so importing it loads no xarray.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

# Stand-ins for the units that depend on a solve's `rate_unit` and `objective`.
RATE, EFFICIENCY, OBJECTIVE = "<rate>", "<efficiency>", "<objective>"
ANY_NUMBER, ZERO_TO_ONE = (-inf, inf), (0, 1)


class Metric(NamedTuple):
    """A number for each solve, or for each of its devices, users, subcarriers or iterations."""

    label: str
    unit: str = ""
    derive: Callable[[Dataset], DataArray] | None = None  # None: the variable of its name
    dims: tuple[str, ...] = ()  # besides the scheme, the swept keys and the seed
    keep: str | None = None  # what the dataset must have kept
    limits: tuple[float, float] = (0, inf)  # of what it can be
    zero_if_unsolved: bool = False  # or the objective's worst value. The others skip such solves
    is_share: bool = False  # of the realisations: each counts 0 or 1
    in_percent: bool = False  # in figures
    needs_all_devices: bool = False
    unsolved: float | None = None  # what one of an experiment's `metrics` counts a failure as
    is_own: bool = False  # a variable that the user computed
    remark: str = ""  # for a figure's note, where the label cannot say all that it counts
    without_optimum: str = ""  # likewise, if it rests on the optimum and a search stayed open

    @property
    def rests_on_optimum(self) -> bool:
        return bool(self.without_optimum)


class Objective(NamedTuple):
    label: str
    unit: str
    throughput: str  # what the throughput is called under it
    is_minimised: bool = False


OWN = "own"  # stands for any function of the user's
OBJECTIVES = {
    "max_min": Objective("Max-min throughput", RATE, "Max-min throughput"),
    "sum": Objective("Sum throughput", RATE, "Sum throughput"),
    "energy_efficiency": Objective("Energy efficiency", EFFICIENCY, "Sum throughput"),
    "proportional_fair": Objective("Geometric mean rate", RATE, "Least device rate"),
    "min_power": Objective("Transmit power", "W", "Least device rate", is_minimised=True),
    OWN: Objective("Objective", "", "Least device rate"),
}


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
    from fabcn.analysis.conditions import circuit_power

    spent = results.transmit_power + circuit_power(results)
    return (_sum_rate(results) / spent.where(spent > 0)).where(spent != 0, 0)


def _unsolved(results: Dataset) -> DataArray:
    from fabcn.analysis.statistics import is_unsolved

    return is_unsolved(results)


def _unconverged(results: Dataset) -> DataArray:
    from fabcn.analysis.statistics import has_status

    return has_status(results, "unconverged")


def _outage(results: Dataset) -> DataArray:
    from fabcn.analysis.statistics import has_status

    return has_status(results, "outage")


def _history(results: Dataset) -> DataArray:
    """A scheme that has stopped stays at its result, and one that is turned down has none."""
    history, final = results["history"], _objective(results)
    last = history.iteration.where(history.notnull(), 0).max("iteration")
    return history.where(history.iteration <= last, final).where(final.notnull())


_SHARE = Metric("", limits=ZERO_TO_ONE, is_share=True, in_percent=True)
_GAP = Metric("", limits=ZERO_TO_ONE, in_percent=True)
BEST_STANDS_IN = "There, the best allocation that was found stands in for the optimum."
BOUND_IS_LOOSE = "There, the bound may be well beyond the optimum."

METRICS = {
    "throughput": Metric("Throughput", RATE, zero_if_unsolved=True),
    "objective_value": Metric("Objective", OBJECTIVE, _objective, zero_if_unsolved=True),
    "upper_bound": Metric("Upper bound", OBJECTIVE),
    "lower_bound": Metric("Lower bound", OBJECTIVE),
    "worst_value": Metric("Worst possible value", OBJECTIVE),
    "optimum": Metric("Optimum", OBJECTIVE, without_optimum="The optimum leaves those out."),
    "best_known": Metric("Best known value", OBJECTIVE, without_optimum=BEST_STANDS_IN),
    "best_bound": Metric("Bound on the optimum", OBJECTIVE, without_optimum=BOUND_IS_LOOSE),
    "optimality_gap": _GAP._replace(label="Optimality gap", without_optimum=BEST_STANDS_IN),
    "gap_to_bound": _GAP._replace(label="Gap to the bound", without_optimum=BOUND_IS_LOOSE),
    "sum_rate": Metric("Sum rate", RATE, _sum_rate, zero_if_unsolved=True, needs_all_devices=True),
    "fairness": Metric(
        "Jain's fairness index", derive=_fairness, limits=ZERO_TO_ONE, needs_all_devices=True
    ),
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
    "unconverged_share": _SHARE._replace(label="Unconverged", derive=_unconverged),
    "outage_share": _SHARE._replace(
        label="Plan breaks a true constraint",
        derive=_outage,
        remark="Where a scheme finds no plan, it breaks no constraint.",
    ),
    "iterations": Metric("Iterations"),
    "run_time": Metric("Run time", "s"),
    "device_rates": Metric("Device rate", RATE, dims=("device",), zero_if_unsolved=True),
    "energy": Metric("Harvested energy", "J", dims=("device",)),
    "reflection": Metric("Reflection coefficient", dims=("device",), limits=ZERO_TO_ONE),
    "slot_time": Metric("Share of the frame", dims=("device",), limits=ZERO_TO_ONE),
    "legacy_rates": Metric("Legacy user's rate", RATE, dims=("user",)),
    "history": Metric(
        "Objective", OBJECTIVE, _history, ("iteration",), keep="history", zero_if_unsolved=True
    ),
    "power": Metric("Power", "W", dims=("device", "subcarrier"), keep="power"),
    "legacy_slot_power": Metric("Legacy slot's power", "W", dims=("subcarrier",), keep="power"),
    "legacy_slot_time": Metric("Legacy slot's share of the frame", limits=ZERO_TO_ONE),
}
# Variables that start so are there for each constraint, if the dataset has kept them.
OF_A_CONSTRAINT = {"price_": "prices", "slack_": "slack"}


def listed(name: str) -> Metric | None:
    """What is known of a metric without a dataset."""
    for start, keep in OF_A_CONSTRAINT.items():
        if name.startswith(start):
            return Metric(name, keep=keep, limits=ANY_NUMBER)
    return METRICS.get(name)

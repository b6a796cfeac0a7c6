"""The variables that a dataset has for each constraint: `price_<name>` and `slack_<name>`."""

from collections.abc import Mapping

import numpy as np

from fabcn.model.arrays import Array
from fabcn.study.dataset.netcdf import File, Index
from fabcn.study.dataset.optima import has_bound
from fabcn.study.dataset.stored import Solves, stored_solution
from fabcn.study.problems.network import Network
from fabcn.study.solutions.records import PRICE, SLACK, Variable, from_rows, price_fields

BUILT_IN = {  # the unit of its number, and what it has one of for each
    "min_legacy_rate": ("rate", "user"),
    "min_energy": ("J", "device"),
    "min_device_rate": ("rate", "device"),
    "total_power": ("W", ""),
    "peak_power": ("W", "subcarrier"),
    "max_reflection": ("unit", "device"),
}
OWN = ("unit", "")


def unit_of(constraint: str) -> str:
    return BUILT_IN.get(constraint, OWN)[0]


def slack_variable(field: str) -> Variable:
    return Variable(f"relative slack of {field.removeprefix(SLACK)}")


def price_records(
    solves: Solves, network: Network, seeds: range, uses: Mapping[str, str], backend: str
) -> list[Array]:
    """For each scheme at one grid point, a record of prices for each seed.

    They follow from the stored allocation, so no solve is repeated.
    """
    priced: dict[str, list[dict[str, object]]] = {scheme: [] for scheme in uses}
    for problem, *rows in zip(solves.problems(network, seeds), *map(solves.rows, uses)):
        for (scheme, use), row in zip(uses.items(), rows):
            priced[scheme].append({"status": row["status"]})
            if has_bound(row):
                solution = stored_solution(row, problem, network.profile, use, backend)
                priced[scheme][-1] |= price_fields(solution)
    return list(map(from_rows, priced.values()))


def write_prices(
    file: File, outer: tuple[str, ...], prices: Mapping[str, list[tuple[Index, Array]]]
) -> None:
    """`prices` has each field's values over (scheme, seed, ...), at each place in the grid.

    If a price has more dimensions in some solves than in others, as under a swept mask, the most
    keep the plain name. The others go by their number, as in `price_peak_power_0d`.
    """
    for field, places in prices.items():
        name, _, count = field.rpartition(":")
        constraint = name.removeprefix(PRICE)
        if any(other.startswith(f"{name}:") and other > field for other in prices):
            name += f"_{count}d"
        sizes = np.max([values.shape[2:] for _, values in places], axis=0)
        unit, dim = BUILT_IN.get(constraint, OWN)
        dims = (dim,) * len(sizes) if dim else file.numbered_axes(name.removeprefix(PRICE), sizes)
        per = f"{file.units['objective']} per {file.units.get(unit, unit)}"
        for place, values in places:
            file.put(name, Variable(f"price of {constraint}", per, dims), outer, place, values)

"""How a figure names schemes, keys and metrics, and in which units it shows their values."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import PurePath

import pandas as pd
import xarray as xr

from fabcn.analysis import unconverged
from fabcn.analysis.conditions import models, units
from fabcn.analysis.dimensions import row_dims
from fabcn.analysis.metrics import OBJECTIVES, RATE
from fabcn.analysis.samples import Measured, measure
from fabcn.analysis.statistics import has_status
from fabcn.config.functions import owner
from fabcn.config.scenario import Scenario, describe
from fabcn.figures import text
from fabcn.figures.arrangement import components, line_style
from fabcn.figures.looks import Look, scheme_looks
from fabcn.figures.prefixes import IN_DECIBELS, Unit, prefixed
from fabcn.study.dataset import reading

PANEL = "panel title"  # a column that is no dimension, but sends each row to the panel it names
SYMBOLS = {
    "snr_db": "SNR",
    "min_legacy_rate": "$D$",
    "min_energy": r"$E_\mathrm{min}$",
    "min_device_rate": r"$R_\mathrm{min}$",
    "peak_power_ratio": r"$P_\mathrm{peak}/P_\mathrm{ave}$",
    "peak_power": r"$P_\mathrm{peak}$",
    "noise_power": r"$\sigma^2$",
    "total_power": r"$\bar{P}$",
    "efficiency": r"$\eta$",
    "profile": r"$\psi$",
    "devices": "$M$",
    "subcarriers": "$N$",
    "self_interference": r"$\beta$",
}
PER_USER = ("min_legacy_rate", "legacy_distance")
PER_DEVICE = (
    *("min_energy", "min_device_rate", "efficiency", "profile", "weights", "max_reflection"),
    *("device_circuit_power", "device_distances", "device_legacy_distances", "reader_distances"),
)
GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "eta", "theta", "mu", "rho", "sigma", "tau")


def number(value: float, digits: int = 4) -> str:
    rounded = float(f"{value:.{digits}g}")  # apart from the format, so that 1000 is not 1e+03
    return f"{rounded:.{max(digits, 6)}g}".replace("inf", "∞").replace("-", "−").replace("e−", "e-")


def entry_name(key: str, place: int) -> str:
    """What one entry of a key's list stands for. Devices count from 1, as in a dataset."""
    if key in PER_DEVICE:
        return f"device {place + 1}"
    if key in PER_USER:
        return f"user {place}"
    if key == "device_ring":
        return ("inner radius", "outer radius")[place]
    return f"subcarrier {place}" if key == "peak_power_mask" else f"entry {place + 1}"


def all_schemes(dataset: xr.Dataset) -> list[str]:
    """Those of the run, even if a selection has dropped some."""
    run = [entry.name for entry in reading.describe(dataset).experiment.schemes]
    return list(dict.fromkeys([*run, *dataset.scheme.values.tolist()]))


class Labels:
    """What a figure needs to know of its dataset, besides its table."""

    def __init__(
        self,
        dataset: xr.Dataset,
        unsolved: str,
        styles: Mapping[str, Look] | None = None,
        drawn: xr.Dataset | None = None,
    ) -> None:
        """`drawn` is the part of the dataset that the figure shows, if that is not all of it."""
        self.dataset = dataset
        counts = dataset.status.count("seed").values  # they differ if the user has masked some
        ends = dict.fromkeys([counts[counts > 0].min(initial=counts.max()), counts.max()])
        self.seeds = " to ".join(map(str, ends))
        self.measure = cache(lambda metric="throughput": measure(dataset, metric, unsolved))
        self.styles = {name: line_style(style) for name, style in (styles or {}).items()}
        drawn = dataset if drawn is None else drawn
        usual = unconverged.scheme_labels(dataset) | unconverged.scheme_labels(drawn)
        self.schemes = {
            name: text.label(str(self.styles.get(name, {}).pop("label", label)))
            for name, label in usual.items()
        }
        self._is_open = bool(has_status(drawn, "unconverged").any())
        self.keys = row_dims(dataset.status)[1:]  # the swept ones
        self.values = {str(dim): dataset[dim].values.tolist() for dim in dataset.dims}
        self.rate_unit = " or ".join(sorted(set(units(dataset, RATE).values.ravel())))
        self.given: dict[str | None, str] = {}  # the user's label of a dimension, or of "metric"
        self._looks = scheme_looks(all_schemes(dataset))

    def look(self, scheme: str) -> Look:
        return self._looks[scheme] | self.styles.get(scheme, {}) | {"label": self.schemes[scheme]}

    def method(
        self, measured: Mapping[str, Measured], intervals: str = ", with 95% intervals"
    ) -> str:
        return f"Means over {self.seeds} realisations{intervals}. {self.counting(measured)}"

    def counting(self, measured: Mapping[str, Measured]) -> str:
        """What became of the realisations without an allocation in these metrics."""
        ways = defaultdict(list)
        for one in measured.values():
            if one.counting:
                ways[" or ".join(one.counting)].append(text.label(one.metric.label))
        if len(ways) > 1:
            parts = (f"{way} ({', '.join(names)})" for way, names in ways.items())
            return f"Unsolved ones {', and '.join(parts)}."
        if ways:
            return f"Unsolved ones {next(iter(ways))}."
        return "Each has an allocation." if self._is_open else "None is unsolved."

    def cautions(self, table: pd.DataFrame, measured: Iterable[Measured] = ()) -> list[str]:
        """The notes on solves that failed or stopped early, and on what these metrics count."""
        notes = []
        if failed := [self.schemes[name] for name in table[table.failed > 0].scheme.unique()]:
            notes.append(f"Some solves FAILED, for {', '.join(failed)}: see the table.")
        under_models = models(self.dataset)
        if own := [name for name in table.scheme.unique() if name in under_models]:
            listed = "; ".join(self.schemes[name] for name in own)
            notes.append(f"Not certified, being under another model than the paper's: {listed}.")
        notes.append(stopped := unconverged.note(table, self.schemes))
        for one in measured:
            names = [self.schemes[name] for name in one.values.scheme.values.tolist()]
            notes += [stopped and one.metric.without_optimum, one.metric.remark, one.timing(names)]
        return [note for note in dict.fromkeys(notes) if note]

    def name(self, key: str) -> str:
        if key not in Scenario.model_fields and not owner(key):
            return text.plain(key.replace("_", " ").capitalize())
        name = describe(key).label
        return f"$\\{name}$" if name in GREEK else text.plain(name)

    def unit(self, key: str, decibels: bool = True) -> Unit:
        if key not in Scenario.model_fields and not owner(key):
            return Unit("")
        if decibels and key in IN_DECIBELS:
            return IN_DECIBELS[key]
        unit = describe(key).unit
        numbers = [part for value in self.values[key] for part in components(value)]
        return prefixed(
            self.rate_unit if unit == "rate" else unit, numbers, self.given.get(key, "")
        )

    def axis(self, key: str, unit: Unit, entry: int | None = None) -> str:
        words = [self.name(key)]
        if owner(key):
            words.append(f"of {self.schemes.get(owner(key), text.plain(owner(key)))}")
        if SYMBOLS.get(key, words[0]) != words[0]:
            words.append(SYMBOLS[key])
        if entry is not None:
            words.append(f"[{entry_name(key, entry)}]")
        return unit.after(" ".join(words))

    def value(self, key: str, value: object) -> str:
        """One value of a key, without its unit."""
        if key == "scheme":
            return self.schemes[str(value)]
        if key == "objective" and value in OBJECTIVES:
            return str(value).replace("max_min", "max-min").replace("_", " ")
        if not components(value):
            return text.plain(self._short(key, str(value)))
        unit = self.unit(key)
        for digits in (4, 8, 15):  # as few as tell the values apart
            shown = {v: _numbers(components(v), unit, digits) for v in [*self.values[key], value]}
            written = [words for words in shown.values() if words]
            if len(set(written)) == len(written):
                break
        return shown[value]

    def title(self, point: Mapping[str, object]) -> str:
        parts = [self._setting(key, value) for key, value in point.items()]
        for place, key in enumerate(point):
            if place and key not in ("scheme", "rician_factor", *SYMBOLS) and not owner(key):
                parts[place] = parts[place][0].lower() + parts[place][1:]
        return ", ".join(parts)

    def _setting(self, key: str, value: object) -> str:
        if key == PANEL:
            return str(value)
        shown = self.value(key, value)
        if key == "scheme":
            return shown
        if key in ("device", "user"):
            return f"{self.name(key)} {shown}"
        if not components(value):
            return f"{self.name(key)}: {shown}"
        return f"{SYMBOLS.get(key, self.name(key))} = {shown} {self.unit(key).name}".strip()

    def _short(self, key: str, value: str) -> str:
        """A file without its folder and ending, if that tells it from the others."""
        stems = [PurePath(str(other)).stem for other in self.values[key]]
        is_file = key in Scenario.model_fields and PurePath(value).suffix[1:2].isalpha()
        return PurePath(value).stem if is_file and len(set(stems)) == len(stems) else value


def _numbers(values: Sequence[float], unit: Unit, digits: int) -> str:
    return ", ".join(number(unit(value), digits) for value in values)

"""How a figure names schemes, keys and metrics, and in which units it shows their values."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath

import xarray as xr

from fabcn.analysis.dimensions import row_dims, setting
from fabcn.analysis.metrics import Metric
from fabcn.config.scenario import Scenario, describe
from fabcn.config.sweep import owner
from fabcn.figures import style, text
from fabcn.figures.arrangement import components
from fabcn.figures.units import IN_DECIBELS, Unit, prefixed
from fabcn.study.dataset import reading as results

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
PER_USER = ("min_legacy_rate", "legacy_distance")  # other lists are over the devices
GREEK = ("alpha", "beta", "gamma", "delta", "epsilon", "eta", "theta", "mu", "rho", "sigma", "tau")


def number(value: float, digits: int = 4) -> str:
    return f"{value:.{digits}g}".replace("inf", "∞").replace("-", "−").replace("e−", "e-")


class Labels:
    """What a figure needs to know of its dataset, besides its table."""

    def __init__(self, dataset: xr.Dataset, unsolved: str) -> None:
        schemes = results.describe(dataset).schemes
        self.schemes = {name: text.label(scheme.label) for name, scheme in schemes.items()}
        self.keys = row_dims(dataset.status)[1:]  # the swept ones
        self.values = {str(dim): dataset[dim].values.tolist() for dim in dataset.indexes}
        self.seeds, self.unsolved = dataset.sizes["seed"], unsolved
        rate_units = set(setting(dataset, "rate_unit").values.ravel())
        self.rate_unit = " or ".join(sorted(rate_units)) + "/s/Hz"
        objectives = set(setting(dataset, "objective").values.ravel())
        profiled = "profile" in self.keys or results.describe(dataset).scenario.profile
        self.metrics = _metric_names(objectives, bool(profiled))

    def looks(self, schemes: Iterable[str]) -> dict[str, style.Look]:
        return style.looks({name: self.schemes[name] for name in schemes})

    def method(self, zero_if_unsolved: bool = True) -> str:
        counting = self.counting(zero_if_unsolved)
        return f"Means over {self.seeds} realisations, with 95% intervals. {counting}"

    def counting(self, zero_if_unsolved: bool) -> str:
        as_zero = zero_if_unsolved and self.unsolved == "zero"
        return f"Unsolved ones {'count as zero' if as_zero else 'are left out'}."

    def metric(
        self, metric: Metric, units: Iterable[str], values: Iterable[float]
    ) -> tuple[str, Unit]:
        """A metric's axis label, and the unit of its values there."""
        name = self.metrics.get(metric.label) or text.label(metric.label)
        written = " or ".join(map(text.label, dict.fromkeys(units)))
        unit = Unit("%", 100) if metric.in_percent else prefixed(written, values)
        return unit.after(name), unit

    def name(self, key: str) -> str:
        if key not in Scenario.model_fields and not owner(key):
            return text.plain(key.capitalize())
        name = describe(key).label
        return f"$\\{name}$" if name in GREEK else text.plain(name)

    def unit(self, key: str, decibels: bool = True) -> Unit:
        if key not in Scenario.model_fields and not owner(key):
            return Unit("")
        if decibels and key in IN_DECIBELS:
            return IN_DECIBELS[key]
        unit = describe(key).unit
        numbers = [part for value in self.values[key] for part in components(value)]
        return Unit(self.rate_unit) if unit == "rate" else prefixed(unit, numbers)

    def axis(self, key: str, unit: Unit, entry: int | None = None) -> str:
        words = [self.name(key)]
        if owner(key):
            words.append(f"of {self.schemes.get(owner(key), text.plain(owner(key)))}")
        if SYMBOLS.get(key, words[0]) != words[0]:
            words.append(SYMBOLS[key])
        if entry:
            words.append(f"[{'user' if key in PER_USER else 'device'} {entry}]")
        return unit.after(" ".join(words))

    def value(self, key: str, value: object) -> str:
        """One value of a key, without its unit."""
        if key == "scheme":
            return self.schemes[str(value)]
        if key == "objective":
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
            if (
                place
                and key != "scheme"
                and key not in (*SYMBOLS, "rician_factor")
                and not owner(key)
            ):
                parts[place] = parts[place][0].lower() + parts[place][1:]
        return ", ".join(parts)

    def _setting(self, key: str, value: object) -> str:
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


def _metric_names(objectives: set[str], profiled: bool) -> dict[str, str]:
    """What the throughput and the objective are in these results."""
    throughput = "Throughput"
    if profiled or "max_min" not in objectives:
        throughput = "Sum throughput"
    elif objectives == {"max_min"}:
        throughput = "Max-min throughput"
    objective = "Objective" if "energy_efficiency" in objectives else throughput
    if objectives == {"energy_efficiency"}:
        objective = "Energy efficiency"
    return {"Throughput": throughput, "Objective": objective}


def _numbers(values: Sequence[float], unit: Unit, digits: int) -> str:
    return ", ".join(number(unit(value), digits) for value in values)

"""How the units that follow from a `rate_unit` are written."""


def of_rates(rate_unit: str) -> str:
    return rate_unit if rate_unit == "bit/s" else f"{rate_unit}/s/Hz"


def of_efficiency(rate_unit: str) -> str:
    """Of a rate over a power."""
    return of_rates(rate_unit).replace("/s", "/J")


def of_objective(objective: str, rate_unit: str) -> str:
    """Of a built-in one."""
    others = {"energy_efficiency": of_efficiency(rate_unit), "min_power": "W"}
    return others.get(objective, of_rates(rate_unit))

"""What `np.asarray` would silently drop from another library's value: its unit, and its labels.

The values are recognised by their attributes, so none of those libraries is imported.
"""

from typing import Any

import numpy as np

from fabcn.errors import shortened, warn

BASE_UNITS = {"", "dimensionless", "W", "watt", "J", "joule", "s", "second", "Hz", "hertz"}
PLAIN = (float, int, complex, np.ndarray)


def check_foreign(name: str, value: object) -> None:
    """Refuse a unit that is not the base unit, and warn of labels that are out of order."""
    if type(value) in PLAIN:
        return
    if isinstance(value, list | tuple):
        for part in value:
            check_foreign(name, part)
    elif (unit := _unit(value)) not in BASE_UNITS:
        raise ValueError(
            f"{name} has the unit {unit}, which would be dropped. Give bare numbers in W, J, s or "
            "Hz, as with .m_as('W') in pint or .to_value('W') in astropy"
        )
    else:
        check_order(name, value)


def check_order(name: str, value: Any) -> None:
    """Values are read by position. Warn where pandas' or xarray's numbers say otherwise."""
    axes = value.indexes.values() if hasattr(value, "indexes") else getattr(value, "axes", ())
    for labels in map(np.asarray, axes):
        if labels.dtype.kind not in "iu":
            continue
        as_the_fft_counts = np.array_equal(labels % max(len(labels), 1), np.arange(len(labels)))
        if (labels[1:] < labels[:-1]).any() and not as_the_fft_counts:
            warn(
                f"{name} is read by position, but its labels are in the order "
                f"{shortened(list(map(str, labels)), ', ', 6)}. To go by the labels, sort it with "
                ".sort_index(), or .sortby() in xarray. To keep this order, pass .to_numpy()"
            )


def _unit(value: Any) -> str:
    if hasattr(value, "dims"):  # xarray, whose data may be a quantity
        value = value.data
    unit = getattr(value, "units", getattr(value, "unit", None))
    return "" if unit is None or isinstance(unit, str) else str(unit)  # text is only a label

"""A unit or an order of labels is never dropped without a word."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from problems import rayleigh_problem

from fabcn.errors import StudyWarning

pytestmark = pytest.mark.filterwarnings("error::fabcn.errors.StudyWarning")
PROBLEM = rayleigh_problem(0, subcarriers=8)


class Unit:
    def __init__(self, name):
        self.name = name

    def __str__(self):
        return self.name


def as_in_pint(value, unit):
    return type(
        "Quantity", (), {"units": Unit(unit), "__array__": lambda *_, **__: np.array(value)}
    )()


def as_in_astropy(value, unit):
    return np.array(value).view(type("Quantity", (np.ndarray,), {"unit": Unit(unit)}))


@pytest.mark.parametrize("quantity", [as_in_pint, as_in_astropy])
def test_a_quantity_must_be_in_base_units(quantity):
    assert replace(PROBLEM, total_power=quantity(0.1, "W")).total_power == 0.1
    for keys in (
        {"total_power": quantity(100.0, "mW")},
        {"peak_power": [quantity(100.0, "mW")] * 8},
        {"constraints": lambda _, x: x.power <= quantity(100.0, "mW")},
    ):
        with pytest.raises(ValueError, match="has the unit mW"):
            replace(PROBLEM, **keys)


@pytest.mark.parametrize("kind", [pd.Series, xr.DataArray])
def test_labels_out_of_order_earn_a_warning(kind):
    def labelled(labels):
        series = pd.Series(np.linspace(0.1, 0.8, 8), labels)
        return kind(series)

    with pytest.warns(StudyWarning, match="peak_power is read by position.* 7, 6, 5"):
        replace(PROBLEM, peak_power=labelled(range(7, -1, -1)))
    for labels in (range(8), range(1, 9), [0, 1, 2, 3, -4, -3, -2, -1], list("hgfedcba")):
        assert replace(PROBLEM, peak_power=labelled(labels)).peak_power[0] == 0.1

"""Subcarriers keep their numbers, and a mask is matched to the channels by them."""

import numpy as np
import pytest
import xarray as xr
from samples import channels, fading, netcdf, npz, rows, written

import fabcn
from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.banks.responses import read_bank

FFT, RISING = [0, 1, 2, 3, -4, -3, -2, -1], [*range(-4, 4)]
NOTCH = np.array([1, 1, 0.5, 1, 1, 1, 0, 0.25])  # the factor for each of the channels' columns
LINKS, BANK = channels(2, 2, 8), fading(30, 8)


def table(numbers, heading="subcarrier"):
    lines = [f"{link},{s},{m},{numbers[k]},{value}" for link, s, m, k, value in rows(LINKS)]
    text = "\n".join([f"link,seed,device,{heading},value", *lines])
    return {"channel_file": written("c.csv", text), "noise_power": 1e-10}


def dataset(numbers):
    with_numbers = xr.load_dataset(netcdf(LINKS), auto_complex=True).assign_coords(
        subcarrier=numbers
    )
    with_numbers.to_netcdf("numbered.nc", auto_complex=True)
    return {"channel_file": "numbered.nc", "noise_power": 1e-10}


def long_bank(numbers):
    lines = [f"{row},{numbers[k]},{value}" for (row, k), value in np.ndenumerate(BANK)]
    return {"response_bank": written("b.csv", "\n".join(["packet,bin,value", *lines]))}


def matrix_bank(numbers, prefix="sc"):
    lines = [[f"{prefix}{number}" for number in numbers], *BANK]
    return {"response_bank": written("b.csv", "\n".join(",".join(map(str, x)) for x in lines))}


def bank_under_numbers(numbers):
    return matrix_bank(numbers, "")


def mask(numbers, factors=NOTCH):
    lines = [f"{number},{factor}" for number, factor in zip(numbers, factors)]
    return written("m.csv", "\n".join(["subcarrier,factor", *lines[::-1]]))


def factors_by_column(keys, mask):
    """The factor that each of the columns of LINKS or BANK got, wherever it is in the problem."""
    problem = fabcn.Scenario(**keys, peak_power=1, peak_power_mask=mask).problem()
    found = abs(problem.channels.legacy)
    known = abs(BANK if "response_bank" in keys else LINKS["legacy"])
    (row,) = [
        row for row in known if np.allclose(np.sort(row) / row.max(), np.sort(found) / found.max())
    ]
    return problem.peak_power[found.argsort()[row.argsort().argsort()]]


@pytest.mark.parametrize("numbers", [FFT, RISING, RISING[::-1], [-4, -3, -2, -1, 1, 2, 3, 4]])
@pytest.mark.parametrize("source", [table, dataset, long_bank, matrix_bank, bank_under_numbers])
def test_a_mask_with_the_same_numbers_lands_on_them(source, numbers):
    np.testing.assert_array_equal(factors_by_column(source(numbers), mask(numbers)), NOTCH)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("numbers", [range(8), range(1, 9), range(8, 0, -1)])
@pytest.mark.parametrize("source", [table, dataset, long_bank])
def test_counts_from_zero_and_from_one_go_together(source, numbers, first):
    counted = np.array(numbers) - min(numbers) + first
    np.testing.assert_array_equal(factors_by_column(source(list(numbers)), mask(counted)), NOTCH)


@pytest.mark.parametrize(
    "source", [table, long_bank, lambda numbers: table(np.multiply(numbers, 0.3), "frequency_mhz")]
)
def test_a_mask_from_zero_beside_signed_channels_is_in_the_ffts_order_with_a_warning(source):
    with pytest.warns(StudyWarning, match="first row is subcarrier 0, but it could be -"):
        np.testing.assert_array_equal(factors_by_column(source(FFT), mask(range(8))), NOTCH)


def test_a_mask_without_numbers_earns_a_warning_only_if_the_table_was_sorted():
    np.testing.assert_array_equal(factors_by_column(table(RISING), NOTCH), NOTCH)
    np.testing.assert_array_equal(factors_by_column(dataset(FFT), NOTCH), NOTCH)
    with pytest.warns(StudyWarning, match="in rising order, numbered -4 to 3"):
        factors_by_column(table(FFT), NOTCH)


def test_a_mask_may_cover_guard_bands_that_the_channels_lack():
    wide = mask(range(-6, 6), [1, 1, *NOTCH, 1, 1])
    np.testing.assert_array_equal(factors_by_column(table(RISING), wide), NOTCH)


def test_built_in_channels_take_signed_numbers():
    problem = fabcn.Scenario(subcarriers=8, peak_power=1, peak_power_mask=mask(FFT)).problem()
    np.testing.assert_array_equal(problem.peak_power, NOTCH)


@pytest.mark.parametrize(
    ("keys", "numbers", "message"),
    [
        (lambda: {"channel_file": npz(LINKS)}, FFT, "ambiguous.*FFT's order.*rising frequency"),
        (lambda: table(range(8)), FFT, "ambiguous"),
        (lambda: table(RISING), range(-3, 5), "as the channels do, which are numbered -4 to 3"),
        (lambda: {"subcarriers": 8}, [-4, -3, -2, -1, 1, 2, 3, 4], "from -4 to 3"),
        (lambda: {"subcarriers": 8}, [0, *range(2, 9)], "from 0 or from 1"),
    ],
)
def test_numbers_that_cannot_be_matched_are_refused(keys, numbers, message):
    with pytest.raises(StudyError, match=message):
        fabcn.Scenario(**keys() | {"noise_power": 1e-10}, peak_power_mask=mask(numbers)).problem()


def test_skipped_bins_go_by_position_and_the_rest_keep_their_numbers():
    path = long_bank(RISING)["response_bank"]
    with pytest.warns(StudyWarning, match=r"numbers -4\. .* set bank_skip_bins: \[4\]"):
        read_bank(path, skip_bins=[0])
    keys = {"response_bank": path, "bank_skip_bins": [4], "peak_power_mask": mask(RISING)}
    problem = fabcn.Scenario(**keys, peak_power=1).problem()
    np.testing.assert_array_equal(problem.peak_power, np.delete(NOTCH, 4))

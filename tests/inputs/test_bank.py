"""Banks of measured responses."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from samples import fading
from scipy.io import loadmat, savemat

from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.banks.responses import read_bank

BANK = 300 * fading(60, 52)
SCALED = BANK / np.sqrt(np.mean(abs(BANK) ** 2))


def npy(values):
    np.save("b.npy", values)
    return Path("b.npy")


def matlab(**variables):
    savemat("b.mat", variables)
    return Path("b.mat")


def netcdf(axes, values):
    xr.Dataset({"csi": (axes, values)}).to_netcdf("b.nc", auto_complex=True)
    return Path("b.nc")


def hdf5(**variables):
    with h5py.File("b.h5", "w") as file:
        file.update(variables)
    return Path("b.h5")


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (lambda: npy(BANK), {}),
        (lambda: npy(BANK[:, None, None, :]), {}),
        (lambda: npy(BANK.T), {"axes": ["subcarrier", "measurement"]}),
        (lambda: npy(BANK.T[:, None]), {"axes": ["bin", "packet"]}),
        (lambda: npy(BANK.reshape(20, 3, 52)), {"axes": ["packet", "antenna", "subcarrier"]}),
        (lambda: npy(np.dstack([BANK.real, BANK.imag])), {"axes": ["seed", "bin", "complex"]}),
        (lambda: netcdf(("subcarrier", "measurement"), BANK.T), {}),
        (lambda: netcdf(("Frequency", "time"), BANK.T), {}),
        (lambda: netcdf(("x", "packets"), BANK.T), {}),
        (lambda: netcdf(("time", "bin", "rx"), BANK.reshape(20, 3, 52).swapaxes(1, 2)), {}),
        (lambda: matlab(csi=BANK, frequencies=np.arange(52.0), rate=2e7), {}),
        (lambda: matlab(capture={"csi": BANK, "name": "hall"}, rssi=np.ones((60, 3))), {}),
        (lambda: matlab(capture={"csi": BANK, "noise": BANK.T}), {"variable": "csi"}),
        (lambda: matlab(a={"csi": BANK}, b={"csi": BANK.T}), {"variable": "a.csi"}),
        (lambda: matlab(H=BANK.reshape(20, 3, 52), pilots=BANK.T), {"axes": ["t", "rx", "bin"]}),
        (lambda: hdf5(real=BANK.real, imag=BANK.imag), {}),
        (lambda: hdf5(CSI_Re=BANK.real, CSI_Im=BANK.imag, x=BANK.T), {"variable": "csi"}),
    ],
)
def test_every_layout_gives_the_same_bank(make, settings):
    bank = read_bank(make(), **settings)
    np.testing.assert_allclose(bank.responses, SCALED, rtol=1e-14)
    assert "60 measurements" in bank.reading
    assert "N = 52" in bank.reading


@pytest.mark.parametrize("taps", [1, 4, 16, None])
@pytest.mark.parametrize("shape", [(7, 16), (7, 256), (300, 30), (200, 4)])
@pytest.mark.parametrize("form", [np.asarray, abs, lambda values: 100 * abs(values)])
def test_a_good_bank_earns_no_warning(form, shape, taps):
    values = form(fading(*shape, taps=taps) + 1)  # the steady part keeps flat rows alike in power
    assert read_bank(npy(values)).responses.shape == shape


def test_guard_bands_and_a_still_room_earn_no_warning():
    still = fading(1, 64) + 0.01 * fading(50, 64, taps=None)
    still[:, 26:38] = 0
    assert "quiet" in read_bank(npy(still)).reading


@pytest.mark.parametrize("noise", [0, 3e-3, 0.15])
@pytest.mark.parametrize(("width", "last"), [(256, 255), (512, 511)])
def test_a_narrow_signal_has_its_quiet_bins_named(noise, width, last):
    capture = noise * fading(50, width, taps=None)
    capture[:, 134:187] += fading(50, 53)
    with pytest.warns(StudyWarning) as caught:
        read_bank(npy(capture), skip_bins=[3])
    (message,) = (str(warning.message) for warning in caught)
    assert message.endswith(f"bank_skip_bins: [{{from: 0, to: 133}}, {{from: 187, to: {last}}}]")
    bank = read_bank(npy(capture), skip_bins=[*range(134), *range(187, width)])
    assert bank.responses.shape == (50, 53)


@pytest.mark.parametrize("other", [np.ones((60, 52, 2)), {"H": fading(60, 52, seed=1)}])
def test_another_array_that_could_be_the_bank_earns_a_warning(other):
    with pytest.warns(StudyWarning, match="bank_variable: pilots; or as .*bank_variable: other"):
        bank = read_bank(matlab(pilots=BANK, other=other))
    np.testing.assert_allclose(bank.responses, SCALED)


def test_spurs_and_empty_rows():
    values = BANK.copy()
    values[:, 3], values[4] = 1e6, 0
    with pytest.warns(StudyWarning) as caught:
        read_bank(npy(values))
    assert "1 measurement(s) are all zero" in str(caught[0].message)
    assert "bins [3] are outliers" in str(caught[1].message)
    with pytest.warns(StudyWarning, match="all zero"):
        responses = read_bank(npy(values), skip_bins=[3]).responses
    kept = np.delete(np.delete(BANK, 3, axis=1), 4, axis=0)
    np.testing.assert_allclose(responses, kept / np.sqrt(np.mean(abs(kept) ** 2)))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (BANK.T, r"may be transposed.*channel_axes: \[subcarrier, measurement\]"),
        (abs(BANK.T), "may be transposed"),
        (20 * np.log10(abs(BANK)), "levels in dB"),
        (fading(40, 8, taps=None) * np.exp(-np.arange(8) / 4), "impulse responses"),
    ],
)
def test_what_looks_wrong_earns_a_warning(values, message):
    with pytest.warns(StudyWarning, match=message):
        read_bank(npy(values))


@pytest.mark.parametrize(
    ("make", "settings", "message"),
    [
        (lambda: npy(20 * np.log10(abs(SCALED) / 100)), {}, "in dB, with channel_values: db"),
        (lambda: npy(20 * np.log10(abs(SCALED))), {}, "in dB, with channel_values: db"),
        (lambda: npy(BANK.reshape(20, 3, 52)), {}, r"\(20, 3, 52\).*channel_axes"),
        (lambda: matlab(csi=BANK.reshape(20, 3, 52), rssi=np.ones((20, 3))), {}, "csi has the"),
        (lambda: npy(BANK), {"axes": ["seed", "device"]}, "one of them subcarrier"),
        (lambda: npy(BANK), {"skip_bins": [52]}, "bins 0 to 51"),
        (lambda: npy(np.where(np.arange(52) == 7, np.nan, BANK)), {}, r"bank_skip_bins: \[7\]"),
        (lambda: npy(0 * BANK), {}, "only zeros"),
        (lambda: netcdf(("packet", "tap"), BANK), {}, "holds taps"),
        (lambda: matlab(a=BANK, b=BANK), {}, r"a \(60 x 52\), with bank_variable: a; or as b"),
        (lambda: matlab(H=fading(9, 3, 52), pilots=BANK), {}, "as H .*; or as pilots"),
        (lambda: matlab(H=abs(fading(9, 3, 52)), rssi=np.ones((9, 3))), {}, "as H .*; or as rssi"),
        (lambda: matlab(csi=np.array([BANK, BANK[0]], object)), {}, "csi .2 cells"),
    ],
)
def test_a_doubtful_bank_is_refused_with_the_reason(make, settings, message):
    with pytest.raises(StudyError, match=message):
        read_bank(make(), **settings)


@pytest.mark.skipif("FABCN_MEASURED_DATA" not in os.environ, reason="needs third-party data")
def test_measured_captures():
    """The folder has CSIKit's files in wifi-csi/."""
    folder = Path(os.environ["FABCN_MEASURED_DATA"], "wifi-csi")
    assert read_bank(folder / "example_4358.mat").responses.shape == (4, 256)
    with pytest.warns(StudyWarning) as caught:
        read_bank(folder / "example_43455c0.mat")
    assert any("bins [0, 1, 128, 129, 131] are outliers" in str(w.message) for w in caught)
    transposed = npy(loadmat(folder / "example_43455c0.mat")["csi_buff"].T)
    with pytest.warns(StudyWarning) as caught:
        read_bank(transposed)
    assert any("may be transposed" in str(warning.message) for warning in caught)
    with pytest.raises(StudyError, match=r"It holds: .*not a plain numeric array"):
        read_bank(folder / "log.all_csi.6.7.6.mat")

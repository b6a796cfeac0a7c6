"""Users' channel files, delay profiles and banks."""

import os
import pickle
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.fading_files import read_delay_profile
from fabcn.model.channels import LINKS, SYMBOLS
from fabcn.study.realisations import realiser


def arrays(seeds=3, devices=2, subcarriers=5):
    rng = np.random.default_rng(0)
    shapes = [(seeds, devices, subcarriers)] * 3 + [(seeds, subcarriers)]
    return {
        link: rng.normal(size=(*shape, 2)).round(4) @ [1, 1j] for link, shape in zip(LINKS, shapes)
    }


def netcdf(links):
    variables = {}
    for link, values in links.items():
        dims = ("seed", "device", "subcarrier") if values.ndim == 3 else ("seed", "subcarrier")
        variables |= {f"{link}_real": (dims, values.real), f"{link}_imag": (dims, values.imag)}
    xr.Dataset(variables).transpose("subcarrier", "seed", "device").to_netcdf("c.nc")
    return "c.nc"


def complex_netcdf(links):
    named = {link: (("a", "b", "c") if v.ndim == 3 else ("a", "c"), v) for link, v in links.items()}
    xr.Dataset(named).to_netcdf("c.nc", auto_complex=True)
    return "c.nc"


def npz(links):
    np.savez("c.npz", **links)
    return "c.npz"


def matlab_5(links):
    savemat(
        "c.mat",
        {SYMBOLS[link]: values.squeeze() for link, values in links.items()} | {"note": "text"},
    )
    return "c.mat"


def matlab_73(links):
    with h5py.File("c.mat", "w", userblock_size=512) as file:
        for link, values in links.items():
            values = values[..., 0] if values.ndim == 3 and values.shape[-1] == 1 else values
            file[link] = np.rec.fromarrays([values.real.T, values.imag.T], names="real,imag")
    return "c.mat"


def rows(links):
    for link, values in links.items():
        for index, value in np.ndenumerate(values):
            yield link, index[0], index[1] if len(index) == 3 else "", index[-1], value


def plain_csv(links, last="subcarrier"):
    lines = [f"{link},{s},{m},{k},{v.real},{v.imag}" for link, s, m, k, v in rows(links)]
    Path("c.csv").write_text("\n".join([f"link,seed,device,{last},real,imag", *lines[::-1]]))
    return "c.csv"


def spreadsheet_csv(links):
    lines = [
        f"{SYMBOLS[link]};{s + 1};{m};{k + 1};{v.real} {v.imag:+}i".replace(".", ",")
        for link, s, m, k, v in rows(links)
    ]
    Path("c.csv").write_text(
        "\r\n".join(["Messung; Halle 3", "", "Link;Seed;Device;Subcarrier;Value", *lines, ";;;;"]),
        "utf-16",
    )
    return "c.csv"


def wide_csv(links):
    lines = [
        "\t".join(
            map(
                str, [s, m, k, *(links[link][s, m, k] for link in LINKS[:3]), links["legacy"][s, k]]
            )
        )
        for s, m, k in np.ndindex(links["forward"].shape)
    ]
    Path("c.csv").write_text("\n".join(["seed\tdevice\tsubcarrier\tF\tG\tV\tH", *lines]))
    return "c.csv"


@pytest.fixture
def read(configured):
    def channels(file, seeds=1, **scenario):
        (point,) = configured(
            "", {"seeds": seeds, "scenario": {"channel_file": file, "noise_power": 1, **scenario}}
        )
        return realiser(point.supply.source)(seeds - 1)

    return channels


@pytest.mark.parametrize(
    "shape", [(3, 2, 5), (1, 2, 5), (3, 1, 5), (3, 2, 1), (1, 1, 5), (4, 4, 4)]
)
@pytest.mark.parametrize(
    "write",
    [netcdf, complex_netcdf, npz, matlab_5, matlab_73, plain_csv, spreadsheet_csv, wide_csv],
)
def test_every_format_gives_the_same_channels(read, write, shape):
    links = arrays(*shape)
    known = {"subcarriers": 5} if (write, shape) == (matlab_5, (1, 1, 5)) else {}
    channels = read(write(links), shape[0], **known)
    for link in LINKS:
        np.testing.assert_array_equal(getattr(channels, link), links[link][-1])


@pytest.mark.parametrize("write", [npz, lambda links: plain_csv(links, "tap")])
def test_taps_on_request(read, write):
    links = arrays() | {"legacy": arrays(subcarriers=7)["legacy"]}
    channels = read(write(links), channel_domain="taps", subcarriers=16)
    for link in LINKS:
        taps = links[link][0]
        expected = taps @ np.exp(
            -2j * np.pi * np.outer(np.arange(taps.shape[-1]), np.arange(16)) / 16
        )
        np.testing.assert_allclose(getattr(channels, link), expected, atol=1e-12)


def edited(old, new):
    text = Path(plain_csv(arrays())).read_text()
    Path("c.csv").write_text(re.sub(old, new, text, count=1))
    return "c.csv"


def written(name, content):
    Path(name).write_bytes(content)
    return name


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: matlab_5(arrays(1, 4, 4)),
            "ambiguous.*1 seed.* or 4 seed.*Set devices and subcarriers",
        ),
        (
            lambda: npz({k: v.T for k, v in arrays(3, 2, 64).items()}),
            "ambiguous.*may be transposed",
        ),
        (lambda: npz(arrays() | {"legacy": np.ones((3, 4))}), r"do not fit.*legacy \(3, 4\)"),
        (
            lambda: npz({"forward": np.ones((2, 3))}),
            r"one array backward \(or G\).*forward \(2 x 3\)",
        ),
        (lambda: npz(arrays() | {"legacy": np.full((3, 5), np.nan)}), "legacy holds NaN"),
        (
            lambda: edited(r"forward,1,1,2,.*\n", ""),
            "no forward value for seed 1, device 1, subcarrier 2",
        ),
        (
            lambda: edited("forward,1,1,2,", "forward,1,1,3,"),
            "line 89: forward already has a value",
        ),
        (
            lambda: edited(r"(forward,1,1,2),[^,]*", r"\1,n/a"),
            "line 89: real must be a finite number",
        ),
        (lambda: edited(r"(forward,1,1,2,-?\d)\.", r"\1,"), "line 89: more values than columns"),
        (lambda: edited("forward,1,1,2,", "#REF!,1,1,2,"), "line 89: link must be"),
        (lambda: edited(r"(forward,1,1,2),[^,]*", r"\1,(2)"), "line 89: real must be"),
        (lambda: edited("link", "name"), "no header row"),
        (lambda: plain_csv(arrays(), "tap"), "set channel_domain: taps"),
        (lambda: written("c.mat", b"junk" * 100), "cannot read c.mat as a .mat file"),
        (lambda: written("c.xlsx", b"PK"), "no known format"),
        (lambda: "absent.npz", "cannot read absent.npz"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_reason(read, make, message):
    with pytest.raises(StudyError, match=message):
        read(make())


def test_a_setting_settles_ambiguous_axes(read):
    assert read(matlab_5(arrays(1, 4, 4)), devices=4, subcarriers=4).forward.shape == (4, 4)


def test_too_few_realisations(read):
    with pytest.raises(StudyError, match="holds 3 realisation"):
        read(npz(arrays()), seeds=4)


def test_gains_that_do_not_fit_the_snr_earn_a_warning(read):
    with pytest.warns(StudyWarning, match="Give noise_power"):
        read(npz(arrays()), noise_power=None, snr_db=20)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled(read):
    for file in (
        npz(arrays() | {"legacy": np.array([Trap()])}),
        written("p.npz", pickle.dumps(Trap())),
    ):
        with pytest.raises(StudyError):
            read(file)
    assert not Path("unpickled").exists()


def test_a_delay_profile_on_the_sample_grid_is_the_built_in_fading(configured):
    lines = [f"{50 * i};{-10 * np.log10(np.e) * i};" for i in (2, 0, 3, 1)]
    Path("p.csv").write_text("\n".join(["Delay (ns);Power (dB);Cluster", *lines]))
    ours, built_in = (
        realiser(configured(text)[0].supply.source)(5)
        for text in ("scenario: {delay_profile: p.csv}", "")
    )
    np.testing.assert_allclose(ours.forward, built_in.forward, rtol=1e-9)
    with pytest.raises(StudyError, match="beyond a symbol"):
        configured("scenario: {delay_profile: p.csv, bandwidth: 1 GHz}")


def test_a_bank_is_cleaned_and_scaled_to_the_path_gains(configured):
    bank = 500 * np.exp(1j * np.random.default_rng(0).uniform(0, 7, (9, 12)))
    bank[:, 3], bank[4] = 1e6, 0
    savemat("b.mat", {"csi": bank})
    with pytest.warns(StudyWarning) as caught:
        configured("scenario: {response_bank: b.mat}")
    assert [
        "all zero" in str(caught[0].message),
        "bins [3] are outliers" in str(caught[1].message),
    ] == [True, True]

    savemat("b.mat", {"csi": np.delete(bank, 4, axis=0)})
    (point,) = configured("scenario: {response_bank: b.mat, bank_skip_bins: [0, {from: 2, to: 4}]}")
    channels = realiser(point.supply.source)(0)
    np.testing.assert_allclose(
        abs(channels.forward[1]) ** 2, np.full(8, 1e-3 / 16 * np.exp(-np.arange(4)).sum())
    )
    first_bins = np.angle(np.vstack([getattr(channels, link) for link in LINKS])[:, 0])
    assert len(set(first_bins.round(9))) == 7  # no measurement serves two links
    with pytest.raises(StudyError, match="has 8 measurements, but 3 device"):
        configured("scenario: {response_bank: b.mat, bank_skip_bins: 3, devices: 3}")


@pytest.mark.skipif("FABCN_MEASURED_DATA" not in os.environ, reason="needs third-party data")
def test_third_party_files(configured):
    """The folder has CSIKit's files in wifi-csi/, and TGn and TDL tables in delay-profiles/."""
    folder = Path(os.environ["FABCN_MEASURED_DATA"])
    for name, spread in (("TGn-B", 15.6), ("TGn-D", 50.2), ("TDL-A-100ns", 100)):
        delays, powers = read_delay_profile(folder / "delay-profiles" / f"{name}.csv", 1e9)
        assert np.cov(delays, aweights=powers, ddof=0) ** 0.5 == pytest.approx(spread, abs=0.06)

    def bank(name):
        return configured("", {"scenario": {"response_bank": str(folder / "wifi-csi" / name)}})

    with pytest.warns(StudyWarning) as caught:
        bank("example_43455c0.mat")
    assert any("bins [0, 1, 128, 129, 131] are outliers" in str(w.message) for w in caught)
    with pytest.raises(StudyError, match="has 4 measurements"):
        bank("example_4358.mat")
    with pytest.raises(StudyError, match=r"It holds: .*not a plain numeric array"):
        bank("log.all_csi.6.7.6.mat")

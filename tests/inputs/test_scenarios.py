"""Files through a scenario's keys, and through `fabcn inspect`."""

import numpy as np
import pytest
from matplotlib.image import imread
from samples import channels, fading, matlab_5, npz, written

import fabcn
from fabcn import cli
from fabcn.errors import StudyWarning
from fabcn.model.channels import LINKS

PROFILE = "delay_ns;power_db\n0;0\n310;-3\n1.090;-7"
HARVESTER = "frequency_mhz,level_dbm,efficiency\n868,-10,5\n915,-10,25\n915,0,40"


def subcarriers_first():
    return matlab_5({link: v.T for link, v in channels(20, 2, 52, taps=4).items()})


def bank(rows=8):
    np.save("b.npy", 500 * np.exp(1j * np.angle(fading(rows, 12, taps=None))))
    return "b.npy"


def test_the_keys_reach_the_readers():
    links = fabcn.Scenario(
        channel_file=str(subcarriers_first()), channel_axes=["subcarrier", "device", "seed"]
    ).problem(seed=7)
    np.testing.assert_array_equal(links.channels.legacy, channels(20, 2, 52, taps=4)["legacy"][7])

    def forward(text, **keys):
        scenario = fabcn.Scenario(delay_profile=str(written("p.csv", text)), **keys)
        return scenario.problem(seed=0).channels.forward

    twin = forward(PROFILE.replace(".", ""))
    np.testing.assert_array_equal(forward(PROFILE, decimal_mark=","), twin)

    table = str(written("h.csv", HARVESTER))
    problem = fabcn.Scenario(harvester=table, harvester_frequency="915 MHz").problem(seed=0)
    assert problem.harvester(1e-4) == pytest.approx(25e-6)


def test_taps_become_their_fourier_transform():
    links = channels() | {"legacy": channels(subcarriers=7)["legacy"]}
    scenario = fabcn.Scenario(channel_file=str(npz(links)), channel_domain="taps", subcarriers=16)
    for link in LINKS:
        taps = links[link][0]
        waves = np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[-1]), np.arange(16)) / 16)
        found = getattr(scenario.problem(seed=0).channels, link)
        np.testing.assert_allclose(found, taps @ waves, atol=1e-12)


def test_too_few_realisations_and_gains_that_do_not_fit_the_snr():
    with pytest.raises(ValueError, match="holds 3 realisation"):
        fabcn.Scenario(channel_file=str(npz(channels()))).problem(seed=3)
    weak = npz({link: values / 100 for link, values in channels().items()})
    with pytest.warns(StudyWarning, match="Give noise_power"):
        fabcn.Scenario(channel_file=str(weak)).problem(seed=0)


def test_a_delay_profile_on_the_sample_grid_is_the_built_in_fading():
    lines = [f"{50 * i};{-10 * np.log10(np.e) * i};" for i in (2, 0, 3, 1)]
    written("p.csv", "\n".join(["Delay (ns);Power (dB);Cluster", *lines]))
    ours = fabcn.Scenario(delay_profile="p.csv").problem(seed=5).channels
    np.testing.assert_allclose(ours.forward, fabcn.Scenario().problem(5).channels.forward, 1e-9)
    with pytest.raises(ValueError, match="beyond a symbol"):
        fabcn.Scenario(delay_profile="p.csv", bandwidth="1 GHz").problem(seed=0)


def test_a_bank_is_scaled_to_the_path_gains():
    scenario = fabcn.Scenario(response_bank=bank(), bank_skip_bins=[0, {"from": 2, "to": 4}])
    drawn = scenario.problem(seed=0).channels
    gain = 1e-3 / 16 * np.exp(-np.arange(4)).sum()
    np.testing.assert_allclose(abs(drawn.forward[1]) ** 2, np.full(8, gain))
    first_bins = np.angle(np.vstack([getattr(drawn, link) for link in LINKS])[:, 0])
    assert len(set(first_bins.round(9))) == 7  # no measurement serves two links
    with pytest.raises(ValueError, match="has 8 measurements, but 3 device"):
        fabcn.Scenario(response_bank=bank(), devices=3).problem(seed=0)


@pytest.fixture
def inspect(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr("sys.argv", ["fabcn", "inspect", *map(str, words)])
        cli.main()
        return " ".join(capsys.readouterr().out.split())

    return run


@pytest.mark.parametrize(
    ("make", "settings", "holds", "reading"),
    [
        (
            subcarriers_first,
            ["channel_axes=[subcarrier,device,seed]"],
            "a MATLAB file: F 52 x 2 x 20 complex",
            "20 seed(s), M = 2, N = 52",
        ),
        (bank, ["bank_skip_bins=3"], "b 8 x 12 complex", "8 measurements, N = 11 of 12 bins"),
        (
            lambda: written("p.csv", PROFILE),
            ["decimal_mark=,"],
            "separated by semicolons: delay_ns power_db 0 0",
            "3 path(s) from 0 to 1090 ns",
        ),
        (
            lambda: written("h.csv", HARVESTER),
            ["harvester_frequency=915MHz"],
            "3 row(s) from line 2",
            "at 915 MHz, 2 point(s)",
        ),
    ],
)
def test_inspect_describes_and_draws_each_kind(inspect, make, settings, holds, reading):
    text = inspect(make(), *settings, "--plot", "picture.png")
    assert holds in text
    assert reading in text
    assert "Nothing looks wrong." in text
    assert imread("picture.png").std() > 0.05


def test_inspect_lists_what_looks_wrong(inspect):
    assert "may be transposed" in inspect(subcarriers_first()).split("What looks wrong:")[1]
    assert "2 device(s) need 7" in inspect(bank(rows=4))


def test_inspect_shows_a_refused_file_before_the_reason(inspect, capsys):
    with pytest.raises(SystemExit, match="decimal_mark"):
        inspect(written("p.csv", PROFILE))
    assert "1.090" in capsys.readouterr().out
    with pytest.raises(SystemExit, match=r"not recognised.*--as"):
        inspect(written("p.csv", "x,y\n0,0"))
    with pytest.raises(SystemExit, match="no header row with a delay"):
        inspect("p.csv", "--as", "delay_profile")

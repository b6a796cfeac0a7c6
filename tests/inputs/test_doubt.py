"""A file that allows two readings is refused, and the key that the refusal names decides."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import channels, fading, matlab_5, npz, plain_csv, workbook, written

import fabcn
from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.banks.responses import read_bank
from fabcn.inputs.channels.realisations import read_channel_file

BANK = (30 * fading(40, 32)).round()
AMPLITUDES = abs(300 * fading(40, 32))
HEAD = "Pin (dBm),Efficiency (%)\n"
FIRST, SECOND = "-20,10\n-10,35\n-5,55\n0,50\n", "-17,5\n-7,24\n-2,32\n3,30\n"


def saved(values, suffix=".npy"):
    if suffix == ".npy":
        np.save("b.npy", values)
    else:
        np.savetxt("b.csv", values, delimiter=",")
    return Path(f"b{suffix}")


def assert_is(bank, values):
    np.testing.assert_allclose(bank.responses, values / np.sqrt(np.mean(abs(values) ** 2)))


def microwatts(content, dbm, **keys):
    path = written("h.csv", content) if isinstance(content, str) else content
    problem = fabcn.Scenario(harvester=str(path), **keys).problem(0)
    return 1e6 * problem.harvester(10 ** (dbm / 10 - 3))


def labelled(*curves, heading="Dataset"):
    rows = [f"{name},{row}\n" for name, curve in curves for row in curve.split()]
    return f"{heading},{HEAD}", rows


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
@pytest.mark.parametrize(
    ("stored", "meaning", "meant"),
    [
        (BANK.view(float).astype("i1"), "iq_pairs", BANK),
        (np.hstack([BANK.real, BANK.imag]), "iq_halves", BANK),
        (BANK.view(float) + 128, "iq_pairs", BANK + 128 + 128j),
        (20 * np.log10(AMPLITUDES / 300), "db", AMPLITUDES),
        (BANK.real, "amplitudes", BANK.real),
    ],
)
def test_real_values_that_may_not_be_amplitudes(stored, meaning, meant, suffix):
    with pytest.raises(StudyError, match=f"ambiguous.*channel_values: {meaning}"):
        read_bank(saved(stored, suffix))
    assert_is(read_bank(saved(stored, suffix), values=meaning), meant)


def test_named_axes_do_not_settle_what_the_values_are():
    path, axes = saved(BANK.view(float).reshape(20, 2, 64)), ["packet", "antenna", "subcarrier"]
    with pytest.raises(StudyError, match="channel_values: iq_pairs"):
        read_bank(path, axes=axes)
    assert_is(read_bank(path, axes=axes, values="iq_pairs"), BANK)


@pytest.mark.parametrize("write", [npz, matlab_5])
@pytest.mark.parametrize("taps", [4, None])
def test_i_and_q_in_turn_in_a_channel_file(write, taps):
    links = channels(6, 2, 16, taps=taps)
    keys = {"channel_file": str(write({k: v.view(float) for k, v in links.items()}))}
    with pytest.raises(StudyError, match=r"32 amplitudes.*16 complex numbers.*iq_pairs"):
        fabcn.Scenario(**keys).problem(0)
    problem = fabcn.Scenario(**keys, channel_values="iq_pairs", subcarriers=16).problem(3)
    np.testing.assert_array_equal(problem.channels.forward, links["forward"][3])


def test_real_taps_are_read_with_their_signs():
    odd, even = ({k: v.real for k, v in channels(subcarriers=n).items()} for n in (5, 4))
    assert read_channel_file(npz(odd), taps=True).links["forward"].real.min() < 0
    with pytest.warns(StudyWarning, match="channel_values: iq_pairs"):
        read_channel_file(npz(even), taps=True)


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
@pytest.mark.parametrize("place", [0, 32])
@pytest.mark.parametrize("values", [AMPLITUDES, AMPLITUDES.round(), BANK + 0.5j])
@pytest.mark.parametrize("level", [45, -60, 52.5])
def test_a_column_of_signal_strengths(values, level, place, suffix):
    path = saved(np.insert(values, place, level + np.arange(40) % 5, axis=1), suffix)
    with pytest.raises(StudyError, match=rf"bin {place} .*bank_skip_bins: \[{place}\]"):
        read_bank(path)
    assert_is(read_bank(path, skip_bins=[place]), values)


@pytest.mark.parametrize("step", [1, 0.51])
def test_a_column_of_counts_or_times(step):
    path = saved(np.insert(AMPLITUDES.round(), 0, 200 + step * np.arange(40) ** 1.5, axis=1))
    with pytest.raises(StudyError, match=r"bin 0 rises .*bank_skip_bins: \[0\]"):
        read_bank(path)
    assert_is(read_bank(path, skip_bins=[0]), AMPLITUDES.round())


def test_the_transform_of_real_taps_has_a_real_bin():
    responses = np.fft.fft(np.random.default_rng(0).normal(size=(50, 4)), 64)
    assert_is(read_bank(saved(responses)), responses)


def test_impulse_responses_earn_their_warning_whatever_the_axes_are_called():
    decay = np.exp(-np.arange(32) / 14)
    with pytest.warns(StudyWarning, match="impulse responses"):
        read_bank(saved(fading(30, 2, 32, taps=None) * decay), axes=["packet", "antenna", "bin"])
    taps = {link: values * decay for link, values in channels(20, 2, 32).items()}
    for path in (npz(taps), plain_csv(taps)):
        with pytest.warns(StudyWarning, match="channel_domain: taps"):
            read_channel_file(path, axes=["seed", "device", "subcarrier"])


@pytest.mark.parametrize(
    "header",
    [
        "Signal generator level (dBm),Power at rectifier (dBm)",
        "Generator (dBm),Power at rectifier (dBm)",
        "Pin (dBm),After the cable (dBm)",
        "Input level (dBm),Incident power (dBm)",
    ],
)
@pytest.mark.parametrize(
    ("result", "cells"), [("Efficiency (%)", (10, 35, 55)), ("Pout (uW)", (1, 35, 173.9253))]
)
def test_two_columns_that_may_be_the_input(header, result, cells):
    text = "{},{}\n-17,-20,{}\n-7,-10,{}\n-2,-5,{}".format(header, result, *cells)
    first, second = header.split(",")
    with pytest.raises(StudyError, match=r"input: 1\}; or as .*harvester_columns") as refusal:
        microwatts(text, -5)
    assert first in str(refusal.value)
    assert second in str(refusal.value)
    for column in (2, second, second.split(" (")[0].upper()):
        assert microwatts(text, -5, harvester_columns={"input": column}) == pytest.approx(173.9253)


@pytest.mark.parametrize(
    "text",
    [
        "Generator (dBm),Pin (dBm),Efficiency (%)\n-17,-20,10\n-7,-10,35",
        "Generator output (dBm),Rectifier input (dBm),Efficiency (%)\n-17,-20,10\n-7,-10,35",
        "Pin (dBm),Power (mW),Efficiency (%)\n-20,.01,10\n-10,.1,35",
        "Pin (dBm),Coupler (dBm),Pout (uW),Efficiency (%)\n-20,-40,1,10\n-10,-30,35,35",
        "Signal generator level (dBm),Efficiency (%)\n-20,10\n-10,35",
        "Pin (dBm),Pout (dBm)\n-30,-inf\n-20,-30\n-10,-14.5593",
    ],
)
def test_columns_that_leave_no_doubt(text):
    assert microwatts(text, -10) == pytest.approx(35, 1e-4)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("-20, 10\n-10, 35", {"input": "1 dBm", "efficiency": "2 %"}),
        ("35,0; -10,0\n1,0; -20,0", {"input": [2, "dBm"], "output": "column 1 (µW)"}),
        ("Curve 1\nx\ty\n.01\t.1\n.1\t.35", {"input": "x mW", "efficiency": "y fraction"}),
        ("x y\n-20 1\n-10 35", {"input": {"column": 1, "unit": "dBm"}, "output": "2 uW"}),
        ("Pin (dBm),PCE A (%),PCE B (%)\n-20,1,10\n-10,2,35", {"efficiency": "PCE B"}),
        ("Pin (dBm),PCE (%),Pout (uW)\n-20,10,7\n-10,35,8", {"efficiency": 2}),
    ],
)
def test_the_key_names_the_columns(text, columns):
    assert microwatts(text, -10, harvester_columns=columns) == pytest.approx(35)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("-20,10\n-10,35", None, "no header row.*harvester_columns"),
        ("-20,10\n-10,35", {"input": 1, "efficiency": 2}, "'column 1' needs a unit"),
        ("20-,10\n-10,35\n0,50", {"input": "1 dBm", "efficiency": 2}, "line 1: .* not '20-'"),
        ("-2O,10\n-10,35\n0,50", {"input": "1 dBm", "efficiency": 2}, "line 1: .* not '-2O'"),
        (HEAD + FIRST, {"input": 0}, "position from 1, not '0'. It has 1 'Pin"),
        (HEAD + FIRST, {"input": "Level"}, "input must be one column"),
        (HEAD + FIRST, {"input": 1, "output": 1}, "output must be one column"),
        (HEAD + FIRST, {"input": "1 mW"}, "unit of .* is unclear"),
        (HEAD + FIRST, {"output": 2, "efficiency": 2}, "not both"),
        (HEAD + FIRST, {"x": 1}, "takes input, and output or efficiency"),
        (HEAD + "-20,10 ± 1\n-10,35 ± 2", None, "line 2: Efficiency .* not '10 ± 1'"),
        (HEAD + "-20,<1\n-10,35", None, "line 2: Efficiency .* not '<1'"),
    ],
)
def test_columns_that_cannot_be_read(text, columns, message):
    with pytest.raises(StudyError, match=message):
        microwatts(text, -10, harvester_columns=columns)


def stacked():
    for between in ("\n# 2450 MHz\n", "\n", "", "2450 MHz\n", HEAD):
        yield f"# 915 MHz\n{HEAD}{FIRST}{between}{SECOND}"
    for heading, names in {
        "Dataset": "AB",
        "Load (ohm)": "AB",
        "Board": "AB",
        "Curve": "12",
    }.items():
        head, rows = labelled(*zip(names, (FIRST, SECOND)), heading=heading)
        yield head + "".join(rows)
        yield head + "".join(sorted(rows, key=lambda row: int(row.split(",")[1])))
    yield f"{HEAD}{FIRST}# a little lower\n-20,9\n-10,31\n-5,49\n0,45"


@pytest.mark.parametrize("text", list(stacked()))
def test_two_curves_in_one_table(text):
    with pytest.raises(StudyError, match="the curves differ") as refusal:
        microwatts(text, -7)
    first, second = re.findall(r'harvester_curve: "(.*?)"', str(refusal.value))
    assert microwatts(text, -7, harvester_curve=first) == pytest.approx(98.95, abs=0.01)
    assert microwatts(text, -7, harvester_curve=second) < 90


def test_one_curve_in_any_order_and_with_any_notes_is_no_doubt():
    rng = np.random.default_rng(0)
    for _ in range(200):
        levels = np.linspace(-25, 0, count := rng.integers(4, 30))
        efficiency = 60 / (1 + np.exp(-(levels + 12) / 4)) * rng.normal(1, 0.005, count)
        order = rng.permutation(count) if rng.random() < 0.3 else np.arange(count)
        rows = [f"{levels[i]},{efficiency[i]},{23 + rng.integers(2)}\n" for i in order]
        text = "Pin (dBm),Efficiency (%),Temperature\n" + "".join(rows)
        assert microwatts(text, 0) == pytest.approx(10 * efficiency[-1])


def test_repeated_runs_are_averaged():
    head, rows = labelled((1, FIRST), (2, "-20,11 -10,39 -5,60 0,54"), heading="Run")
    assert microwatts(head + "".join(rows), -10) == pytest.approx(37)
    assert microwatts(f"{HEAD}{FIRST}\n-20,10\n-10,36\n-5,54\n0,50", -10) == pytest.approx(35.5)


def test_merged_cells_as_pandas_writes_them():
    index = pd.MultiIndex.from_product([[915, 2450], [-20, -10]], names=["freq_mhz", "pin_dbm"])
    pd.DataFrame({"eff_percent": [10, 35, 5, 20]}, index).to_excel(path := Path("m.xlsx"))
    assert microwatts(path, -10, harvester_frequency="2.45 GHz") == pytest.approx(20)
    rows = [["packet", "bin", "value"], [0, 0, "1+2i"], [None, 1, 2], [1, 0, 3], [None, 1, 2]]
    assert_is(read_bank(workbook(rows)), np.array([[1 + 2j, 2], [3, 2]]))

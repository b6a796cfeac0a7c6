from pathlib import Path

import numpy as np
import pytest

import fabcn
from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.masks import read_mask


def read(text):
    Path("mask.csv").write_text(text)
    return read_mask(Path("mask.csv")).factors


@pytest.mark.parametrize(
    "text",
    [
        "1\n0.1\n0\n0.01\n",
        "1, 0.1, 0, 0.01\n",
        "factor\n1\n0.1\n0\n0.01\n",
        "Subcarrier;Factor\n1;1\n2;0,1\n3;0\n4;0,01\n",
        "A mask\n\nk,mask (dB)\n3,-20\n2,-inf\n0,0\n1,-10\n",
        "subcarrier,offset_khz,limit [%]\n0,0,100\n1,15,10\n2,30,0\n3,45,1\n",
    ],
)
def test_the_ways_to_write_one(text):
    np.testing.assert_allclose(read(text), [1, 0.1, 0, 0.01])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n-10\n-20\n", "line 2.*mask_db"),
        ("factor\n0\n0\n", "no power"),
        ("0,1\n1,0.5\n", "no column for the factor"),
        ("subcarrier,mask_db\n0,\n1,\n2,\n3,\n", "line 2: mask_db must be a finite number"),
        ("subcarrier mask_db\n0\n1\n2\n3\n", "counts the rows"),
        ("subcarrier\n0\n1\n", "no column for the factor"),
        ("subcarrier,factor\n0,1\n2,1\n2,1\n", "line 4.*each once"),
        ("subcarrier,factor\n0,1\n0.5,1\n", "line 3.*whole numbers"),
        pytest.param("subcarrier,factor\n" + "0,1\n" * 2_000_000, "too long", id="8 MB of rows"),
        pytest.param("0.5 " * 2_000_000, "too long", id="8 MB in a row"),
        ("offset_mhz,mask_db\n0,0\n9,-20\n", "goes by frequency"),
        ("subcarrier,limit_dbm\n0,10\n1,20\n", "no factor"),
        ("subcarrier,attenuation_db\n0,0\n1,20\n", "no factor"),
        ("subcarrier,factor,mask_db\n0,1,0\n1,0.1,-10\n", "several columns"),
    ],
)
def test_a_doubtful_one_is_refused(text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


def test_a_scenario_takes_the_file_or_the_factors():
    read("mask_db\n" + "0\n-10\n" * 4)
    for mask in (Path("mask.csv"), [1, "-10 dB"] * 4):
        problem = fabcn.Scenario(subcarriers=8, peak_power=2, peak_power_mask=mask).problem()
        np.testing.assert_allclose(problem.peak_power, [2, 0.2] * 4)


def test_a_files_name_may_look_like_a_number_with_a_unit():
    Path("80211.csv").write_text("1\n0.1\n" * 4)
    problem = fabcn.Scenario(subcarriers=8, peak_power=2, peak_power_mask="80211.csv").problem()
    np.testing.assert_allclose(problem.peak_power, [2, 0.2] * 4)


@pytest.mark.parametrize("mask", ["mask.csv", [100, 1] * 4, ["20 dB", 1] * 4])
def test_a_factor_above_one_earns_a_warning(mask):
    read("backoff_db\n" + "20\n0\n" * 4)
    with pytest.warns(StudyWarning, match="factor of up to 100 .* write 0.01, or -20 dB"):
        problem = fabcn.Scenario(subcarriers=8, peak_power=2, peak_power_mask=mask).problem()
    np.testing.assert_allclose(problem.peak_power, [200, 2] * 4)

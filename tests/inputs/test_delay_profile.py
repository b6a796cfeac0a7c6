"""Delay profiles, and with them the dialects of every table."""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import workbook, written

from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.delay_profiles import read_delay_profile

DELAYS, DECIBELS = [0, 310, 1090], [0, -3.6, -7]
BODY = "0,0\n310,-3.6\n1090,-7\n"
SPACED = BODY.replace(",", " ")


def read(content, **settings):
    path = content if isinstance(content, Path) else written("p.csv", content)
    return read_delay_profile(path, bandwidth=1e9, **settings)  # so a sample is a nanosecond


def assert_is_the_twin(profile):
    np.testing.assert_allclose(profile.delays, DELAYS, rtol=1e-12)
    np.testing.assert_allclose(10 * np.log10(profile.powers / profile.powers[0]), DECIBELS, 1e-5)


@pytest.mark.parametrize(
    "header",
    [
        "delay_ns,power_db",
        "DELAY_NS,POWER_DB",
        "Excess tap delay [ns],Relative power [dB]",
        "Relative delay (nsec),Avg. Power (dB)",
        "PathDelaysNs,AveragePathGainsdB",
        "τ / ns,P / dBm",
        '"Delay\n(ns)","Power, in dB"',
        "Delay,Power\nns,dB",
        "Delay,Gain\n[nanoseconds],[dBr]",
        "time_ns,PDP",
        "# delay_ns, power_db",
        "% delay_ns power_db",
        "sep=,\ndelay_ns,power_db",
        "Delay in us, power in dB\ndelay_ns,power_db",
        "# delay in us, power in dB\n# delay_ns,power_db",
        "delay_ns,power_db\n# delay in us, power in dB",
        'The "hall\nFrequency,915,2\n\ndelay_ns,power_db',
    ],
)
def test_headers(header):
    assert_is_the_twin(read(f"{header}\n{BODY}"))


@pytest.mark.parametrize(
    "text",
    [
        f"# delay_ns power_db\n{SPACED}",
        f"# delay_ns, power_db\n{SPACED}",
        "# delay_ns power_db angle_deg\n0 0 10\n310 -3.6 35\n1090 -7 80",
        "# delay_ns power_db\n1 0 0\n2 310 -3.6\n3 1090 -7",
        "#\tdelay_ns\tpower_db\n1\t0\t0\n2\t310\t-3.6\n3\t1090\t-7",
        "#,delay_ns,power_db\n1,0,0\n2,310,-3.6\n3,1090,-7",
        "Tap Delay (ns) Power (dB)\n1 0 0\n2 310 -3.6\n3 1090 -7",
        f"Excess tap delay [ns] Relative power [dB]\n{SPACED}",
        "Tap no   Delay in ns   Power in dB\n1 0 0\n2 310 -3.6\n3 1090 -7",
        "delay_ns\tpower_db\n0\t\t0\n310\t\t-3.6\n1090 \t-7",
        "| delay_ns | power_db |\n|---|---:|\n| 0 | 0 |\n| 310 | -3.6 |\n| 1090 | -7 |",
        "Model B\nTap,1,2,3\nExcess delay [ns],0,310,1090\nPower [dB],0,-3.6,-7",
        "delay_ns\tpower_db\n0\t0\n310\t-3.6\n1,090\t-7.0",
        'delay_ns,power_db\n0,0\n310,-3.6\n"1,090",-7',
        "delay_ns;power_db\n0;0\n310;-3,6\n1.090;-7,0",
        "delay_ns;power_db\n0;0\n310;−3,6\n1\u202f090;–7",
        "delay_ns;power_db\n0;0\n310;-3.6\n1'090;-7",
        "delay_us;power_db\n0;0\n0,310;-3,6\n1,090;-7",
        "delay_us power_db\n0 0\n.31 -3.6\n1.090 -7",
        "delay_s,power_db\n0,0\n3.1D-7,-3.6\n1.090×10⁻⁶,-7",
        "delay,power\n0 ns,0 dB\n310ns,-3.6 dB\n1.09 µs,-7 dB",
        "delay_ns,attenuation_db\n0,0\n310,3.6\n1090,7",
        "delay_ns,power_mw\n0,2\n310,0.8730317\n1090,0.3990525",
        "delay_ns,amplitude\n0,1\n310,0.6606934\n1090,0.4466836",
        "power_db,cluster,delay_ns,cluster1_db\n-7,2,1090\n0,1,0,0\n-3.6,1,310,",
        f"delay_ns,power_db\n{BODY}\n,\nSource: a standard\n",
        "tap,delay_ns,power_db\n1,0,0\n2,310,-3.6\n#3,700,-5\n4,1090,-7\nTotal,1400,2.1",
        "tap,delay_ns,power_db\n#1,0,0\n#2,310,-3.6\n#3,1090,-7",
        f"```csv\ndelay_ns,power_db\n{BODY}```",
    ],
)
def test_layouts_and_numbers(text):
    assert_is_the_twin(read(text))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_encodings(encoding):
    text = "Delay (µs);Power (dB)\r0;0\r0,31;-3,6\r1,09;-7"
    assert_is_the_twin(read(written("p.csv", text, encoding)))


def test_a_workbook():
    rows = [["Hall 3"], [], [None, "Delay", "Power"], [None, "µs", "dB"]]
    rows += [[None, 0, 0], [None, 0.31, "-3,6"], [None, 1.09, -7]]
    assert_is_the_twin(read(workbook([["Notes"]], rows)))
    with pytest.raises(StudyError, match="a table on the sheets"):
        read(workbook(rows, rows))


@pytest.mark.parametrize(("cell", "grouping"), [("1,090", "."), ("1.090", ",")])
def test_the_key_settles_a_mark_that_the_table_leaves_open(cell, grouping):
    text = f"delay_ns;power_db\n0;0\n310;-3\n{cell};-7"
    with pytest.raises(StudyError, match=f"line 4 is ambiguous: delay_ns is {cell}.*decimal_mark"):
        read(text)
    assert read(text, decimal_mark=grouping).delays[-1] == 1090
    assert read(text, decimal_mark=cell[1]).delays[1] == 1.09


@pytest.mark.parametrize(
    ("unit", "encoding"),
    [
        *((unit, "utf-8") for unit in (r"$\mu$s", r"\mu s", "μ sec", "micro-seconds", "Âµs")),
        *(("μs", encoding) for encoding in ("gbk", "shift_jis", "euc_kr", "big5", "cp1253")),
        *(("µs", encoding) for encoding in ("cp850", "mac_roman")),
    ],
)
def test_ways_to_write_microseconds(unit, encoding):
    text = f"Delay ({unit}),Power (dB)\n0,0\n0.31,-3.6\n1.09,-7"
    assert_is_the_twin(read(written("p.csv", text, encoding)))


@pytest.mark.parametrize("other", ["noise_power_dbm", "Tx power (dBm)", "power_std_db"])
def test_another_power_is_not_taken_for_the_paths(other):
    assert_is_the_twin(read(f"delay_ns,{other},gain_db\n0,1,0\n310,2,-3.6\n1090,3,-7"))


@pytest.mark.parametrize("heading", ["magnitude squared", "Amplitude²", "mag**2"])
def test_a_squared_amplitude_is_a_power(heading):
    assert read(f"delay_ns,{heading}\n0,1\n50,0.5").powers.tolist() == [1, 0.5]


@given(
    st.lists(st.integers(0, 10**8), min_size=1, max_size=5),
    st.sampled_from(["{:.0f}", "{:.2f}", "{:.3f}", "{:,.0f}", "{:,.3f}", "{:.3e}", "{:g}"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(";\t|"),
)
def test_any_way_to_write_numbers(thousandths, form, marks, separator):
    delays = sorted([0, 10**6, *(count / 1000 for count in thousandths)])
    lines = [f"{form.format(delay)}{separator}-1.5" for delay in delays]
    text = "\n".join(lines).translate(str.maketrans(",.", marks))
    expected = [float(form.format(delay).replace(",", "")) for delay in delays]
    np.testing.assert_allclose(read(f"delay_ns{separator}power_db\n{text}").delays, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("delay_ns,power_db\n0,0\n5e-8,-3\n1.2e-7,-6", "within 1.2e-07 ns.*delay_ns"),
        ("delay_ns,power_db\n0,0\n0.031,-3\n0.251,-6", "within 0.251 ns"),
        ("delay_us,power_db\n0,0\n5e-8,-3", "the channel is flat"),
        ("delay_ns,power_db\n0,1\n50,0.5\n120,0.25", "power_linear"),
        ("delay_ns,power_db\n0,0\n50,3\n120,6", "loss_db"),
        ("delay_ns,power_db\n0,0\n50,-3\n# hall\n10,0\n90,-5", "the delays start over"),
        ("delay_ns,power_db\n0,0\n50,-3\n0,0\n90,-5", "the delays start over"),
        (
            "Model,delay_ns,power_db\nA,0,0\nA,50,-3\nB,10,0\nB,90,-5",
            "'Model' is A, B.*one profile",
        ),
    ],
)
def test_a_likely_wrong_unit_earns_a_warning(text, message):
    with pytest.warns(StudyWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BODY, "no header row.*delay_ns and power_db"),
        (f"delay,power_db\n{BODY}", "'delay' has no unit; call it delay_ns"),
        (f"Normalized delay,Power in [dB]\n{BODY}", "multiply it by the delay spread"),
        (f"delay (?s),power_db\n{BODY}", "has no unit"),
        (f"delay (10 ns),power_db\n{BODY}", "without a factor"),
        (f"delay_ns,power_db\nus,dB\n{BODY}", "unit of 'delay_ns us' is unclear"),
        ("delay_ns,power\n0,20\n50,14", "could be in dB"),
        ("delay_ns,gain\n0,1\n50,0.5", "a power or an amplitude"),
        ("Delay (ns),Power (dB),Delay (ns),Power (dB)\n0,0,0,0", "several columns for the delay"),
        (f"delay_ns,power_linear\n{BODY}", "line 3: power_linear is -3.6"),
        ("delay_ns,power_db\n0,0\n1,090,-7", "line 3: more values than columns"),
        ("delay_ns,power_db\n0,0\n50", "line 3: power_db must be a finite number"),
        ("delay_ns,power_db\n0,0\n50 us,-3", "line 3: delay_ns must be in ns, not us"),
        ("delay_ns,power_db\n0,0\n10²,-3", "line 3: delay_ns must be a finite number"),
        ("delay_ns,power_db\nx,0\n50,-3\ndelay_ns,power_db\n0,0", "line 2"),
        ('delay_ns,power_db,note\n0,0,"first\n50,-3,\n90,-5,', "line 2: a quote is not closed"),
        ("Tap no delay_ns power_db angle\n1 0 0 10\n2 50 -3 20", "fewer values than the 5"),
        ("# delay_ns power_linear\n0 1 10\n50 0.5 35", "more values than columns"),
        ('delay_us,power_db,clusters\n0,0,"1,2"\n1.125,-3,2', "line 3.*decimal_mark"),
        ("delay_ns,power_linear\n0,0", "zero power"),
        ("delay_ns,power_db\n0,-inf", "zero power"),
        ("Delay (0.1 us),power_db\n0,0", "without a factor"),
        ("Delay (x 50 ns),power_db\n0,0", "without a factor"),
        ("Delay (s x 1e-6),power_db\n0,0", "without a factor"),
        ("delay_ns,Power (-dB)\n0,0", "without a factor"),
        ("Path's delay,power_db\n0,0", "has no unit"),
        ("delay_ns,amplitude\n0,5\n50,-3", "could be in dB"),
        ("delay_ns,power\n0,1\n50,-0.001", "could be in dB"),
        ("delay_ns,log10(power)\n0,0\n50,-0.3", "no header row"),
        ("delay_ns,power_db\n", "no rows"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_reason(text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


@pytest.mark.parametrize("cell", ["-inf", "-Inf", "−∞"])
def test_minus_infinity_decibels_is_no_power(cell):
    assert read(f"delay_ns,power_db\n0,{cell}\n50,0\n90,-10").powers.tolist() == [0, 1, 0.1]


def test_the_reading():
    path = written("p.csv", "delay_ns,power_linear\n100,1\n0,1")
    assert read_delay_profile(path, bandwidth=2e7).reading == (
        "p.csv: 2 path(s) from 0 to 100 ns (2 samples at 20 MHz), linear powers, "
        "RMS delay spread 50 ns"
    )


@pytest.mark.skipif("FABCN_MEASURED_DATA" not in os.environ, reason="needs third-party data")
def test_the_standards_profiles():
    """The folder has the TGn and TDL tables in delay-profiles/."""
    folder = Path(os.environ["FABCN_MEASURED_DATA"], "delay-profiles")
    for name, spread in (("TGn-B", 15.6), ("TGn-D", 50.2), ("TDL-A-100ns", 100)):
        assert read(folder / f"{name}.csv")[2].endswith(f"RMS delay spread {spread:g} ns")

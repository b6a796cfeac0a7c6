"""Harvesters' tables, as laboratories and data sheets give them."""

from pathlib import Path

import numpy as np
import pytest
from samples import workbook, written

from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.harvesters.curve import read_harvester_table

EXAMPLES = Path(__file__).parents[2] / "config" / "examples" / "harvesters"
INPUTS, OUTPUTS = [0, 1e-5, 1e-4, 1e-3], [0, 1e-6, 2.5e-5, 4e-4]
BODY = "-20,10\n-10,25\n0,40\n"
TWO_BANDS = "868,-20,5\n868,-10,7\n868,0,9\n915,-20,10\n915,-10,25\n915,0,40"


def read(content, **settings):
    path = content if isinstance(content, Path) else written("h.csv", content)
    return read_harvester_table(path, **settings)


def assert_is_the_twin(table):
    np.testing.assert_allclose(table.harvester.input_power, INPUTS, rtol=1e-12)
    np.testing.assert_allclose(table.harvester.output_power, OUTPUTS, rtol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        f"input_dbm,efficiency_percent\n{BODY}",
        f"level_dbm,efficiency\n{BODY}",
        f"Pin (dBm),PCE (%)\n{BODY}",
        f"P_in [dBm],η [%]\n{BODY}",
        f"Pin (dBm),RF-DC (%)\n{BODY}",
        f"PindBm,EffPct\n{BODY}",
        f"Power (dBm),RF-to-DC conversion efficiency (%) at 1.2 V\n{BODY}",
        f"RF input power,Efficiency\ndBm,%\n{BODY}",
        f"Available power (dBm),Efficiency at 915 MHz (%)\n{BODY}",
        "Input,Efficiency\n-20 dBm,10%\n-10 dBm,25%\n0 dBm,40%",
        "input_dbm,efficiency_fraction\n0,0.4\n-20,0.1\n-10,0.25",
        "input_power_w,output_power_w\n0,0\n1e-5,1e-6\n1e-4,2.5e-5\n1e-3,4e-4",
        "Pin (mW);Pout (µW)\n0,01;1\n0,1;25\n1;400",
        "Power in (dBm),Power out (dBm)\n-20,-30\n-10,-16.0206\n0,-3.9794",
        "DC power (uW),RF power (dBW)\n1,-50\n25,-40\n400,-30",
        "Pin (dBm),Pin (mW),Vout (V),Pout (mW),Eff (%),Eff std\n"
        "-20,.01,.1,.001,10,1\n-10,.1,.5,.025,25,1\n0,1,2,.4,40,1",
        "frequency_mhz,level_dbm,efficiency,buffer_voltage_mv,resistance,pwr_pw\n"
        "915,-20,10.01,9,5,1e6\n915,-10,25.01,9,5,25e6\n915,0,40.01,9,5,4e8",
        "level_dbm,efficiency,power_mw\n-20,10,7\n-10,25,7\n0,40,7",
        "load_ohm,input_dbm,efficiency\n900,-20,10\n900,-10,25\n300,-10,25\n300,0,40",
        "Input (dBm),-20,-10,0\nEfficiency (%),10,25,40",
        "input_dbm,efficiency\n-25,n/a\n-20,10\n-15,\n-10,24\n-10,26\n0,40",
    ],
)
def test_every_form_gives_the_same_curve(text):
    assert_is_the_twin(read(text))


def test_per_cent_as_a_workbook_shows_it():
    rows = [["Pin (dBm)", "Efficiency (%)"], [-20, 0.1], [-10, 0.25], [0, 0.4]]
    assert_is_the_twin(read(workbook(rows, formats={"B": "0.0%"})))


@pytest.mark.parametrize(
    "text",
    [
        f"frequency_mhz,level_dbm,efficiency\n{TWO_BANDS}",
        f"freq,level_dbm,efficiency\n{TWO_BANDS}",
        f"f (GHz),level_dbm,efficiency\n{TWO_BANDS}".replace("868", ".868").replace("915", ".915"),
        "Pin (dBm),Efficiency 868 MHz (%),Efficiency 915MHz (%)\n-20,5,10\n-15,6,\n-10,7,25\n0,,40",
        "Pin (dBm),868 MHz,0.915 GHz\n,%,%\n-20,5,10\n-10,7,25\n0,9,40",
        "Pin_dBm,Eff_868MHz,Eff_0_915GHz\n-20,5,10\n-10,7,25\n0,9,40",
        "Pin_dBm,pce_0p868_ghz,pce_915_0_mhz\n-20,5,10\n-10,7,25\n0,9,40",
        "freq_mhz,level_dbm,efficiency\n868,-20,5\n,-10,7\n915,-20,10\n,-10,25\n,0,40",
        "Pin (dBm),868 MHz,915 MHz\n-20,5%,10%\n-10,7%,25%\n0,9%,40%",
    ],
)
def test_several_frequencies(text):
    table = read(text, frequency=915e6)
    assert_is_the_twin(table)
    assert "at 915 MHz" in table.reading
    with pytest.raises(StudyError, match=r"harvester_frequency: 868 MHz; or .* 915 MHz"):
        read(text)
    with pytest.raises(StudyError, match=r"none at 900 MHz.*harvester_frequency: 915 MHz"):
        read(text, frequency=900e6)


def test_noise_is_levelled_and_reported():
    table = read("input_mw,output_uw\n0.01,-0.02\n0.1,25\n0.11,24.5\n1,400")
    np.testing.assert_allclose(table.harvester.output_power, [0, 0, 25e-6, 25e-6, 4e-4])
    assert table.reading == (
        "h.csv: output_uw against input_mw, 4 point(s) from -20 to 0 dBm, at best 40.0% at 0 dBm, "
        "1 negative value(s) set to 0, 1 dip(s) levelled"
    )


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("input_dbm,efficiency\n-20,.1\n0,.4", {}, "taken as a fraction.*efficiency_percent"),
        ("input_dbm,efficiency_percent\n-20,.1\n0,.4", {}, "never exceeds 1%"),
        ("input_power,output_power\n1e-4,2e-5", {}, "taken to be in W"),
        ("input_dbm,output_uw\n-10,25\n0,400\n3,200", {}, "at 3 dBm the output falls 50%"),
        ("input_dbm,output_nw,efficiency\n-10,25,25\n0,400,40", {}, "says otherwise"),
        (f"input_dbm,efficiency\n{BODY}", {"frequency": 9e8}, "harvester_frequency has no effect"),
    ],
)
def test_what_looks_wrong_earns_a_warning(text, settings, message):
    with pytest.warns(StudyWarning, match=message):
        read(text, **settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"input_dbm,Vout (V)\n{BODY}", "no header row"),
        (f"input_power,efficiency\n{BODY}".replace("-", ""), "'input_power' needs a unit"),
        (f"input_mw,efficiency\n{BODY}", "line 2: input_mw is -20.*dBm"),
        (f"input_dbm,output_mw\n{BODY}", "line 2: the output.*above the input"),
        (f"input_dbm,efficiency_fraction\n{BODY}", "above the input"),
        ("input_dbm,output_uw\n-20,-30\n0,-4", "far below zero"),
        (f"level_dbm,efficiency\n-20,5\n{BODY}", "different outputs at -20 dBm"),
        ("Load,Pin (dBm),PCE\n1k,-20,10\n1k,0,50\n9k,-15,30\n9k,5,20", "'Load' is 1k, 9k"),
        ("circuit,input_dbm,efficiency\nA,-9,40\nA,0,50\nB,-9,41\nB,0,51", "'circuit' is A, B"),
        ("level_dbm,efficiency A,efficiency B\n-20,5,6", "several columns for the efficiency"),
        ("input_dbm,output_uw\n-20,0\n0,0", "never puts out"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_reason(text, message):
    with pytest.raises(StudyError, match=message):
        read(text)


@pytest.mark.parametrize(("name", "share"), [("nxp", 0.277), ("sms7630", 0.41), ("p2110b", 0.003)])
def test_the_examples_at_minus_10_dbm(name, share):
    assert read(EXAMPLES / f"{name}.csv").harvester(1e-4) == pytest.approx(share * 1e-4)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("Power density (uW/cm²),Efficiency (%)", "is a density; multiply it by the antenna's"),
        ("Pin (-dBm),Efficiency (%)", "without a factor"),
        ("Pin (dBm),Efficiency (‰)", "without a factor"),
        ("EIRP (dBm),Efficiency (%)", "the power that reaches the circuit"),
        ("Pin (dBm),Power loss (uW)", "no header row"),
        ("Pin (dBm),Vout (V)", "not a voltage or a current"),
    ],
)
def test_another_quantity_is_not_taken_for_the_curve(header, message):
    with pytest.raises(StudyError, match=message):
        read(f"{header}\n1,10\n2,25")


def test_a_fraction_just_above_one_is_not_silently_per_cent():
    with pytest.warns(StudyWarning, match="taken as per cent"):
        read("input_dbm,efficiency\n-20,0.1\n0,1.02")

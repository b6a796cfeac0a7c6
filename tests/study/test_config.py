import json
import re

import numpy as np
import pytest
from fabcn.study.realisations import realiser
from hypothesis import given
from hypothesis import strategies as st
from problems import rayleigh_problem

from fabcn.config.loading import load_config
from fabcn.config.reference import key_tables
from fabcn.config.schema import Experiment
from fabcn.config.values import as_list, quantity
from fabcn.errors import StudyError, StudyWarning
from fabcn.model.channels import LINKS
from fabcn.template import ROOT

CLEAN = """\
seeds: 10
scenario:
  min_energy: 0.00002
  noise_power: 0.000000001
  device_distances: [3.0]
experiments:
  e:
    schemes: [bcd]
    sweep: {min_legacy_rate: [0.1, 0.2, 0.3]}
"""


def keys(points):
    return [(point.key, point.method_keys) for point in points]


def test_the_defaults_are_the_papers_model(configured):
    (point,), paper = configured(""), rayleigh_problem(7)
    assert point.problem["noise_power"] == pytest.approx(
        2.9596919662131546e-10, rel=1e-12
    )  # as in the reference cases
    assert point.problem["peak_power"] == 0.15625
    for link in LINKS:
        np.testing.assert_allclose(
            getattr(realiser(point.supply.source)(7), link),
            getattr(paper.channels, link),
            rtol=1e-12,
        )


@pytest.mark.parametrize(
    ("clean", "written"),
    [
        ("0.00002", "2e-5"),
        ("0.00002", "20 uJ"),
        ("0.00002", "20 \N{MICRO SIGN}J"),
        ("0.00002", "20\N{GREEK SMALL LETTER MU}J"),
        ("0.00002", "['0.02 mJ']"),
        ("0.000000001", "-60 dBm"),
        ("0.000000001", "\N{MINUS SIGN}60\N{NO-BREAK SPACE}dBm"),
        ("[3.0]", "3"),
        ("[3.0]", "300 cm"),
        ("[bcd]", "bcd"),
        ("10", '"10"'),
        ("10", "010"),
        ("10", "1e1"),
        ("[0.1, 0.2, 0.3]", "[0.3, '0.1', 0.20, 0.2]"),
        ("[0.1, 0.2, 0.3]", "[0.1,0.2,0.3]"),
        ("[0.1, 0.2, 0.3]", "{from: 0.1, to: 0.3, step: 0.1}"),
        ("[0.1, 0.2, 0.3]", "{from: 0.1, to: 0.3, points: 3}"),
        ("seeds", "\N{BYTE ORDER MARK}seeds"),
        ("\n", "\r\n"),
    ],
)
def test_other_spellings_give_the_same_jobs(configured, clean, written):
    assert clean in CLEAN
    expected = keys(configured(CLEAN)), load_config(["config.yaml"])
    assert keys(configured(CLEAN.replace(clean, written))) == expected[0]
    assert load_config(["config.yaml"]) == expected[1]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_other_encodings(configured, encoding):
    assert keys(
        configured(CLEAN.replace("0.00002", "20 \N{MICRO SIGN}J").encode(encoding))
    ) == keys(configured(CLEAN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "scenario: {min_enrgy: 1e-5}",
            "scenario.min_enrgy: unknown key; did you mean min_energy?",
        ),
        ("scenario: {E_min: 1e-5}", "did you mean min_energy?"),
        ("scenario: {D: 2}", "did you mean min_legacy_rate?"),
        ("scenario: {SNR: 2}", "did you mean snr_db?"),
        ("scenario: {P_peak: 2}", "did you mean peak_power_ratio or peak_power?"),
        ("snr_db: 10", "did you mean snr_db, under scenario?"),
        (
            "experiments: {e: {sweep: {E_min: [1]}}}",
            "experiments.e.sweep.E_min: unknown key; did you mean min_energy?",
        ),
        ("experiments: {e: {scheme: bcd}}", "did you mean schemes?"),
        ("experiments: {e: {schemes: [bdc]}}", "did you mean bcd?"),
        ("experiments: {e: {schemes: [mine.py]}}", "file.py:function"),
        ("experiments: {e: {schemes: ['mine.py:f']}}", "cannot read mine.py"),
        ("seeds: 1\nseeds: 2", "line 2: seeds is a duplicate key"),
        ("scenario: {min_energy: 10 mW}", "min_energy: cannot be given in mW; use J, mJ, uJ"),
        ("scenario: {min_energy: 10 MJ}", "cannot be given in MJ"),
        ("scenario:\n  snr_db: 2,5", "snr_db: 2,5 has a comma; write decimals with a point"),
        ("scenario: {snr_db: 2,5}", "decimal comma"),
        ("scenario: {device_distances: [2,5, 4]}", "device_distances: 2,5 has a decimal comma"),
        ("scenario: {snr_db: .nan}", "snr_db: must be one finite number"),
        ("scenario: {snr_db: NaN}", "snr_db: must be one finite number"),
        ("scenario: {total_power: 1e999}", "total_power: must be a finite number"),
        ("scenario: {min_energy: }", "min_energy: has no value"),
        ("scenario: {device_distances: [2, -4]}", "device_distances: must be at least"),
        ("scenario: {subcarriers: 6}", "legacy_taps (8): more taps than subcarriers (6)"),
        ("scenario: {subcarriers: 6.5}", "must be a whole number"),
        ("scenario: {snr_db: 1, noise_power: 1}", "snr_db and noise_power: set exactly one"),
        ("scenario: {efficiency: [1, 1, 1]}", "efficiency: give one value, or one for each"),
        ("scenario: {profile: [0.5, 0.6]}", "sum to 1"),
        ("scenario: 3", "scenario: must hold keys with values"),
        ("experiments: {e: {sweep: {snr_db: []}}}", "snr_db has no values"),
        ("experiments: {e: {sweep: {}}}", "e.sweep: must give values"),
        ("experiments: {e: {sweep: {snr_db: {from: 3, to: 1}}}}", "the range is empty"),
        ("experiments: {e: {sweep: {snr_db: {start: 1, to: 3}}}}", "a range has the keys"),
        ("experiments: {e: {sweep: {min_energy: {from: 1 nJ, to: 3 uJ}}}}", "in one unit"),
        ("experiments: {e: {sweep: {devices: [1, 3]}, schemes: exhaustive}}", "at most 2 device"),
        ("experiments: {e: {figure: region}}", "figure: region needs two devices"),
        ("experiments: {e: {figure: gap, schemes: bcd}}", "figure: gap needs"),
        ("experiments: {e: {figure: gains, schemes: bcd}}", "figure: gains needs"),
        ("experiments: {e: {figure: waveform}}", "figure: waveform takes neither"),
        ("experiments: {../e: {}}", "is not a safe file name"),
        ("experiments: {claims: {}}", "choose another"),
        ("experiments: {a: {}, A: {}}", "differ only in case"),
        ("backend: gurobi", "choose from native, cvxpy"),
        ("unsolved: no", "unsolved: must be 'zero' or 'skip', not no"),
        ("seeds: [", "config.yaml, line 1"),
        ("seeds: 1e9", "seeds: must be at most 100,000"),
        ("scenario: {devices: 1000}", "devices: must be at most 64"),
        ("scenario: {devices: 64, subcarriers: 4096}", "131,072 for their product"),
        (
            "seeds: 1e5\nseeds_per_job: 1",
            "100,000 solver jobs exceed the limit of 50,000; raise seeds_per_job",
        ),
        ("experiments: {e: {sweep: {snr_db: {from: 0, to: 1, step: 1e-9}}}}", "over the limit"),
    ],
)
def test_a_fault_is_named_with_its_fix(configured, text, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        configured(text)


def test_joules_that_were_meant_as_microjoules_earn_a_warning(configured):
    with pytest.warns(StudyWarning, match="write 10 uJ"):
        configured("scenario: {min_energy: 10}")


def test_a_later_file_merges_but_its_experiments_replace(tmp_path):
    (tmp_path / "mine.yaml").write_text("seeds: 5\nscenario: {noise_power: 1 nW}")
    shipped = [ROOT / "config" / "config.yaml", tmp_path / "mine.yaml"]
    figure = load_config(shipped).experiments["fig5_legacy_rate"]
    assert (figure.seeds, figure.scenario.snr_db, figure.scenario.noise_power) == (5, None, 1e-9)
    config = load_config(shipped, {"experiments": {"mine": {"scenario": {"snr_db": "3"}}}})
    assert list(config.experiments) == ["mine"]
    assert config.experiments["mine"].scenario.noise_power is None


def test_every_experiment_reads_back_from_its_written_form():
    for file in [ROOT / "config" / "config.yaml", *ROOT.glob("config/examples/*.yaml")]:
        for experiment in load_config([file]).experiments.values():
            assert (
                Experiment.model_validate(json.loads(json.dumps(experiment.written())))
                == experiment
            )


@given(st.integers(1, 10**9))
def test_microjoules_are_exactly_the_number_that_a_user_would_type(count):
    assert quantity(f"{count} uJ", "J") == float(f"{count}e-6")


def test_ranges():
    assert as_list({"from": "-70 dBm", "to": "-60 dBm", "step": "5 dB"}) == [
        "-70 dBm",
        "-65 dBm",
        "-60 dBm",
    ]
    assert as_list({"from": 1, "to": 1000, "factor": 10}) == ["1", "10", "100", "1000"]
    assert as_list({"from": 0, "to": "5 uJ", "step": 2}) == ["0 uJ", "2 uJ", "4 uJ"]


def test_the_key_reference_is_up_to_date():
    assert key_tables() in (ROOT / "config" / "README.md").read_text("utf-8"), "run make pictures"

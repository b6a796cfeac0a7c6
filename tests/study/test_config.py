import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import rayleigh_problem
from studies import shipped

import fabcn
from fabcn.config.experiment import Experiment
from fabcn.config.loading import load_config
from fabcn.config.reference import key_tables
from fabcn.config.values import as_list, quantity
from fabcn.errors import StudyError, StudyWarning
from fabcn.model.channels import LINKS
from fabcn.prepared import Prepared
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


def keys(prepared):
    return prepared.point_keys, prepared.method_keys


def test_the_defaults_are_the_papers_model():
    ours, paper = fabcn.Scenario().problem(7), rayleigh_problem(7)
    assert ours.noise_power == pytest.approx(
        2.9596919662131546e-10, rel=1e-12
    )  # as in the reference cases
    assert ours.peak_power == 0.15625
    for link in LINKS:
        np.testing.assert_allclose(
            getattr(ours.channels, link),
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
        ("[bcd]", "{use: bcd}"),
        ("[bcd]", "[bcd, {use: bcd, name: bcd, options: }]"),
        ("  min_energy", "  rate_unit: NAT\n  min_energy"),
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
        ("experiments: {e: {figure: waveform}}", "figure: waveform needs full-duplex"),
        ("experiments: {../e: {}}", "is not a safe file name"),
        ("experiments: {claims: {}}", "choose another"),
        ("experiments: {a: {}, A: {}}", "differ only in case"),
        ("scenario: {self_interference: -80}", "at least 0, not -80.0; for decibels, write -80 dB"),
        ("scenario: {self_interference: 80 dB}", "self_interference: must be at most 1"),
        ("scenario: {harvester: logistik}", "unknown harvester 'logistik'; did you mean logistic?"),
        ("scenario: {harvester: lab.csv}", "cannot read lab.csv"),
        (
            "scenario: {harvester: logistic, harvester_parameters: [1, 2]}",
            "harvester_parameters: the logistic harvester takes M, a, b",
        ),
        (
            "scenario: {harvester_sensitivity: 1 mW, harvester_saturation: 1 uW}",
            "must be above its sensitivity",
        ),
        ("scenario: {harvester: rational}", "bcd cannot take a harvester that is not linear"),
        ("scenario: {objective: energy_efficiency}", "with `assume`"),
        (
            "scenario: {objective: sum, profile: 0.5}",
            "profile goes with the objective max_min only",
        ),
        ("scenario: {legacy_users: 2, min_legacy_rate: [1, 2, 3]}", "one for each legacy user"),
        ("scenario: {legacy_distance: [10, 20]}", "legacy_users is 1"),
        ("scenario: {legacy_users: 9, subcarriers: 8}", "9 cannot share 8 subcarriers"),
        ("scenario: {device_ring: [5 m, 1 m]}", "device_ring: give the inner radius"),
        ("scenario: {channel_file: a.npz, rician_factor: 2}", "rician_factor cannot be combined"),
        ("experiments: {e: {keep: powers}}", "did you mean power?"),
        ("experiments: {e: {schemes: [{use: bcd, option: {}}]}}", "did you mean options?"),
        ("experiments: {e: {schemes: [{name: a}]}}", "schemes.use: is missing"),
        ("experiments: {e: {schemes: [{use: bcd, options: {gap: 1}}]}}", "unknown option 'gap'"),
        ("experiments: {e: {schemes: [{use: bcd, options: {tolerance: 2}}]}}", "at most 1"),
        ("experiments: {e: {schemes: [{use: bcd, name: optimal}]}}", "two schemes are called"),
        ("experiments: {e: {schemes: [bcd, {use: bcd, label: B}]}}", "give each its own name"),
        ("experiments: {e: {schemes: [{use: bcd, name: a.b}]}}", "give other text as its label"),
        ("experiments: {e: {schemes: [{use: bcd, assume: {D: 1}}]}}", "mean min_legacy_rate?"),
        ("experiments: {e: {schemes: [{use: bcd, assume: {devices: 3}}]}}", "numbers of devices"),
        ("experiments: {e: {sweep: {bdc.tolerance: [0.1]}}}", "did you mean bcd?"),
        ("experiments: {e: {sweep: {equal.gap: [0.1]}}}", "equal has none"),
        ("experiments: {e: {plots: {p: {y: energy, xx: snr_db}}}}", "plots.p.xx: unknown key"),
        ("experiments: {e: {plots: {p: {y: enrgy}}}}", "plots.p.y"),
        ("experiments: {e: {plots: {a/b: {}}}}", "is not a safe file name"),
        ("backend: gurobi", "choose from native, cvxpy"),
        ("unsolved: no", "unsolved: must be 'zero' or 'skip', not no"),
        ("seeds: [", "config.yaml, line 1"),
        ("seeds: 1e9", "seeds: must be at most 100,000"),
        ("scenario: {devices: 1000}", "devices: must be at most 64"),
        ("scenario: {devices: 64, subcarriers: 4096}", "131,072 for their product"),
        (
            "seeds: 1e5\nseeds_per_job: 1",
            "100,000 blocks of solves exceed the limit of 50,000; raise seeds_per_job",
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


@pytest.mark.parametrize(
    ("experiment", "warning"),
    [
        ("{schemes: optimal, sweep: {initial_reflection: [0.2, 0.4]}}", "no scheme here (optimal)"),
        ("{sweep: {bandwidth: [1, 2], snr_db: [1, 2]}}", "bandwidth changes nothing: only a delay"),
        ("{sweep: {cyclic_prefix: [1, 2]}}", "only figure: waveform and rate_unit"),
        ("{sweep: {error_margin: [0, 1]}}", "error_margin changes nothing: estimation_error is 0"),
        ("{sweep: {subcarrier_assignment: [blocks, strongest]}}", "there is one legacy user"),
        ("{sweep: {device_distances: [[2, 3], [2, 3, 2]]}, scenario: {devices: 2}}", "the same"),
        ("{scenario: {circuit_power: 1 W}}", "circuit_power has no effect"),
        ("{schemes: equal, scenario: {harvester: rational, efficiency: 1}}", "curve replaces it"),
        ("{schemes: {use: bcd, assume: {self_interference: 0}}}", "is the true scenario"),
        (
            "{schemes: {use: bcd, options: {tolerance: 0.1}}, sweep: {tolerance: [0.1, 0.2]}}",
            "sweeping tolerance changes nothing",
        ),
        (
            "{schemes: equal, scenario: {harvester: logistic, "
            "harvester_parameters: [0.02, 6400, 0.003]}}",
            "puts out up to 5.5 times its input",
        ),
    ],
)
def test_a_setting_that_cannot_be_meant_earns_a_warning(configured, experiment, warning):
    with pytest.warns(StudyWarning, match=re.escape(warning)):
        configured(f"experiments: {{e: {experiment}}}")


@pytest.mark.filterwarnings("error")
def test_the_shipped_configs_earn_no_warning():
    for file in shipped("config/**/*.yaml"):
        for name, experiment in load_config([file]).experiments.items():
            Prepared.of(name, experiment).warn()


def test_options_get_the_type_that_they_show(configured):
    Path("mine.py").write_text("def f(problem, **options): pass")
    options = "{a: 010, b: 1e-5, c: false, d: '2', e: no, f: [1, 0.5], g: null, harvester: x.csv}"
    prepared = configured(
        f"experiments: {{e: {{schemes: {{use: 'mine.py:f', options: {options}}}}}}}"
    )
    expected = {"a": 10, "b": 1e-5, "c": False, "d": "2", "e": "no", "f": [1, 0.5], "g": None}
    assert repr(prepared.points[0].methods["f"].options) == repr(expected | {"harvester": "x.csv"})


def test_a_later_file_merges_but_its_experiments_replace(tmp_path):
    (tmp_path / "mine.yaml").write_text("seeds: 5\nscenario: {noise_power: 1 nW}")
    shipped = [ROOT / "config" / "config.yaml", tmp_path / "mine.yaml"]
    figure = load_config(shipped).experiments["fig5_legacy_rate"]
    assert (figure.seeds, figure.scenario.snr_db, figure.scenario.noise_power) == (5, None, 1e-9)
    config = load_config(shipped, {"experiments": {"mine": {"scenario": {"snr_db": "3"}}}})
    assert list(config.experiments) == ["mine"]
    assert config.experiments["mine"].scenario.noise_power is None


def test_every_experiment_reads_back_from_its_written_form():
    for file in shipped("config/**/*.yaml"):
        for experiment in load_config([file]).experiments.values():
            written = json.loads(json.dumps(experiment.written()))
            assert Experiment.model_validate(written) == experiment.model_copy(update={"plots": {}})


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


@pytest.mark.parametrize(
    "line", ["~~~~seeds: 3", "    seeds:~3", "    scenario: {snr_db:~3}", "    -~bcd", "  ~ a: 1"]
)
def test_a_no_break_space_that_breaks_the_layout_is_named(planned, line):
    with pytest.raises(StudyError, match="line 4 has a no-break space"):
        planned("experiments:\n  e:\n    keep: power\n" + line.replace("~", "\xa0"))


def test_a_no_break_space_in_a_value_or_a_comment_does_no_harm(configured):
    text = "scenario:  # note:~a, b:~c\n  min_energy: ~5~uJ\n".replace("~", "\xa0")
    assert configured(text).experiment.scenario.min_energy == pytest.approx([5e-6])

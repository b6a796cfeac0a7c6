"""`fabcn.Scenario` and `fabcn.run`, with users' functions."""

import os
import random
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from problems import rayleigh_problem
from studies import assert_same_numbers

import fabcn
from fabcn.errors import StudyWarning

SMALL = {"subcarriers": 8}
LOOSE = SMALL | {"min_energy": 0, "min_legacy_rate": 0}
SHARED = np.random.default_rng(0)


def fixed(problem, alpha=0.5):
    power = np.full(problem.backscatter_gain.shape, problem.total_power / problem.subcarriers)
    return fabcn.Allocation([0.5, 0.5], [alpha, alpha], power)


def reflections(results, scheme):
    return results.reflection.sel(scheme=scheme, device=1).values


def test_a_run_has_the_numbers_of_single_solves_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = fabcn.Scenario(snr_db=15, min_energy="5 uJ")
    results = fabcn.run(
        scenario=scenario,
        schemes=["bcd", fixed],
        sweep={"min_legacy_rate": np.arange(1, 3)},
        seeds=4,
        keep=["power", "channels", "history"],
    )
    assert results.scheme.values.tolist() == ["bcd", "fixed", "optimal"]
    expected = fabcn.solve(rayleigh_problem(3, snr_db=15, min_energy=5e-6), "bcd")
    problem, solution = fabcn.load(results, "bcd", 3, min_legacy_rate=1)
    assert solution.history == pytest.approx(expected.history, rel=1e-6)
    assert solution.throughput == fabcn.solve(scenario.problem(seed=3), "bcd").throughput
    assert (problem.channels.forward == scenario.problem(3).channels.forward).all()
    assert solution.rate_unit == "nat" and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(fabcn.Scenario, E_min=1), "scenario.E_min: unknown key; did you mean min_energy?"),
        (partial(fabcn.Scenario, min_energy="5 mW"), "cannot be given in mW"),
        (partial(fabcn.Scenario, snr_db=1, noise_power=1), "set exactly one"),
        (lambda: fabcn.Scenario().problem(seed=-1), "seed: must be at least 0"),
        (partial(fabcn.run, seeds=0), "seeds: must be at least 1"),
        (partial(fabcn.run, workers=0), "workers: must be at least 1"),
        (partial(fabcn.run, snr_db=10), "did you mean snr_db, under scenario?"),
        (partial(fabcn.run, schemes=[3]), "must be a scheme's name"),
        (partial(fabcn.run, schemes=[lambda p: None, lambda p: None]), "its own name"),
        (partial(fabcn.run, schemes=[lambda p, gain: None]), "needs the option gain"),
        (partial(fabcn.run, schemes=fixed, sweep={"fixed.alfa": [1]}), "did you mean alpha?"),
        (lambda: fabcn.solve(rayleigh_problem(0), fixed, alfa=1), "did you mean alpha?"),
        (lambda: fabcn.load(fabcn.run(seeds=1), "bcd", 0), "keep: [power, channels]"),
    ],
)
def test_a_bad_argument_gets_the_configs_message(call, message):
    with pytest.raises(ValueError) as raised:
        call()
    assert message in str(raised.value)


def test_a_scenario_unsets_the_alternative_and_can_be_swept_over_it():
    scenario = fabcn.Scenario(noise_power="-60 dBm")
    assert (scenario.snr_db, scenario.problem().noise_power) == (None, 1e-9)
    swept = fabcn.run(scenario=scenario, schemes="equal", sweep={"snr_db": [20]}, seeds=1)
    assert swept.throughput.item() == fabcn.run(schemes="equal", seeds=1).throughput.item()


def test_one_function_under_two_names_and_a_sweep_over_its_option():
    results = fabcn.run(
        scenario=SMALL,
        schemes=[fixed, {"use": fixed, "name": "low", "options": {"alpha": 0.1}}],
        sweep={"fixed.alpha": [0.6, 0.3]},
        seeds=1,
    ).isel(seed=0)
    assert reflections(results, "fixed").tolist() == [0.3, 0.6]
    assert reflections(results, "low").tolist() == [0.1, 0.1]
    assert len(set(results.run_time.sel(scheme="optimal").values)) == 1  # it was solved once
    assert fabcn.solve(rayleigh_problem(0), fixed, alpha=0.3, gap=0.1).reflection[0] == 0.3


def test_a_function_that_yields_is_judged_by_its_last_allocation():
    def climbing(problem, last):
        yield from (fixed(problem, alpha) for alpha in (0.1, 1.5, last))

    problem = rayleigh_problem(0)
    solution = fabcn.solve(problem, climbing, last=0.3)
    rates = [fabcn.evaluate(problem, fixed(problem, a)).device_rates.min() for a in (0.1, 1.5, 0.3)]
    assert (solution.status, solution.history.tolist()) == ("solved", rates)
    broken = fabcn.solve(problem, climbing, last=1.25)
    assert (broken.status, broken.rejected.reflection[0]) == ("failed", 1.25)
    assert broken.violation == pytest.approx(0.25)


def from_argument(problem, rng):
    return fixed(problem, rng.uniform(0.1, 0.5))


def from_globals(problem):
    return fixed(problem, 0.1 + 0.2 * (random.random() + np.random.random()))  # noqa: NPY002


def from_module(problem):
    return fixed(problem, SHARED.uniform(0.1, 0.5))


def test_random_schemes_depend_on_the_seed_alone():
    settings = {"scenario": SMALL, "schemes": [from_argument, from_globals, from_module]}
    state = random.getstate()
    whole = fabcn.run(seeds=6, **settings)
    assert random.getstate() == state
    assert_same_numbers(whole.sel(seed=[4, 5]), fabcn.run(first_seed=4, seeds=2, **settings))
    assert_same_numbers(whole, fabcn.run(seeds=6, workers=2, **settings))
    assert len(set(reflections(whole, "from_argument"))) == 6
    again = fabcn.solve(fabcn.Scenario(**SMALL).problem(4), from_argument, rng=4)
    assert again.reflection[0] == reflections(whole, "from_argument")[4]


def test_other_state_that_survives_a_solve_is_reported():
    seen = []

    def learning(problem):
        seen.append(problem)
        return fixed(problem, 1 / (1 + len(seen)))

    with pytest.warns(StudyWarning, match="learning changes `seen`"):
        fabcn.run(scenario=SMALL, schemes=learning, seeds=2)


def test_a_file_starts_afresh_for_every_seed_and_an_edit_counts_at_once(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from kit import STEPS\n"
        "def f(problem): return [0.5, 0.5], [next(STEPS)] * 2, [[1 / 8] * 8] * 2"
    )
    for first in (0.3, 0.4):
        (tmp_path / "kit.py").write_text(f"STEPS = iter([{first}, 0.2, 0.1])")
        results = fabcn.run(scenario=SMALL, schemes=f"{tmp_path}/mine.py:f", seeds=3)
        assert reflections(results, "f").tolist() == [first] * 3
    assert "kit" not in sys.modules and str(tmp_path) not in sys.path


def test_values_that_are_not_numbers_keep_their_order():
    sweep = {"rate_unit": ["nat", "bit"], "device_distances": [[2.5, 10], [2.5, 4]]}
    results = fabcn.run(schemes="equal", sweep=sweep, seeds=1)
    assert results.rate_unit.values.tolist() == ["nat", "bit"]
    assert results.device_distances.values.tolist() == ["2.5, 10", "2.5, 4"]


SLOW_SCRIPT = """\
import signal
import time
import fabcn

signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it

def slow(problem):
    time.sleep(0.02)

try:
    fabcn.run(schemes=[slow], scenario={"subcarriers": 8}, seeds=10_000, workers=2)
except KeyboardInterrupt:
    print("stopped")
"""


def test_long_work_shows_a_bar_and_ctrl_c_ends_every_worker(tmp_path):
    (script := Path(tmp_path, "script.py")).write_text(SLOW_SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, script], start_new_session=True, **pipes)
    while "/20000" not in process.stderr.read(100):
        assert process.poll() is None
    children = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert (out, process.returncode) == ("stopped\n", 0) and "Traceback" not in err
    alive = psutil.wait_procs(children, timeout=10)[1]
    assert len(children) >= 2 and all(child.status() == "zombie" for child in alive)


@pytest.mark.parametrize("keys", [{}, {"self_interference": "-80 dB", "legacy_users": 2}])
def test_schemes_that_share_a_problem_leave_no_trace_in_it(keys):
    schemes = ["half_duplex_bcd", "bcd", "half_duplex_optimal", "optimal", "equal"]
    scenario = fabcn.Scenario(subcarriers=8, min_energy="3 uJ", **keys)
    together = fabcn.run(scenario=scenario, schemes=schemes, seeds=4).throughput
    alone = [[fabcn.solve(scenario.problem(i), s).throughput for i in range(4)] for s in schemes]
    np.testing.assert_array_equal(together, alone)


def test_a_model_in_a_global_is_looked_through_for_each_block_and_not_each_solve():
    class Layers(list):
        walks = 0

        def __iter__(self):
            Layers.walks += 1
            return super().__iter__()

    model = Layers([0.3])
    fabcn.run(scenario=LOOSE, schemes=lambda problem: fixed(problem, model[0]), seeds=120)
    assert 0 < Layers.walks <= 12


def test_failures_of_one_kind_are_told_with_the_range_of_their_sizes():
    def greedy(problem, rng):
        time, reflection, power = fixed(problem)[:3]
        return time, reflection, power * rng.uniform(1.1, 2)

    with pytest.warns(StudyWarning) as caught:
        results = fabcn.run(scenario=LOOSE, schemes=greedy, seeds=9)
    sizes = sorted(float(text.split()[-2]) for text in results.message.values[0])
    assert f"by {sizes[0]:g} to {sizes[-1]:g} (relative)" in str(caught[0].message)


def test_load_says_what_the_results_lack():
    for keep, lacking in (("power", "but not their channels"), ("channels", "no allocations")):
        results = fabcn.run(scenario=SMALL, schemes="bcd", seeds=1, keep=keep)
        with pytest.raises(ValueError, match=rf"{lacking}.*keep: \[power, channels\]"):
            fabcn.load(results, "bcd", 0)

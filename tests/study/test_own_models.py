"""Channel functions, models and metrics in an experiment."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from own_models import by_the_paper, even
from scipy.stats import binomtest

import fabcn
from fabcn.analysis.ranking import ranking
from fabcn.errors import StudyError, StudyWarning
from fabcn.model.waveform import simulate_slot
from fabcn.pipeline.report.numbers import ranking_html

SMALL = {"subcarriers": 8, "min_energy": "1 uJ", "min_legacy_rate": 0.5}


def run(*schemes, seeds=3, scenario=None, **keys):
    return fabcn.run(scenario=SMALL | (scenario or {}), schemes=list(schemes), seeds=seeds, **keys)


def relay(problem, rng, paths=2, gain=1.0):
    links = {"backward": gain * problem.channels.backward}
    return links | {"path": rng.normal(size=paths) + 1j, "order": np.arange(paths)}


def picking(problem):
    return even(problem)._asdict() | {"best": abs(problem.extra["path"]).argmax(), "on": [True]}


def boosted(problem, x, factor=2.0):
    boost = factor * abs(problem.extra["path"][x.best])
    return {"device_rates": boost * fabcn.evaluate(problem, x).device_rates}


def delay(problem, solution, bits=1000):
    return bits / solution.device_rates


def notes(figure):
    return " ".join(
        " ".join(text.get_text().split())
        for text in figure.findobj(lambda a: hasattr(a, "get_text"))
    )


@pytest.fixture(scope="module")
def results():
    return run(
        {"use": picking, "model": boosted},
        scenario={"channel_function": relay, "device_ring": [2, 3]},
        sweep={"relay.paths": [1, 3], "boosted.factor": [1, 2]},
        keep=["decision", "channels", "power", "prices"],
        metrics=[{"use": delay, "unit": "s"}],
    )


def test_the_certified_optimum_runs_beside_a_model_and_is_no_gap_for_it(results):
    ours, paper = results.sel(scheme="picking"), results.sel(scheme="optimal")
    for name in ("upper_bound", "optimum", "optimality_gap", "gap_to_bound", "price_min_energy"):
        assert ours[name].isnull().all() and paper[name].notnull().all()
    assert (paper.best_known == paper.throughput).all()
    once, twice = ours.throughput.transpose("boosted.factor", ...).values
    np.testing.assert_allclose(twice, 2 * once)
    assert "Not certified, being under another model than the paper's: picking" in notes(
        fabcn.plot(results)
    )
    assert "Not certified" not in notes(fabcn.plot(results, schemes=["optimal"]))
    assert "not certified" in ranking_html(ranking(results, "zero"))
    assert fabcn.compare(results, "picking", "optimal", "delay").unit.eq("s").all()


def test_a_solve_opens_whole_from_the_dataset_but_runs_no_model(results):
    where = {"relay.paths": 1, "boosted.factor": 2}
    problem, solution = fabcn.load(results, "picking", 2, **where)
    entry = {"use": relay, "options": {"paths": 1}}
    drawn = fabcn.Scenario(**SMALL, device_ring=[2, 3], channel_function=entry).problem(2)
    for name in drawn.extra:
        np.testing.assert_array_equal(problem.extra[name], drawn.extra[name], strict=True)
    np.testing.assert_array_equal(problem.device_distances, drawn.device_distances)
    assert solution.decision.best.dtype == int and solution.decision.on.dtype == bool
    assert (
        fabcn.evaluate(replace(problem, model=boosted), solution).throughput == solution.throughput
    )
    with pytest.raises(StudyError, match="judged by your model boosted"):
        fabcn.evaluate(problem, solution)


def test_a_realisation_has_the_distances_of_its_gains():
    ring = fabcn.Scenario(device_ring=[1, 9], noise_power=1e-9).problem(4)
    fixed = fabcn.Scenario(device_distances=ring.device_distances, noise_power=1e-9).problem(4)
    np.testing.assert_allclose(ring.channels.forward, fixed.channels.forward)
    kept = run("equal", keep="channels", sweep={"device_distances": [[2, 3], [2, 4]]})
    assert kept.realised_device_distances.isel(seed=0).values.tolist() == [[2, 3], [2, 4]]


def test_a_replaced_link_is_certified_and_beliefs_and_constraints_see_the_extras():
    def cap(problem, x):
        return x.time[0] <= 0.1 * problem.extra["order"].sum()

    scenario = {"channel_function": {"use": relay, "options": {"gain": 2}}, "constraints": cap}
    blind = {"use": "optimal", "name": "blind", "assume": {"relay.gain": 1}}
    found = run("optimal", blind, scenario=scenario, keep=["channels", "power"])
    np.testing.assert_allclose(found.slot_time.sel(device=1), 0.1, rtol=1e-3)
    problem, solution = fabcn.load(found, "optimal", 0)
    usual = fabcn.Scenario(**SMALL).problem(0)
    np.testing.assert_array_equal(problem.channels.backward, 2 * usual.channels.backward)
    assert solution.upper_bound >= found.throughput.sel(seed=0).max() and solution.prices


def test_the_optimum_under_a_model_never_takes_the_baselines_place():
    found = run({"use": "optimal", "model": by_the_paper}, {"use": "bcd", "model": by_the_paper})
    assert found.scheme.values.tolist() == ["optimal_by_the_paper", "bcd", "optimal"]
    np.testing.assert_allclose(found.throughput[0], found.throughput[2], rtol=1e-12)
    assert found.optimality_gap.notnull().any("seed").values.tolist() == [False, False, True]
    assert "Paper's optimum under by_the_paper" in notes(fabcn.plot(found)).replace("\\", "")


def test_workers_give_the_same_numbers():
    keys = {"scenario": {"channel_function": relay}, "metrics": delay, "keep": "decision"}
    one, two = (run({"use": picking, "model": boosted}, workers=n, **keys) for n in (1, 2))
    xr.testing.assert_equal(one.drop_vars("run_time"), two.drop_vars("run_time"))


@pytest.mark.parametrize("kind", ["channel_function", "model", "metric"])
def test_a_function_that_raises_fails_that_solve_and_the_sweep_goes_on(kind):
    doomed = fabcn.Scenario(**SMALL).problem(0).channels.legacy[0]

    def moody(problem, *_):
        return {"metric": 1}.get(kind, {}) if problem.channels.legacy[0] != doomed else 1 / 0

    scheme = {"use": "equal", "model": moody if kind == "model" else None}
    scenario = {"channel_function": moody if kind == "channel_function" else None}
    with pytest.warns(
        StudyWarning, match=rf"ZeroDivision.*test_own_models.py, line.* {kind} moody"
    ):
        found = run(scheme, scenario=scenario, metrics=[moody] * (kind == "metric"), keep="prices")
    ours = found.sel(scheme="equal")
    assert ours.status.values.tolist() == [4, 0, 0] and np.isnan(ours.throughput[0])


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"forward": np.ones(8)}, r"forward must have the shape \(2, 8\)"),
        ({"link": [np.nan]}, "link holds NaN"),
        ({"Forward": np.ones((2, 8))}, "Forward would not replace the link forward"),
        ({"items": 1}, "the name items is taken"),
        ({"a b": 1}, "the name 'a b' must be a word"),
        ({"huge": np.zeros(2**22 + 1)}, "with huge, .* the limit is 4,194,304"),
        (np.ones(3), "expected a dict"),
    ],
)
def test_a_channel_function_that_returns_wrongly_is_named(returned, message):
    def mine(problem):
        return returned

    with pytest.raises(StudyError, match=f"channel_function mine: {message}"):
        run("equal", scenario={"channel_function": mine})


def test_a_channel_function_must_follow_the_seed():
    with pytest.raises(StudyError, match="other arrays when it was called again"):
        run(
            "equal",
            scenario={"channel_function": lambda p: {"a": np.random.default_rng().random()}},
        )


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            {"use": lambda p, s: np.nan, "name": "m"},
            "metric m: its value for \\w+ on seed 0 holds NaN",
        ),
        ({"use": lambda p, s: [1, 2, 3], "name": "m"}, "metric m: .* one for each device"),
        ({"use": lambda p, s: None, "name": "m"}, "metric m: .* must hold real numbers"),
        ({"use": delay, "name": "throughput"}, "the name throughput is taken"),
        ({"use": delay, "name": "seed"}, "the name seed is taken"),
        ({"use": delay, "options": {"bit": 1}}, "metrics.delay: unknown option 'bit'"),
        ("rate_outage", "give the option below"),
        ({"use": "rate_outage", "options": {"below": "1 kbit/s"}}, "set rate_unit: bit/s"),
        ({"use": "bit_error_rate", "options": {"modulation": "qam"}}, "unknown modulation"),
        ("outage", "unknown metric 'outage'; did you mean rate_outage"),
    ],
)
def test_a_bad_metric_is_named(entry, message):
    with pytest.raises(StudyError, match=message):
        run("equal", metrics=[entry])


@pytest.mark.filterwarnings("error")
def test_unsolved_says_what_a_failure_counts_as_and_a_metrics_option_can_be_swept():
    metrics = [delay, {"use": delay, "name": "late", "unsolved": 0}, "rate_outage"]
    sweep = {"rate_outage.below": [0, 0.1, 9]}
    found = run("optimal", scenario={"min_legacy_rate": 7}, seeds=12, metrics=metrics, sweep=sweep)
    rate = found.throughput.isel(scheme=0, **{"rate_outage.below": 0}).values
    lost = np.isnan(rate).mean()
    assert 0 < lost < 1
    outage = fabcn.summarise(found, "rate_outage")
    assert outage["mean"].tolist() == pytest.approx([lost, np.mean(~(rate >= 0.1)), 1])
    assert outage.low.iloc[-1] < 1  # Wilson's interval, and not that of a mean without spread
    left_out, as_zero = (fabcn.summarise(found, name).iloc[0] for name in ("delay", "late"))
    assert as_zero["mean"] == pytest.approx(left_out["mean"] * (1 - lost))
    assert (left_out["count"], as_zero["count"]) == (12 * (1 - lost), 12)
    assert "are left out" in notes(fabcn.plot(found, y="delay"))
    assert "count as 1" in notes(fabcn.plot(found, y="rate_outage"))


@pytest.mark.parametrize("name", ["metric", "mean", "count", "value", "outage", "gap", "low"])
def test_a_metric_may_be_named_like_a_column_or_a_key(name):
    metric = {"use": lambda problem, solution: 3, "name": name}
    found = run("equal", "bcd", metrics=metric, sweep={"snr_db": [10, 20]})
    assert fabcn.summarise(found, name)["mean"].eq(3).all()
    assert fabcn.tidy(found, name)[name].eq(3).all()
    assert fabcn.compare(found, "equal", "bcd", name).difference.eq(0).all()
    assert fabcn.plot(found, y=name).axes[0].lines[0].get_ydata().tolist() == [3, 3]


def test_a_failure_is_never_better_than_a_models_negative_objective():
    def costly(problem, x):
        return {"objective_value": -x.power.sum()}

    found = run({"use": "equal", "model": costly}, scenario={"min_legacy_rate": 5.5}, seeds=12)
    values = found.objective_value.sel(scheme="equal")
    assert 0 < values.count() < 12
    assert fabcn.summarise(found, "objective_value")["mean"][0] <= values.mean()


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_bit_error_rate_is_that_of_a_simulated_waveform(scheme, modulation):
    scenario = {"snr_db": -6, "antennas": 2, "beams": "matched", "subcarriers": 16}
    metric = {"use": "bit_error_rate", "options": {"modulation": modulation}}
    found = run(scheme, scenario=scenario, seeds=1, metrics=metric, keep=["power", "channels"])
    problem, solution = fabcn.load(found, scheme, 0)
    device, rng = 1, np.random.default_rng(0)
    slot = problem, device, solution.reflection[device], solution.power[-1], solution.beams[-1]
    measured = simulate_slot(*slot, prefix=16, symbols=20_000, rng=rng)
    # A bit is wrong where the error along the symbol's axis outweighs the symbol.
    amplitude = {"bpsk": 1, "qpsk": np.sqrt(0.5)}[modulation]
    wrong = int((measured.mrc_noise.real > amplitude).sum())
    expected = found.bit_error_rate.sel(device=device + 1).item()
    assert wrong > 100 and binomtest(wrong, 20_000, expected).pvalue > 1e-3


def test_the_command_line_takes_all_three():
    Path("mine.py").write_text(
        "def draw(problem, level=1): return {'level': level}\n"
        "def flat(problem, x): return {'device_rates': [problem.extra['level']] * 2}\n"
        "def twice(problem, solution): return 2 * solution.throughput\n"
        "def wrong(problem, x): return 1 / 0\n"
    )

    def solve(model, *flags, **settings):
        words = ["channel_function=mine.py:draw", "draw.level=3", "--metric", "mine.py:twice"]
        words += ["--scheme", f"{{use: equal, model: mine.py:{model}}}", *flags]
        command = [sys.executable, "-c", "import fabcn.cli; fabcn.cli.main()", "solve", *words]
        return subprocess.check_output(command, text=True, **settings)

    found = json.loads(solve("flat", "--json"))["schemes"]
    assert (found["equal"]["twice"], found["equal"]["optimality_gap"]) == (6, None)
    assert found["optimal"]["upper_bound"] > 0
    text = solve("wrong", "--debug", input="p x.time.size * 21\nq\n")
    assert "42" in text and "Not certified, being under a model of your own: equal" in text


@pytest.mark.parametrize("scheme", ["optimal", "half_duplex_optimal"])
def test_no_scheme_under_a_model_has_the_name_of_a_certified_one(scheme):
    def same(problem, x):
        return {"energy": fabcn.evaluate(problem, x).energy}

    results = fabcn.run(schemes=[{"use": scheme, "model": same}, scheme], seeds=1)
    assert np.isnan(results.upper_bound.sel(scheme=f"{scheme}_same")).all()
    assert np.isfinite(results.upper_bound.sel(scheme=scheme)).all()

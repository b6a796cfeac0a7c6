"""A user's options reach the function as they were given, and keep its solves apart."""

import importlib
import warnings

import numpy as np
import pytest
from small_results import SMALL

import fabcn


def reflecting(problem, w):
    alpha = abs(w[0]) if isinstance(w, dict | tuple) else abs(np.ravel(w)[0])
    return [0.5, 0.5], [alpha, alpha], np.full((2, 8), 1 / 8)


def reflections(**keys):
    found = fabcn.run(scenario=SMALL, seeds=1, **keys).drop_sel(scheme="optimal")
    return found.reflection.sel(device=1).values.ravel().tolist()


@pytest.mark.parametrize(
    "wrap",
    [
        lambda a: np.complex128(a * 1j),
        lambda a: np.array([a * 1j]),
        lambda a: {np.int64(0): a},
        lambda a: {0: a, "other": 1},
        lambda a: (a, a),
    ],
)
def test_any_value_keeps_its_own_numbers(wrap):
    alphas = [0.1, 0.2, 0.3, 0.4]
    entries = [
        {"use": reflecting, "name": f"s{i}", "options": {"w": wrap(a)}}
        for i, a in enumerate(alphas)
    ]
    assert reflections(schemes=entries) == alphas
    assert (
        reflections(schemes=[reflecting], sweep={"reflecting.w": list(map(wrap, alphas))}) == alphas
    )


def test_numpys_numbers_make_an_axis_of_numbers():
    sweep = {"reflecting.w": [np.float32(0.5), np.float32(0.25)]}
    results = fabcn.run(scenario=SMALL, schemes=[reflecting], sweep=sweep, seeds=1)
    assert results["reflecting.w"].values.tolist() == [0.25, 0.5]


def test_values_that_are_written_alike_are_refused():
    class Policy:
        def __repr__(self):
            return "Policy"

    with pytest.raises(ValueError, match="both written Policy"):
        fabcn.run(schemes=[reflecting], sweep={"reflecting.w": [Policy(), Policy()]})


def test_numpys_old_generator_stays_a_functions_default():
    def old(problem, rng=np.random):
        return reflecting(problem, 0.1 + rng.rand() / 2)

    assert reflections(schemes=[old]) == [0.1 + np.random.RandomState(0).rand() / 2]


def test_lists_in_a_scenario_earn_no_warning():
    scenario = SMALL | {
        "legacy_users": 2,
        "min_legacy_rate": [0.1, 0.2],
        "legacy_distance": [10, 15],
        "min_device_rate": [0.001, 0.002],
        "harvester": "logistic",
        "harvester_parameters": {"a": 140},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = fabcn.run(scenario=scenario, schemes=["equal"], seeds=1)
        assert fabcn.summarise(results)["mean"].item() > 0


def test_one_formulas_parameters_do_not_serve_another():
    logistic = SMALL | {"harvester": "logistic", "harvester_parameters": {"a": 140}}
    keys = {"schemes": ["equal"], "seeds": 1}
    swept = fabcn.run(scenario=logistic, sweep={"harvester": ["logistic", "rational"]}, **keys)
    for harvester, scenario in (("logistic", logistic), ("rational", SMALL)):
        alone = fabcn.run(scenario=scenario | {"harvester": harvester}, **keys)
        assert swept.throughput.sel(harvester=harvester).item() == alone.throughput.item()


def test_what_a_generator_returns_is_its_last_allocation():
    def both(problem):
        yield reflecting(problem, 0.1)
        return reflecting(problem, 0.5)

    solution = fabcn.solve(fabcn.Scenario(**SMALL).problem(), both)
    assert solution.reflection[0] == 0.5 and len(solution.history) == 2


def test_a_failure_is_said_with_its_line():
    def broken(problem):
        return problem.snr_db

    said = r"2 x run, broken: AttributeError.*test_options.py, line \d+\)\n.*seed=0"
    with pytest.warns(UserWarning, match=said):
        fabcn.run(scenario=SMALL, schemes=[broken], seeds=2)


def test_workers_run_the_code_that_is_in_memory(tmp_path, monkeypatch):
    (tmp_path / "tuned.py").write_text("ALPHA = 0.1")
    (tmp_path / "live.py").write_text(
        "import tuned\ndef live(problem): return [0.5] * 2, [tuned.ALPHA] * 2, [[1 / 8] * 8] * 2"
    )
    monkeypatch.syspath_prepend(tmp_path)
    live = importlib.import_module("live")
    live.tuned.ALPHA = 0.3
    assert reflections(schemes=[live.live], workers=2) == [0.3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sweep": {"w": [1]}}, "for an option, write reflecting.w"),
        ({"scenario": {"noise_power": -90}}, "write -90 dBm"),
        ({"scenario": {"harvester": "nonlinear"}}, "from linear, logistic, rational, or"),
        ({"unsolved": "skip"}, "give it to fabcn.summarise"),
    ],
)
def test_a_natural_mistake_gets_its_remedy(keys, message):
    with pytest.raises(ValueError, match=message):
        fabcn.run(schemes=[{"use": reflecting, "options": {"w": 0.1}}], **keys)


def test_a_formula_in_yamls_double_quotes_is_refused(planned):
    config = "experiments: {{e: {{schemes: [{{use: bcd, label: {0}$\\alpha${0}}}]}}}}"
    assert planned(config.format("'")).config.experiments["e"].schemes[0].label == r"$\alpha$"
    with pytest.raises(ValueError, match="use single quotes"):
        planned(config.format('"'))

"""The workflow repeats just the solves that a constraint's file, or what it opens, decides."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from studies import assert_same_numbers, build

import fabcn
from fabcn.errors import StudyError

CAP = """\
import numpy as np

def cap(problem, x, rng, share=1.0):
    return x.time[0] <= share * float(np.loadtxt("own/most.txt")) * {}
"""
CONFIG = """\
seeds: 2
scenario: {subcarriers: 8}
experiments:
  e:
    schemes: [optimal, equal]
    sweep: {constraints: [null, own/cap.py:cap]}
    keep: [%s]
"""


@pytest.fixture
def study(planned):
    Path("own").mkdir()

    def run(factor="1", most=0.2, config=CONFIG % ""):
        Path("own/cap.py").write_text(CAP.format(factor))
        Path("own/most.txt").write_text(str(most))
        return build(planned(config))

    return run


def capped_time(dataset, scheme="optimal"):
    return dataset.slot_time.sel(scheme=scheme, device=1).values.ravel()[-1].round(4)


def test_an_edit_repeats_what_depends_on_it(study):
    edits = [("1", 0.2), ("(1)  # a comment", 0.2), ("0.5", 0.2), ("0.5", 0.6), ("1", 0.2)]
    outcomes = [(solved, capped_time(data)) for solved, data in (study(*edit) for edit in edits)]
    assert outcomes == [(8, 0.2), (0, 0.2), (4, 0.1), (4, 0.3), (0, 0.2)]


def test_so_it_does_for_a_belief(study):
    schemes = "[equal, {use: optimal, assume: {constraints: 'own/cap.py:cap'}}]"
    config = f"seeds: 2\nexperiments: {{e: {{schemes: {schemes}, sweep: {{cap.share: [0.5]}}}}}}"
    outcomes = [study(most=most, config=config) for most in (0.2, 0.4)]
    assert [(solved, capped_time(data)) for solved, data in outcomes] == [(4, 0.1), (2, 0.2)]


def test_prices_and_slack_can_be_kept_later_without_a_solve(study):
    assert "slack_cap" not in study()[1]
    assert study(config=CONFIG % "slack")[0] == 0
    solved, dataset = study(config=CONFIG % "slack, prices, power, channels")
    assert solved == 0 and dataset.price_cap.max() > 0
    assert_same_numbers(
        dataset,
        fabcn.run(
            scenario={"subcarriers": 8},
            schemes=["optimal", "equal"],
            sweep={"constraints": [None, "own/cap.py:cap"]},
            keep=["slack", "prices", "power", "channels"],
            seeds=2,
        ),
    )


def test_a_dataset_has_the_rows_that_were_solved(study, planned, monkeypatch):
    keep, factor = CONFIG % "prices, power, channels", 'float(__import__("os").environ["SHARE"])'
    monkeypatch.setenv("SHARE", "0.7")
    _, before = study(factor, config=keep)
    products = planned(keep)
    monkeypatch.delenv("SHARE")  # so that the function would now fail
    assert_same_numbers(build(products)[1], before)


def test_an_edit_during_a_run_stops_its_dataset(study, planned):
    study()
    products = planned(CONFIG % "")
    Path("own/most.txt").write_text("0.3")
    with pytest.raises(StudyError, match=r"has used own/most\.txt, which changed in this run"):
        build(products)


def test_each_point_has_its_own_worst_value(planned):
    Path("cost.py").write_text("def cost(problem, x):\n return -x.time @ x.power.sum(axis=1)")
    scenario = "{subcarriers: 8, noise_power: 1e-10, objective: 'cost.py:cost'}"
    experiment = "{schemes: [equal], sweep: {total_power: [0.5, 2]}}"
    _, dataset = build(planned(f"seeds: 1\nscenario: {scenario}\nexperiments: {{e: {experiment}}}"))
    np.testing.assert_allclose(dataset.worst_value.values.ravel(), [-0.5, -2])


def test_load_needs_no_file_of_the_users(study):
    _, dataset = study("rng.uniform(0.5, 1)")
    shutil.rmtree("own")
    problem, solution = fabcn.load("results/datasets/e.nc", "optimal", 1, constraints="cap")
    assert solution.time[0] == pytest.approx(capped_time(dataset), abs=1e-4)
    assert abs(fabcn.evaluate(problem, solution).slack["cap"]) < 1e-4
    np.testing.assert_allclose(solution.prices["cap"], fabcn.solve(problem).prices["cap"], 1e-6)


def test_a_function_that_cannot_be_certified_stops_the_planning(study):
    with pytest.raises(StudyError, match=r"experiment e: constraint cap: .*product of variables"):
        study("x.time[0] * x.time[1]")
    assert not Path("results").exists()


@pytest.mark.parametrize("name", ["price_cpa", "slack_radar", "price_max_reflection"])
def test_a_plot_of_a_price_that_there_is_not_stops_the_planning(study, name):
    config = CONFIG % "prices, slack" + "    plots: {p: {y: NAME}}"
    with pytest.raises(StudyError, match=f"plots.p.y: there is no {name}; .*_cap"):
        study(config=config.replace("NAME", name))
    assert not Path("results").exists()
    assert "price_cap" in study(config=config.replace("NAME", "price_cap"))[1]

"""`fabcn.prove` gives what `fabcn.solve` gives, with a proof that holds."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from problems import rayleigh_problem
from random_proofs import check_proof

import fabcn
from fabcn import cli
from fabcn.proofs import checker, writing
from fabcn.proofs.writing import ROUNDING


def proven(problem, **settings):
    solution = fabcn.prove(problem, "proof.json", **settings)
    assert checker.verify("proof.json").startswith("Verified")
    return solution, json.loads(Path("proof.json").read_text())


def small(seed=0, **settings):
    return rayleigh_problem(seed, subcarriers=4, **settings)


def test_the_papers_problem_takes_one_leaf():
    problem = fabcn.Scenario().problem(0)
    (solution, proof), expected = proven(problem), fabcn.solve(problem)
    assert proof["value"] == solution.objective_value == expected.objective_value
    raised = expected.upper_bound * (1 + 1e-4 * ROUNDING)
    assert proof["bound"] == solution.upper_bound == pytest.approx(raised, rel=1e-9)
    assert proof["allocation"]["power"] == solution.power.tolist()
    assert proof["problem"]["noise_power"] == problem.noise_power
    assert len(proof["tree"]) == 1


def test_a_bound_that_is_tight_to_rounding_still_holds():
    assert check_proof(1000237).proven == "solved"


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_over_all_extensions(seed):
    found = check_proof(seed, most_devices=2)
    assert found.solved == found.proven


@pytest.mark.parametrize("objective", ["max_min", "proportional_fair"])
def test_a_dead_link_has_the_optimum_zero(objective):
    problem = small(objective=objective)
    channels = replace(problem.channels, backward=problem.channels.backward * [[1], [0]])
    solution, proof = proven(replace(problem, channels=channels))
    assert solution.status == "solved" and proof["value"] == proof["bound"] == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"objective": "energy_efficiency", "min_energy": 0, "min_legacy_rate": 0},
        {"objective": "min_power", "min_energy": 0, "min_legacy_rate": 0},
        {"objective": "min_power", "min_legacy_rate": 30},
        {"objective": lambda _, x: -x.time.sum(), "min_energy": 1},
        {"constraints": lambda _, x: 3 * x.reflection == 1},
        {"constraints": lambda _, x: [x.power[0, 0] >= 0.2, x.power[0, 0] <= 0.1]},
        {"constraints": lambda _, x: x.reflection[0] >= 2, "objective": "sum"},
        {"constraints": lambda _, x: [x.power[:, 0] <= 0, x.time[0] == x.time[1]]},
    ],
)
def test_corners_of_the_model(settings):
    problem = small(**settings)
    assert proven(problem)[0].status == fabcn.solve(problem).status != "unconverged"


def test_the_other_back_end_gives_proofs_too():
    assert proven(small(), backend="cvxpy")[0].status == "solved"


def test_a_search_that_stops_early_proves_its_wider_bound():
    problem = small(snr_db=50, coupling=1e4, min_legacy_rate=3)
    (solution, proof), best = proven(problem, max_nodes=1), fabcn.solve(problem)
    assert solution.status == "unconverged"
    assert proof["value"] < best.objective_value < proof["bound"] == solution.upper_bound


def test_chosen_beams_and_other_schemes_are_refused():
    problem = fabcn.Scenario(antennas=2).problem(0)
    with pytest.raises(ValueError, match="cannot cover the choice of beams"):
        fabcn.prove(problem, "proof.json")
    with pytest.raises(ValueError, match="only optimal and half_duplex_optimal give proofs"):
        fabcn.prove(small(), "proof.json", "bcd")
    assert not list(Path().iterdir())


def test_a_false_claim_of_the_solver_is_not_written(monkeypatch):
    Path("proof.json").write_text("earlier")
    true = fabcn.solve(small())
    monkeypatch.setattr(writing, "solve", lambda *_: replace(true, power=np.flip(true.power)))
    with pytest.raises(ValueError, match="was not written, as its checker refuses it"):
        fabcn.prove(small(), "proof.json")
    assert [file.read_text() for file in Path().iterdir()] == ["earlier"]


def test_the_command_line(monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr(sys, "argv", ["fabcn", *line.split()])
        cli.main()
        return capsys.readouterr().out

    shown = json.loads(run("solve snr_db=15 --seed 3 --proof a/proof.json --json"))
    value = shown["schemes"]["optimal"]["objective_value"]
    assert f"has the value {value!r}" in run("verify a/proof.json")
    run("solve min_energy=1 --scheme half_duplex_optimal --proof none.json")
    assert "half duplex" in (said := run("verify none.json")) and "No allocation meets" in said
    for line, reason in {
        "verify missing.json": "missing.json is refused: it cannot be read",
        "solve --proof none.json/proof.json": "cannot write none.json",
        "solve --scheme bcd --proof proof.json": "--proof needs the scheme optimal",
        "solve estimation_error=0.1 --proof proof.json": "--proof needs the scheme optimal",
    }.items():
        with pytest.raises(SystemExit, match=reason):
            run(line)

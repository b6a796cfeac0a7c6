"""A user's model in the library: it replaces the formulas, and fabcn still does the judging."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_models import by_the_paper, even, example

import fabcn
from fabcn.errors import StudyError
from fabcn.model.named_arrays import as_bytes, from_bytes
from fabcn.solvers.schemes.catalogue import SCHEMES

RESULTS = {"device_rates": [1, 2], "legacy_rates": 3, "energy": [1, 1], "transmit_power": 0.5}


def under(model, **keys):
    return replace(fabcn.Scenario(**keys).problem(0), model=model)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("seed", [0, 1])
def test_the_papers_formulas_as_a_model_give_the_built_in_numbers(scheme, seed):
    devices = 1 if scheme == "single_device" else 2
    problem = fabcn.Scenario(devices=devices, subcarriers=16, min_energy="5 uJ").problem(seed)
    solution = fabcn.solve(problem, scheme)
    ours, theirs = (
        fabcn.evaluate(replace(problem, model=m), solution) for m in (None, by_the_paper)
    )
    for name in ("device_rates", "legacy_rates", "energy", "transmit_power", "objective_value"):
        np.testing.assert_allclose(getattr(theirs, name), getattr(ours, name), rtol=1e-12)
    assert theirs.slack == pytest.approx(ours.slack, abs=1e-12)


def test_a_built_in_scheme_plans_on_the_paper_and_nothing_passes_for_certified(tmp_path):
    def halved(problem, x):
        return {"device_rates": fabcn.evaluate(problem, x).device_rates / 2}

    problem = under(halved)
    plain, solution = fabcn.solve(replace(problem, model=None)), fabcn.solve(problem)
    assert solution.throughput == pytest.approx(plain.throughput / 2, rel=1e-12)
    assert (solution.energy == plain.energy).all() and (
        solution.decision.power == plain.power
    ).all()
    assert np.isnan([solution.upper_bound, solution.lower_bound]).all() and not solution.prices
    with pytest.raises(StudyError, match="nothing is certified under a model"):
        fabcn.prove(problem, tmp_path / "proof.json")

    assert fabcn.solve(under(lambda problem, x: {"energy": [0, 0]})).status == "outage"
    assert fabcn.solve(under(halved, min_legacy_rate=50)).status == "no_start"  # and not proven


@pytest.mark.parametrize(
    ("decision", "keys", "broken"),
    [
        ({"time": np.full((3, 2), 0.2)}, {}, "total_time"),
        ({"time": [-0.1]}, {}, "time >= 0"),
        ({"reflection": [[0.5, 1.1]]}, {}, "reflection <= 1"),
        ({"reflection": [[0.1] * 3, [0.4] * 3]}, {"max_reflection": [0.5, 0.3]}, "max_reflection"),
        ({"reflection": 0.4}, {"reflection_levels": [0, 0.5]}, "reflection_levels"),
        ({"power": np.full((2, 3, 64), 0.2)}, {}, "peak_power"),
        ({"power": np.full(64, 0.01)}, {"peak_power_mask": [0] + [1] * 63}, "peak_power"),
        ({"power": -1e-3}, {}, "power >= 0"),
        ({"phase": 7}, {"min_legacy_rate": 4}, "min_legacy_rate"),
        ({"phase": 7}, {"min_device_rate": 1.5}, "min_device_rate"),
        ({"phase": 7}, {"total_power": 0.4}, "total_power"),
        ({"phase": 7}, {"device_circuit_power": 2}, "min_energy"),
    ],
)
def test_limits_and_requirements_hold_whatever_the_shapes(decision, keys, broken):
    solution = fabcn.solve(under(lambda problem, x: RESULTS, **keys), lambda problem: decision)
    assert solution.status == "failed" and solution.rejected.tightest == broken
    assert solution.rejected.decision.keys() == decision.keys()


def test_a_model_adds_constraints_and_an_objective():
    def model(problem, x):
        return RESULTS | {"slack": {"heat": 1 - x.level}, "objective_value": -x.level.sum()}

    cool, hot = (
        fabcn.solve(under(model), lambda _, top=top: {"level": [0, top]}) for top in (1, 2)
    )
    assert (cool.status, cool.throughput, cool.objective_value) == ("solved", 1, -1)
    assert cool.decision.level.tolist() == cool.decision["level"].tolist() == [0, 1]
    assert hot.message == "breaks heat by 1 (relative)" and hot.decision is None
    assert pickle.loads(pickle.dumps(cool)).decision.level.dtype == int


def test_own_constraints_are_judged_on_the_models_rates():
    problem = under(
        lambda p, x: {"device_rates": [1, 3]}, constraints=lambda p, x: x.device_rates >= 2
    )
    assert fabcn.evaluate(problem, even(problem)).tightest == "lambda"


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"device_rates": [1, 2, 3]}, r"device_rates must have the shape \(2,\), not .*\(3,\)"),
        ({"device_rates": 1}, "device_rates must have the shape"),
        ({"transmit_power": [1, 2]}, "transmit_power must be one number"),
        ({"energy": [1, np.nan]}, "energy holds NaN"),
        ({"energy": [1, 1j]}, "energy must hold real numbers"),
        ({"device_rates": [1, -1]}, "device_rates must not be negative"),
        ({"device_rate": [1, 1]}, "unknown entry 'device_rate'; did you mean device_rates"),
        ({"slack": {"min_energy": 1}}, "slack: the name 'min_energy' is taken"),
        ({"slack": {"heat": np.nan}}, "slack heat holds NaN"),
        ({"slack": 1}, "slack must be a dict"),
        (None, "it must return a dict"),
    ],
)
@pytest.mark.parametrize("scheme", ["equal", even])
def test_a_model_that_returns_wrongly_is_named_with_the_entry(scheme, returned, message):
    def mine(problem, x):
        return returned

    with pytest.raises(StudyError, match=f"model mine: {message}"):
        fabcn.solve(under(mine), scheme)


def test_what_a_model_leaves_out_needs_the_usual_shapes():
    with pytest.raises(
        StudyError, match=r"must also return energy, transmit_power.* time is missing"
    ):
        fabcn.solve(
            under(lambda p, x: {"device_rates": [1, 1], "legacy_rates": 1}), lambda p: {"a": 1}
        )


def test_a_model_that_reads_what_was_not_decided_is_no_silent_failure():
    problem = under(lambda problem, x: {"device_rates": x.phase})
    with pytest.raises(StudyError, match=r"x\.phase is missing.*model=None"):
        fabcn.solve(problem, lambda problem: fabcn.solve(problem, "equal"))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"device_rates": [1, 1]}, "the name device_rates is taken.* give the scheme a model"),
        ({"keys": 1}, "the name keys is taken"),
        ({"phase": np.nan}, "phase holds NaN"),
        ({"note": "text"}, "note must hold real numbers"),
        ({"power": np.ones(64)}, "power must have shape"),
        ({"big": np.zeros(2**22)}, "with big, the entries have .* the limit is 4,194,304"),
    ],
)
def test_a_bad_decision_fails_with_its_scheme_and_its_entry(more, message):
    def mine(problem):
        return even(problem)._asdict() | more

    solution = fabcn.solve(under(None), mine)
    assert solution.status == "failed" and re.search(f"{message}.* mine returned", solution.message)


def test_extra_is_read_only():
    problem = replace(under(None), extra={"a": [1.0]})
    with pytest.raises(TypeError):
        problem.extra["b"] = 1
    with pytest.raises(ValueError, match="read-only"):
        problem.extra["a"][0] = 2


@given(st.lists(st.tuples(st.sampled_from("?qdD"), st.lists(st.integers(0, 3), max_size=3))))
def test_named_arrays_survive_as_bytes(kinds):
    rng = np.random.default_rng(0)
    arrays = {f"a{n}": rng.choice([0, 10], size).astype(k) for n, (k, size) in enumerate(kinds)}
    back = from_bytes(np.array([as_bytes(arrays), b""])[0])
    for name in arrays | back:
        np.testing.assert_array_equal(back[name], arrays[name], strict=True)


@pytest.mark.parametrize("seed", range(3))
def test_one_device_that_reflects_at_once_has_the_papers_rates(seed):
    problem = fabcn.Scenario(devices=1).problem(seed)
    best = fabcn.solve(problem)
    decision = {"reflection": best.reflection, "power": best.power[0]}
    paper = fabcn.evaluate(problem, fabcn.Allocation([1.0], best.reflection, best.power))
    noma = fabcn.evaluate(replace(problem, model=example("noma")["at_once"]), decision)
    for name in ("device_rates", "legacy_rates", "energy", "transmit_power"):
        np.testing.assert_allclose(getattr(noma, name), getattr(paper, name), rtol=1e-12)


@pytest.mark.parametrize(
    ("devices", "least", "most"), [(1, 0.995, 1.0001), (2, 1.1, 2), (4, 1.1, 4)]
)
def test_the_noma_example_is_feasible_and_beats_taking_turns(devices, least, most):
    noma, problem = example("noma"), fabcn.Scenario(devices=devices, min_legacy_rate=2).problem(1)
    solution = fabcn.solve(replace(problem, model=noma["at_once"]), noma["noma"])
    assert least <= solution.throughput / fabcn.solve(problem).throughput <= most


def test_a_surface_without_elements_gives_the_papers_optimum_and_each_one_helps():
    own = example("surface")
    results = fabcn.run(
        scenario={"channel_function": own["surface"]},
        schemes=[{"use": own["aligned"], "model": own["with_surface"]}],
        sweep={"surface.elements": [0, 16, 1024]},
        seeds=2,
    )
    ours, paper = results.throughput.values
    np.testing.assert_allclose(ours[0], paper[0], rtol=1e-12)
    assert (np.diff(ours, axis=0) > 0).all() and (paper == paper[0]).all()

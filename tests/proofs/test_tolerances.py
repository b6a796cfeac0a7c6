"""No file can choose its own tolerance, and none can pass for the proof of another problem."""

import hashlib
import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from problems import rayleigh_problem

import fabcn
from fabcn.proofs import checker
from fabcn.proofs.checker import FRAME, POWER, RATE, REFLECTED, REFLECTION, TIME, Refused

RELEASED = Path(__file__).parents[1] / "reference" / "proofs"
NO_NEEDS = {"min_energy": 0, "min_legacy_rate": 0}


def released(name):
    return json.loads((RELEASED / f"{name}.json").read_text())


def proof_of(problem, **options):
    fabcn.prove(problem, "proof.json", **options)
    return json.loads(Path("proof.json").read_text())


def with_allocation(proof, problem, time, reflection, power):
    """The proof with this allocation and its true value, under a bound that is as high."""
    allocation = fabcn.Allocation(*map(np.array, (time, reflection, power)))
    value = fabcn.evaluate(problem, allocation).objective_value
    parts = {"time": time, "reflection": reflection, "power": power}
    return proof | {"allocation": parts, "value": value, "bound": max(value, proof["bound"])}


def with_row(proof, terms, at_most):
    """The proof with one more constraint, which leaves its bound true."""
    row = {"name": "mine", "shape": [], "signs": [-1], "right": [at_most]}
    constraints = [row | {"terms": [[0, *term] for term in terms]}]
    return proof | {"problem": proof["problem"] | {"constraints": constraints}}


def test_the_proofs_of_the_latest_release_verify():
    paths = list(RELEASED.glob("*.json"))
    assert len(paths) == 10
    for path in paths:
        value = json.loads(path.read_text())["value"]
        said = checker.verify(path)
        if value is None:
            assert "No allocation meets all" in said
        else:
            shown = said.split("has the value ")[1].split(".\n")[0]
            assert float(shown) == pytest.approx(value, rel=1e-9, abs=1e-15)


# The value.


def times(factor, *slots):
    return [(factor, TIME, slot, 0, True) for slot in slots]


@pytest.mark.parametrize(
    "entries",
    [
        [([(1.0, RATE, FRAME, 0, False)], 0.0), ([], -1e9)],
        [([(1.0, RATE, FRAME, 0, False)], 0.0), (times(1e15, 0), 0.0)],
        [([(1.0, RATE, FRAME, 0, False), *times(1e15, 0), *times(-1e15, 1)], 0.0)],
        [([(1.0, RATE, FRAME, 0, False), *times(1e15, 0, 1)], 1e15)],
    ],
)
@pytest.mark.parametrize("claimed", [0.9, 1e-8])
def test_large_terms_in_an_objective_do_not_widen_its_accuracy(entries, claimed):
    forged = proof_of(rayleigh_problem(1, subcarriers=4, **NO_NEEDS))
    forged["problem"]["objective"] = {
        "name": "objective",
        "shape": [len(entries)],
        "signs": [1],
        "right": [right for _, right in entries],
        "terms": [[row, *term] for row, (terms, _) in enumerate(entries) for term in terms],
    }
    forged["allocation"] |= {"time": [0.5, 0.5], "reflection": [0.0, 0.0]}
    with pytest.raises(Refused, match=r"the allocation's value is 0\.0, not"):
        checker.check(forged | {"value": claimed, "bound": 1e300})


def test_a_value_that_is_only_rounding_is_shown_as_it_really_is():
    forged = released("objective_near_zero")
    forged["allocation"]["time"] = [0.5, 0.5]
    assert "has the value 0.0." in checker.check(forged | {"value": 1e-14, "bound": 1.0})


# The rows.

SPENT = [(1.0, POWER, slot, k, True) for slot in range(2) for k in range(4)]


@pytest.fixture(scope="module")
def even():
    """A true proof, whose allocation spends 1 W evenly at full reflection."""
    problem = rayleigh_problem(1, subcarriers=4, **NO_NEEDS)
    return with_allocation(proof_of(problem), problem, [0.5] * 2, [1.0] * 2, [[0.25] * 4] * 2)


@pytest.mark.parametrize(
    ("cancelling", "reason"),
    [
        ([], "breaks 'mine'"),
        (times(1e7, 0) + times(-1e7, 0), "a variable twice"),
        (times(1e7, 0) + times(-1e7, 1), "breaks 'mine'"),
        ([*times(1e7, 0), (-1e7, REFLECTION, 0, 0, True)], "breaks 'mine'"),
    ],
)
def test_terms_that_cancel_do_not_widen_a_rows_tolerance(even, cancelling, reason):
    with pytest.raises(Refused, match=reason):
        checker.check(with_row(even, SPENT + cancelling, at_most=0.3))


def test_large_factors_on_variables_that_are_zero_do_not_widen_it():
    problem = rayleigh_problem(1, subcarriers=4, **NO_NEEDS)
    power = [[0.0, 0.0, 0.5, 0.5]] * 2
    proof = with_allocation(proof_of(problem), problem, [0.5] * 2, [1.0] * 2, power)
    idle = [(1e18, REFLECTED, 0, 0, True), (-1e18, REFLECTED, 0, 1, True)]
    with pytest.raises(Refused, match="has its value only because it misses"):
        checker.check(with_row(proof, SPENT + times(-0.3, 0, 1) + idle, at_most=0))


@pytest.mark.parametrize("excess", [0.9e-6, 1.1e-6])
@pytest.mark.parametrize("name", ["total_time", "total_power", "min_device_rate", "mine"])
def test_the_tolerance_is_the_stated_one(even, name, excess):
    forged = with_row(even, SPENT, at_most=1 - excess if name == "mine" else 2)
    if name == "total_time":
        forged["allocation"] = even["allocation"] | {"time": [0.5 + excess / 2] * 2}
        forged |= {"value": even["value"] * (1 + excess), "bound": 2 * even["bound"]}
        forged["problem"]["total_power"] = 1.001
    elif name == "total_power":
        forged["problem"]["total_power"] = 1 - excess
    elif name == "min_device_rate":
        forged["problem"]["min_device_rate"] = even["value"] * (1 + excess)
    if excess < checker.TOLERANCE:
        assert f"{name!r} by " in checker.check(forged)
    else:
        with pytest.raises(Refused, match=f"breaks {name!r}"):
            checker.check(forged)


@pytest.mark.parametrize(
    ("silence", "reflection", "power"),
    [
        ([(1.0, REFLECTION, 0, 0, False)], 9e-7, 0.25),
        ([(1.0, REFLECTION, 0, 0, True)], 9e-7, 0.25),
        ([(1.0, REFLECTED, 0, k, False) for k in range(4)], 1e-7, 0.25),
        ([(1.0, POWER, 0, k, False) for k in range(4)], 1.0, 1e-7),
        ([(1.0, POWER, 0, k, True) for k in range(4)], 1.0, 1e-7),
    ],
)
@pytest.mark.parametrize("gain", ["has its value", "meets 'min_device_rate'"])
def test_no_miss_earns_more_than_its_size(silence, reflection, power, gain):
    """At 60 dB, a device that must be silent gets a fair rate from within the tolerance."""
    objective = "max_min" if "value" in gain else "sum"
    problem = rayleigh_problem(1, subcarriers=4, snr_db=60, objective=objective, **NO_NEEDS)
    allocation = [0.5, 0.5], [reflection, 1.0], [[power] * 4, [0.25] * 4]
    forged = with_allocation(proof_of(problem), problem, *allocation)
    forged["problem"]["min_device_rate"] = [1e-4 * (objective == "sum"), 0]
    assert checker.check(forged)
    with pytest.raises(Refused, match=f"{gain} only because it misses an own constraint"):
        checker.check(with_row(forged, silence, at_most=0))


def test_a_row_without_variables_refutes_nothing(even):
    """It may be what is left of a row about one slot, which binds no slot without time."""
    leaf = even["tree"][0] | {"multipliers": {"mine": [1]}}
    forged = even | {"value": None, "bound": None, "allocation": None, "tree": [leaf]}
    with pytest.raises(Refused, match="a row of 'mine' cannot hold, and names no slot"):
        checker.check(with_row(forged, [], at_most=-0.1))
    with pytest.raises(Refused, match="do not show that it is infeasible"):
        checker.check(with_row(forged, [(0.0, POWER, 1, 0, False)], at_most=-0.1))
    assert checker.check(with_row(even, [], at_most=0.1))


# The problem.


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"reflection_levels": []}, "reflection_levels must hold a level"),
        ({"reflection_levels": [0.5], "max_reflection": [1, 0.4]}, "must hold a level"),
        ({"reflection_levels": [0, 2]}, "reflection_levels must be a number from 0 to 1"),
        ({"total_power": 0}, "total_power must be"),
        ({"peak_power": [0] * 8}, "peak_power must be positive"),
        ({"efficiency": 1.5}, "efficiency must be a number from 0 to 1"),
        ({"self_interference": 2}, "self_interference must be a number from 0 to 1"),
        ({"objective": "sum", "weights": [0, 0]}, "weights must not all be 0"),
        ({"symbol_rate": -1}, "symbol_rate must be"),
        ({"rate_unit": "bits"}, "rate_unit must be"),
    ],
)
def test_it_refuses_the_settings_that_a_problem_refuses(settings, reason):
    with pytest.raises(ValueError, match=next(reversed(settings))):
        rayleigh_problem(1, subcarriers=8, **settings)
    forged = released("infeasible")
    forged["problem"] |= settings
    with pytest.raises(Refused, match=reason):
        checker.check(forged)


def test_a_profile_must_sum_to_one():
    proof = released("profile")
    forged = proof | {key: (10 * np.array(proof[key])).tolist() for key in ("value", "bound")}
    with pytest.raises(Refused, match="a profile must sum to 1"):
        checker.check(forged | {"profile": [0.03, 0.07]})


def records(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from records(part)


@pytest.mark.parametrize("name", ["equalities", "logistic", "levels"])
def test_an_unknown_key_is_refused_in_any_place(name):
    proof = released(name)
    for record in list(records(proof)):
        record["problem\u200b"] = [0.0]
        with pytest.raises(Refused, match=r"'problem\\u200b'"):
            checker.check(proof)
        del record["problem\u200b"]


def test_every_setting_and_row_is_shown():
    proof = released("tiny_right_side")
    lines = [line.strip() for line in checker.check(proof).splitlines()]
    for name, value in proof["problem"].items():
        assert name in ("channels", "constraints") or f"{name}: {json.dumps(value)}" in lines
    assert "'longer': -3.0*time[0] +1.0*time[1] >= 1e-09" in lines
    assert "'notch': +1.0*power[1,0] +1.0*power[1,1] <= 0.0" in lines
    said = checker.check(released("objective_near_zero"))
    assert "objective: +1.0*time[0] +1.0*time[1] -1.0" in said


def test_different_problems_have_different_first_lines():
    changes = [{}, {"snr_db": 40}, {"min_energy": 0}, {"max_reflection": 0.9}, {"total_power": 2}]
    problems = [rayleigh_problem(1, subcarriers=4, **settings) for settings in changes]
    problems.append(rayleigh_problem(2, subcarriers=4))
    firsts = {checker.check(proof_of(problem)).splitlines()[0] for problem in problems}
    assert len(firsts) == len(problems)


def test_the_digests_are_those_of_the_arrays():
    problem = fabcn.Scenario(subcarriers=8, antennas=2, beams="matched").problem(0)
    said = checker.check(proof_of(problem))
    links = b"".join(link.tobytes() for link in problem.channels.links)
    assert f"channels: SHA-256 {hashlib.sha256(links).hexdigest()}" in said
    beams = fabcn.solve(problem).beams.tobytes()
    assert f"beams: SHA-256 {hashlib.sha256(beams).hexdigest()}" in said


def test_a_name_cannot_write_lines_of_its_own(even):
    forged = with_row(even, SPENT, at_most=2)
    forged["problem"]["constraints"][0]["name"] = "a\n  total_power: 9\x1b[2K\u202e"
    said = checker.check(forged)
    assert said.isascii() and "\x1b" not in said and "\n  total_power: 9" not in said


# The arithmetic.


@pytest.mark.parametrize("name", ["exp", "log"])
def test_exp_and_log_enclose_the_true_value_with_room(name):
    """The room covers an error in the last places, which mpmath's own intervals can have."""
    for x in [0.6551731594551354, *np.random.default_rng(0).lognormal(0, 2, 200).tolist()]:
        x = -x if name == "exp" else x
        found = getattr(checker, name)(checker.iv.mpf(x))
        with mpmath.workprec(400):
            true = getattr(mpmath, name)(x)
            room = abs(true) * 2.0 ** (10 - checker.iv.prec)
            assert mpmath.mpf(found.a) < true - room and true + room < mpmath.mpf(found.b)

"""The checker accepts true proofs, and refuses forged, damaged and oversized ones."""

import ast
import copy
import json
import math
import shutil
import subprocess
import sys
from dataclasses import fields
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import measured_harvester, rayleigh_problem

import fabcn
from fabcn.model import harvester_curves
from fabcn.model.own.terms import FRAME, Kind
from fabcn.proofs import checker
from fabcn.proofs.writing import NOT_PROVEN


def radar(_, x):
    return {"radar": x.power.sum(axis=1) <= 0.9, "share": x.device_rates.sum() >= 1e-3}


PROBLEMS = {
    "plain": {},
    "own": {"constraints": radar},
    "infeasible": {"min_legacy_rate": 30},
    "least_power": {"objective": "min_power", "min_device_rate": 0.01},
    "levels": {"reflection_levels": [0, 0.3, 0.6, 1]},
    "branched": {"harvester": measured_harvester("p2110b", 0.3), "min_energy": 2e-5},
}


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    """A fresh copy of the proof of one of the problems."""
    folder, proofs = tmp_path_factory.mktemp("proofs"), {}
    for name, settings in PROBLEMS.items():
        fabcn.prove(rayleigh_problem(1, subcarriers=4, **settings), folder / name)
        proofs[name] = json.loads((folder / name).read_text())
    return lambda name: copy.deepcopy(proofs[name])


def verify(proof):
    Path("proof.json").write_text(proof if isinstance(proof, str) else json.dumps(proof))
    return checker.verify("proof.json")


def changed(proof, place, change):
    *way, last = place
    holder = reduce(getitem, way, proof)
    holder[last] = change(holder[last])
    return proof


def times(factor):
    return lambda value: (factor * np.array(value)).tolist()


def to(value):
    return lambda _: value


def test_it_says_what_was_proven(proof):
    plain, least = proof("plain"), proof("least_power")
    assert f"has the value {plain['value']!r}" in verify(plain)
    assert f"a value above {plain['bound']!r}" in verify(plain)
    assert f"a value below {least['bound']!r}" in verify(least)
    assert "No allocation meets all its constraints" in verify(proof("infeasible"))
    assert "'radar', 'share'" in verify(proof("own"))


Y, OWN = ("tree", 0, "multipliers"), ("problem", "constraints")
FORGERIES = [
    ("plain", ["bound"], times(0.999), "the value is above the bound"),
    ("least_power", ["bound"], times(1.001), "the value is below the bound"),
    ("plain", ["value"], times(1 - 1e-7), "the allocation's value is"),
    ("plain", ["value"], to(math.nan), "value must be a number"),
    ("plain", ["bound"], to(None), "bound must be a number"),
    ("plain", [*Y, "total_power"], times(0.9), "do not show that nothing is above"),
    ("plain", [*Y, "objective", 0], times(1.1), "do not show"),
    ("plain", [*Y, "min_energy"], times(-1), "multiplier of 'min_energy' must be a number from 0"),
    ("plain", Y, to({}), "do not show"),
    ("plain", Y, to({"mine": [1]}), "unknown 'mine'"),
    ("infeasible", Y, to({}), "do not show that it is infeasible"),
    ("infeasible", Y, to({"objective": [1, 1]}), "no multipliers for the objective"),
    ("plain", ["tree"], to([]), "a leaf is missing"),
    ("plain", ["tree"], lambda tree: tree + tree[-1:], "more leaves"),
    ("plain", ["tree", 0, "cells", 0], to([]), "a cell is missing in slot 0"),
    ("plain", ["tree", 0, "cells", 1, -1, "ends", 1], times(0.999), "a cell is missing in slot 1"),
    ("plain", ["tree", 0, "cells", 0, 0, "snr"], to([0, 0, 0]), "or three if 0 < low"),
    ("levels", ["problem", "reflection_levels"], lambda old: [*old, 0.5], "a cell is missing"),
    ("plain", ["problem", "total_power"], times(1.01), "do not show"),
    ("plain", ["problem", "total_power"], times(0.99), "breaks 'total_power'"),
    ("plain", ["problem", "peak_power"], times(0.01), "breaks peak_power"),
    ("plain", ["problem", "min_energy"], times(100), "breaks 'min_energy'"),
    ("plain", ["problem", "noise_power"], times(0.999), "the allocation's value is"),
    ("plain", ["problem", "channels", "backward"], times(1.001), "the allocation's value is"),
    ("plain", ["problem", "objective"], to("sum"), "the allocation's value is"),
    ("plain", ["problem"], lambda old: old | {"min_power": 1}, "should not have.*min_power"),
    ("infeasible", ["problem", "min_legacy_rate"], to(1), "do not show that it is infeasible"),
    ("plain", ["allocation", "time"], times(1.001), "breaks 'total_"),
    ("plain", ["allocation", "reflection", 0], to(1.01), "breaks max_reflection"),
    ("levels", ["allocation", "reflection", 0], to(0.5), "breaks reflection_levels"),
    ("own", [*OWN, 0, "right"], times(0.99), "breaks 'radar'"),
    ("own", OWN, lambda old: old[1:], "unknown 'radar'"),
    ("own", [*OWN, 1, "signs"], to([-1]), "'share' is not concave"),
    ("own", [*OWN, 0, "terms", 0, 3], to(1), "'radar' mixes slots"),
    ("own", [*OWN, 0, "name"], to("min_energy"), "two constraints are named"),
]


@pytest.mark.parametrize(("name", "place", "change", "reason"), FORGERIES)
def test_a_forgery_is_refused(proof, name, place, change, reason):
    with pytest.raises(checker.Refused, match=reason):
        verify(changed(proof(name), place, change))


@pytest.mark.parametrize("name", ["plain", "own", "levels", "branched"])
def test_a_worse_allocation_cannot_pass_as_the_optimum(proof, name):
    """Its value is true, so only the leaves stand between it and a bound below the optimum."""
    forged = proof(name)
    worse = fabcn.solve(rayleigh_problem(1, subcarriers=4, total_power=0.89, **PROBLEMS[name]))
    forged["bound"] = forged["value"] * (1 - 1e-7)
    forged["value"] = worse.objective_value
    forged["allocation"] = {key: getattr(worse, key).tolist() for key in forged["allocation"]}
    with pytest.raises(checker.Refused, match="do not show that nothing is above"):
        verify(forged)


def test_each_missing_node_is_noticed(proof):
    whole = proof("branched")
    tree = whole["tree"]
    assert len(tree) >= 3
    for place in range(len(tree)):
        with pytest.raises(checker.Refused):
            verify(whole | {"tree": tree[:place] + tree[place + 1 :]})


def test_one_leaf_does_not_stand_for_all(proof):
    whole = proof("branched")
    for leaf in (node for node in whole["tree"] if "cells" in node):
        with pytest.raises(checker.Refused, match=r"do not show|a cell is missing"):
            verify(whole | {"tree": [leaf]})


def places(value, way=()):
    """Each key, and the first entry of each list."""
    yield way
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[:1]:
            yield from places(value[key], (*way, key))


@pytest.mark.parametrize("junk", ["__import__('pathlib').Path('ran').touch()", math.inf, [[[]]]])
def test_junk_in_any_place_is_refused_and_never_run(proof, junk):
    for place in list(places(proof("own")))[1:]:
        with pytest.raises(checker.Refused):
            verify(changed(proof("own"), place, to(junk)))
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "not JSON"),
        ('{"format": "fabcn proof 1", "tree": [', "not JSON"),
        ("[" * 100_000, "not JSON"),
        ("9" * 100_000, "not JSON"),
        ("[]", "not a 'fabcn proof 1' file"),
        ('{"format": "fabcn proof 1"}', "missing or damaged.*problem"),
        ('{"bound": 1, "bound": 2}', "a key twice"),
        (" " * (checker.MOST_BYTES + 1), "too large"),
    ],
    ids=range(8),
)
def test_a_damaged_file_is_refused(text, reason):
    with pytest.raises(checker.Refused, match=reason):
        verify(text)


def test_a_small_file_cannot_ask_for_hours_of_work(proof):
    forged = changed(proof("plain"), ["tree", 0, "cells", 0], lambda cells: cells * 10_000)
    forged["problem"] |= {"legacy_user": [0] * 1000}
    changed(forged, ["problem", "channels", "forward", 0], lambda link: link * 250)
    with pytest.raises(checker.Refused, match="too large: the check would take"):
        verify(forged)


def test_it_runs_alone_and_imports_nothing_of_fabcn(proof):
    source = Path(shutil.copy(checker.__file__, "checker.py")).read_text()
    nodes = list(ast.walk(ast.parse(source)))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"mpmath"}

    def run(proof):
        Path("proof.json").write_text(json.dumps(proof))
        command = [sys.executable, "checker.py", "proof.json"]
        return subprocess.run(command, capture_output=True, text=True)

    good, bad = run(proof("plain")), run(changed(proof("plain"), ["value"], times(0.9)))
    assert (good.returncode, good.stdout[:8]) == (0, "Verified")
    assert (bad.returncode, bad.stdout, bad.stderr[:8]) == (1, "", "Refused:")


def test_it_knows_the_whole_model():
    """A new argument of `Problem` needs its place in the proof."""
    known = {*checker.ARGUMENTS.split(), *checker.LATER_ARGUMENTS, *NOT_PROVEN}
    assert known == {field.name for field in fields(fabcn.Problem)}
    kinds = checker.TIME, checker.RATE, checker.LEGACY_RATE, checker.ENERGY, checker.REFLECTION
    assert [*kinds, checker.POWER, checker.REFLECTED, checker.FRAME] == [*list(Kind)[:7], FRAME]


HARVESTERS = [
    measured_harvester("sms7630"),
    harvester_curves.logistic(1e-4, 3e4, 2e-4),
    harvester_curves.limited(harvester_curves.logistic(1e-4, 3e4, 2e-4), 5e-5, 3e-4),
    harvester_curves.limited(harvester_curves.rational(), 1e-4, 9e-4),
]


@given(st.sampled_from(HARVESTERS), st.floats(0, 1), st.floats(0, 1e-3), st.floats(0, 1e-3))
def test_a_harvesters_line_touches_it_from_above(harvester, slope, low, width):
    data = harvester.as_data()
    curve = checker.Formula(data) if isinstance(data, dict) else checker.Table(data)
    found = float(curve.intercept(checker.ONE, checker.iv.mpf(slope), low, low + width))
    inputs = np.linspace(low, low + width, 100_001)
    assert -1e-18 <= found - (harvester(inputs) - slope * inputs).max() <= 1e-8

"""Whatever the checker accepts of a mutated proof is also true by the evaluator and the solver.

A mutation at random is refused almost at once. So each mutant is also made plausible: it states
the value that its allocation really has, with a bound to match.
"""

import json
import math
from collections import Counter
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from random import Random

import numpy as np
import pytest

import fabcn
from fabcn.model import harvester_curves
from fabcn.proofs import checker

PROOFS = sorted((Path(__file__).parents[1] / "reference" / "proofs").glob("*.json"))
MUTANTS = 60  # of each proof
FACTORS = [0, -1, 0.1, 0.5, 0.99, 1 - 1e-5, 1 - 3e-7, 1 + 3e-7, 1 + 1.9e-6, 1.01, 2, 10, 1e7]
REPLACEMENTS = [None, [], 0, 1, 2, True, 9e-7, [0], [0.05, 0.05], "sum", "min_power", "bit"]


def random_place(rng, proof, *way):
    """The holder and the key of a random part, at or below the end of this way."""
    holder, key = reduce(getitem, way[:-1], proof), way[-1]
    while isinstance(part := holder[key], dict | list) and part and rng.random() < 0.85:
        holder, key = part, rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
    return holder, key


def scaled(value, factor):
    if isinstance(value, list):
        return [scaled(entry, factor) for entry in value]
    return value * factor if isinstance(value, float) else value


def change_a_part(rng, proof):
    part = rng.choice(["problem", "problem", "problem", "allocation", "tree", "profile"])
    holder, key = random_place(rng, proof, part)
    if rng.random() < 0.7:
        holder[key] = scaled(holder[key], rng.choice(FACTORS))
    elif rng.random() < 0.8:
        holder[key] = json.loads(json.dumps(rng.choice(REPLACEMENTS)))
    else:
        del holder[key]


def add_a_cap(rng, proof):
    """It is near the power that is spent, and may have large terms that cancel."""
    time, power = proof["allocation"]["time"], np.array(proof["allocation"]["power"])
    terms = [[0, 1.0, checker.POWER, r, k, True] for r, k in np.ndindex(power.shape)]
    large = rng.choice([0, 1e7])
    terms += [[0, sign * large, checker.TIME, 0, 0, True] for sign in (1, -1) if large]
    limit = float(time @ power.sum(axis=1)) * rng.choice([0.3, 1 - 1.9e-6, 1 - 3e-7, 2])
    cap = {"name": "cap", "shape": [], "signs": [-1], "right": [limit], "terms": terms}
    proof["problem"]["constraints"].append(cap)


def claim_a_refutation(rng, proof):
    proof.update(value=None, bound=None, allocation=None)
    for leaf in (node for node in proof["tree"] if "cells" in node):
        leaf["multipliers"].pop("objective", None)
        if rng.random() < 0.5:
            leaf["cells"] = [[] for _ in leaf["cells"]]
    proof["problem"]["reflection_levels"] = rng.choice([None, [], [0.5], [2.0]])


def settle_for_less(rng, proof):
    proof["allocation"]["reflection"] = scaled(proof["allocation"]["reflection"], rng.random())


def mutant(rng, text):
    proof = json.loads(text)
    if proof["allocation"] and rng.random() < 0.3:
        rng.choice([add_a_cap, claim_a_refutation, settle_for_less])(rng, proof)
    else:
        change_a_part(rng, proof)
    try:
        value = judged(proof, problem_of(proof))[1]
    except (ValueError, TypeError, LookupError, AttributeError):  # there is no such value
        return proof
    better = -1 if proof["problem"]["objective"] == "min_power" else 1
    bound = value + better * abs(value) * rng.choice([0, 1e-4, 0.1, 10])
    return proof | {"value": value * rng.choice([1, 1, 1, 1, 1, 0.9]), "bound": bound}


# What the file says, through the public interface alone.


def left_sides(own, x):
    of_kind = [x.time, x.device_rates, x.legacy_rates, x.energy, x.reflection]
    of_kind += [x.power, x.reflected_power]
    sides = [0 * x.time[0] for _ in own["right"]]
    for row, factor, kind, slot, index, timed in own["terms"]:
        place = index if slot == -1 else (slot, index) if kind >= checker.POWER else slot
        variable = of_kind[kind][place]
        sides[row] += factor * (x.time[slot] * variable if timed and kind else variable)
    return [side - right for side, right in zip(sides, own["right"])]


def own_constraints(constraints, _, x):
    return [
        sign * side >= 0
        for own in constraints
        for sign in own["signs"]
        for side in left_sides(own, x)
    ]


def as_complex(pairs):
    return np.array(pairs, float) @ [1, 1j]


def problem_of(proof):
    given = dict(proof["problem"])
    links = {name: as_complex(pairs) for name, pairs in given.pop("channels").items()}
    given["beams"] = "matched" if given["beams"] is None else as_complex(given["beams"])
    if given["harvester"] is not None:
        given["harvester"] = harvester_curves.from_data(given["harvester"])
    if isinstance(goal := given["objective"], dict):
        given["objective"] = lambda _, x: left_sides(goal, x)
    own = given["constraints"]
    given["constraints"] = partial(own_constraints, own) if own else None
    return fabcn.Problem(fabcn.Channels(**links), **given)


def judged(proof, problem):
    parts = {name: np.array(part, float) for name, part in proof["allocation"].items()}
    found = fabcn.evaluate(problem, fabcn.Allocation(**parts))
    if proof["profile"] is None:
        return found, found.objective_value
    pairs = zip(found.device_rates.tolist(), proof["profile"])
    return found, min((rate / share for rate, share in pairs if share), default=math.inf)


def assert_true(proof):
    problem = problem_of(proof)
    scheme = "half_duplex_optimal" if proof["half_duplex"] else "optimal"
    best = fabcn.solve(problem, scheme, profile=proof["profile"], max_nodes=50)
    if proof["bound"] is None:
        assert not best.has_allocation
        return
    found, value = judged(proof, problem)
    assert found.feasible, found.slack
    assert proof["value"] == pytest.approx(value, rel=1e-9, abs=1e-12)
    if best.has_allocation:  # which may use the tolerance, unlike those that the bound is about
        better = -1 if problem.objective == "min_power" else 1
        assert better * (best.objective_value - proof["bound"]) <= 1e-6 * (abs(value) + 0.1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("path", PROOFS, ids=lambda path: path.stem)
def test_an_accepted_mutant_is_true(path):
    rng, text, verdicts = Random(path.stem), path.read_text(), Counter()
    for _ in range(MUTANTS):
        proof = mutant(rng, text)
        try:
            checker.check(proof)
        except checker.Refused:
            verdicts["refused"] += 1
        else:
            verdicts["accepted"] += 1
            assert_true(proof)
    assert min(verdicts["accepted"], verdicts["refused"]) >= MUTANTS / 15, verdicts

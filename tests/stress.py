"""The schemes on hostile random problems: the paper's, extended, users' own, and their variants.

`make stress`, `make stress-extended` and `make stress-own` run the full tests.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from functools import partial
from multiprocessing import Pool
from typing import NamedTuple

import numpy as np
from local_search import best_found
from own_problems import convex_problem, modulated_problem, own_problem
from problems import hostile_problem, is_concave, mixed_problem

import fabcn
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.schemes.single_device import without_interference
from fabcn.solvers.search.root import negligible
from fabcn.solvers.solve import profile_weights
from fabcn.solvers.task import Task

FULL_DUPLEX = ("optimal", "bcd", "equal", "equal_full_power")
HALF_DUPLEX = ("half_duplex_optimal", "half_duplex_bcd")
ALL_SCHEMES_EVERY = 10  # problems of the paper's model; `optimal` solves every one
# The share of an optimal scheme's solves that may end unconverged, or with no answer.
MOST_OPEN = {"paper": 0.0002, "concave": 0.002, "not concave": 0.02}
MAKERS = {
    "extended": mixed_problem,
    "own": own_problem,
    "modulated": modulated_problem,
    "convex": convex_problem,
}


class Outcome(NamedTuple):
    kind: str  # a key of MOST_OPEN
    scheme: str
    status: str
    seconds: float
    rivalled: bool = False  # the local search came within 1% of it


def check_paper(seed, all_schemes=True):
    """Assert all that must hold of one problem, and return how each scheme fared."""
    problem, profile = hostile_problem(seed)
    families = [(problem, ("optimal",))]
    if all_schemes:
        grid = ("exhaustive",) if problem.devices == 1 else ()
        families = [(problem, FULL_DUPLEX + grid), (problem, HALF_DUPLEX)]
    outcomes = []
    for posed, schemes in families:
        outcomes += check_family("paper", posed, profile, schemes)[0]
    if all_schemes and problem.devices == 1:
        alone = without_interference(problem)
        outcomes += check_family("paper", alone, profile, ("optimal", "single_device"))[0][1:]
    assert all(outcome.status != "failed" for outcome in outcomes), outcomes
    return outcomes


def check_extended(seed, make=mixed_problem):
    """Likewise, and no local search may pass a bound or find a point of an infeasible problem."""
    problem, profile = make(seed)
    kind = "concave" if is_concave(problem.harvester) else "not concave"
    outcomes = []
    for family in (FULL_DUPLEX, HALF_DUPLEX):
        schemes = [name for name in family if takes(name, problem)]
        (first, *others), best = check_family(kind, problem, profile, schemes)
        found = best_found(problem, profile, best, np.random.default_rng(seed))
        assert not passes(found, best, 1e-9), (family[0], found, proven_bound(best))
        assert all(outcome.status != "failed" for outcome in others), others
        is_near = abs(abs(found) - abs(best.objective_value)) <= 0.01 * abs(best.objective_value)
        outcomes += [first._replace(rivalled=is_near), *others]
    return outcomes


def takes(scheme, problem):
    supports = SCHEMES[scheme].supports
    return supports is None or problem.extensions <= set(supports)


def proven_bound(solution):
    """Of what is maximised, so of minus the power under `min_power`. NaN if nothing is proven."""
    if solution.status == "infeasible":
        return -np.inf
    return np.fmax(solution.upper_bound, -solution.lower_bound)


def passes(value, solution, by):
    bound = proven_bound(solution)
    return value > bound * (1 + np.copysign(by, bound))


def check_family(kind, problem, profile, schemes):
    """The first scheme's bound must hold for all. Return their outcomes, and its solution."""
    outcomes, best, sense = [], None, -1 if problem.objective == "min_power" else 1
    for name in schemes:
        start = time.process_time()
        solution = fabcn.solve(problem, name, profile=profile)
        outcomes.append(Outcome(kind, name, str(solution.status), time.process_time() - start))
        best = best or solution
        if solution.has_allocation:
            assert fabcn.evaluate(problem, solution).violation <= 1e-6, name
            assert not (sense * np.diff(solution.history) < 0).any(), name
            assert not passes(sense * solution.objective_value, best, 1e-6), name
        elif solution.status == "infeasible" and not name.startswith("equal"):
            assert best.status == "infeasible", name
    if best.status == "solved":
        weights = profile_weights(profile, problem)
        zero = negligible(Task(problem, weights, len(best.time) > problem.devices))
        value = sense * best.objective_value
        assert (
            proven_bound(best) <= value + 1e-4 * abs(value)
            or max(-value, proven_bound(best)) <= zero
        )
    return outcomes, best


def attempt(model, seed):
    try:
        if model == "paper":
            return seed, check_paper(seed, seed % ALL_SCHEMES_EVERY == 0), ""
        return seed, check_extended(seed, MAKERS[model]), ""
    except Exception as error:
        return seed, [], repr(error)


def is_open(outcome):
    return outcome.status in ("unconverged", "failed")


def report(groups, faults):
    """Print the table, and return whether every limit was kept."""
    passed, statuses = not faults, ("solved", "infeasible", "no_start", "unconverged", "failed")
    print(f"{'':33}", *(f"{name:>11}" for name in (*statuses, "mean ms", "longest s", "rivalled")))
    for (kind, scheme), outcomes in sorted(groups.items()):
        counts = Counter(outcome.status for outcome in outcomes)
        seconds = [outcome.seconds for outcome in outcomes]
        cells = [counts[status] for status in statuses]
        cells += [f"{1e3 * np.mean(seconds):.1f}", f"{max(seconds):.1f}"]
        cells += [sum(outcome.rivalled for outcome in outcomes) or ""]
        print(f"{kind:13}{scheme:20}", *(f"{cell:>11}" for cell in cells))
        if scheme.endswith("optimal"):
            passed &= sum(map(is_open, outcomes)) <= MOST_OPEN[kind] * len(outcomes)
    print(f"{faults} fault(s); {'passed' if passed else 'FAILED'}", flush=True)
    return passed


def main(model, problems, first_seed, workers):
    groups, faults = defaultdict(list), 0
    fabcn.solve(hostile_problem(0)[0])  # so that the workers find the kernel compiled
    with Pool(workers) as pool:
        seeds = range(first_seed, first_seed + problems)
        for done, (seed, outcomes, fault) in enumerate(
            pool.imap(partial(attempt, model), seeds, 10), 1
        ):
            faults += bool(fault)
            if fault:
                print(f"seed {seed}: FAULT {fault}", flush=True)
            for outcome in outcomes:
                groups[outcome.kind, outcome.scheme].append(outcome)
                if is_open(outcome):
                    print(f"seed {seed}:", *outcome[:3], f"in {outcome.seconds:.1f} s", flush=True)
            if done % max(problems // 10, 1) == 0 or done == problems:
                print(f"\nAfter {done} problems from seed {first_seed} on")
                passed = report(groups, faults)
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=("paper", *MAKERS))
    parser.add_argument("problems", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    sys.exit(not main(**vars(parser.parse_args())))

"""The search over beams on random problems. `make stress-beams` runs the full tests.

`typical` are at N = 64, where nearly all must end with a proof. `hostile` are small, so that a
local search over the beams can try to pass each bound.
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from multiprocessing import Pool

import numpy as np
from beam_problems import small_hostile_problem, typical_problem
from beam_search import best_found
from problems import is_concave

import fabcn

LEAST_CLOSED = 0.99  # of the typical problems


def checked(problem, scheme, **options):
    """The solution, its bound as one to maximise, and its seconds. Matched beams never beat it."""
    start = time.process_time()
    solution = fabcn.solve(problem, scheme, **options)
    seconds = time.process_time() - start
    sense = -1 if problem.objective == "min_power" else 1
    bound = -solution.lower_bound if sense < 0 else solution.upper_bound
    matched = fabcn.solve(replace(problem, beams="matched"), scheme, **options)
    if matched.has_allocation:
        rounding = 1e-13 * abs(matched.objective_value)  # the two sum a user's rows in other orders
        assert sense * solution.objective_value >= sense * matched.objective_value - rounding
    if solution.has_allocation:
        found = fabcn.evaluate(problem, solution)
        assert found.feasible
        assert np.isclose(found.objective_value, solution.objective_value, rtol=1e-9, atol=0)
    if solution.status == "solved":
        assert bound - sense * solution.objective_value <= 1e-3 * abs(bound) + 1e-9
    return solution, -np.inf if solution.status == "infeasible" else bound, seconds


def check_typical(seed):
    solution, bound, seconds = checked(typical_problem(seed), "optimal")
    return "typical", str(solution.status), seconds, bound / solution.objective_value - 1, False


def check_hostile(seed, max_nodes=1000):
    """The kind, the status, the seconds, the gap, and whether the local search did better."""
    problem = small_hostile_problem(seed)
    scheme = "half_duplex_optimal" if seed % 4 == 3 else "optimal"
    solution, bound, seconds = checked(problem, scheme, max_nodes=max_nodes)
    found = best_found(problem, solution, np.random.default_rng(seed))
    assert not found > bound + 1e-9 * abs(np.nan_to_num(bound)), (found, bound)
    value = solution.objective_value * (-1 if problem.objective == "min_power" else 1)
    kind = "concave" if is_concave(problem.harvester) else "not concave"
    kind = "self-interference" if problem.self_interference and scheme == "optimal" else kind
    is_beaten = found > -np.inf and not found <= value + 0.01 * abs(value)
    return kind, str(solution.status), seconds, (bound - value) / (abs(value) or 1), is_beaten


def attempt(model, seed):
    try:
        return seed, (check_typical if model == "typical" else check_hostile)(seed), ""
    except Exception as error:
        return seed, None, repr(error)


def main(model, problems, first_seed, workers):
    groups, faults = defaultdict(list), 0
    fabcn.solve(typical_problem(0))  # so that the workers find the kernel compiled
    with Pool(workers) as pool:
        seeds = range(first_seed, first_seed + problems)
        for seed, outcome, fault in pool.imap(partial(attempt, model), seeds, 5):
            faults += bool(fault)
            if fault or outcome[1] in ("unconverged", "failed") or outcome[2] > 2:
                print(f"seed {seed}:", f"FAULT {fault}" if fault else outcome, flush=True)
            if outcome:
                groups[outcome[0]].append(outcome[1:])
    passed = not faults
    for kind, outcomes in sorted(groups.items()):
        statuses, seconds, gaps, beaten = zip(*outcomes)
        counts = Counter(statuses)
        still_open = [gap for gap, status in zip(gaps, statuses) if status == "unconverged"] or [0]
        print(
            f"{kind}: {dict(counts)}; median {1e3 * np.median(seconds):.0f} ms, longest "
            f"{max(seconds):.1f} s; open gaps: median {np.median(still_open):.2%}, widest "
            f"{max(still_open):.2%}; the local search did over 1% better on {sum(beaten)}"
        )
        if kind == "typical":
            closed = counts["solved"] + counts["infeasible"]
            passed &= closed >= LEAST_CLOSED * len(outcomes) and not counts["failed"]
    print(f"{faults} fault(s); {'passed' if passed else 'FAILED'}")
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=("typical", "hostile"))
    parser.add_argument("problems", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    sys.exit(not main(**vars(parser.parse_args())))

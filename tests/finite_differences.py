"""Checks a solution's prices by solving again with each number a little higher and lower.

python tests/finite_differences.py FIRST_SEED COUNT          does so on hostile random problems
python tests/finite_differences.py FIRST_SEED COUNT beams    and on such with chosen beams
"""

import sys
from dataclasses import replace

import numpy as np
from beam_problems import small_hostile_problem
from own_problems import own_problem

import fabcn

STEP = 1e-2  # relative
GAP = 1e-6  # at that step, and less in proportion at a shorter one
NO_PRICE = 1e-6  # a smaller elasticity counts as none
BUILT_IN = (
    *("min_legacy_rate", "min_energy", "min_device_rate"),
    *("total_power", "peak_power", "max_reflection"),
)


def changes(problem, prices):
    """For each number: its name, its value, its price, and the problem with a factor on it."""
    for name in filter(prices.__contains__, BUILT_IN):
        numbers = np.broadcast_to(getattr(problem, name), np.shape(prices[name]))
        for place in list(np.ndindex(numbers.shape))[-4:]:
            if name == "max_reflection" and numbers[place] * (1 + STEP) > 1:
                continue  # no problem has a higher one

            def scaled(factor, name=name, numbers=numbers, place=place):
                changed = numbers.copy()
                changed[place] *= factor
                return replace(problem, **{name: changed[()]})

            yield name, numbers[place], np.asarray(prices[name])[place], scaled
    rows = problem.constraints
    for name, limit in getattr(rows, "limits", {}).items():

        def scaled(factor, name=name, limit=limit):
            limits = rows.limits | {name: limit * factor}
            return replace(problem, constraints=replace(rows, limits=limits))

        yield name, limit, np.sum(prices[name]), scaled


def most_nodes(problem):
    return 400 if problem.chooses_beams else 40


def optimum(problem, scheme, profile, step):
    """An interval that holds it; infinitely bad if there is none."""
    gaps = dict.fromkeys(("gap", "beam_gap"), GAP * step / STEP)
    found = fabcn.solve(problem, scheme, profile=profile, max_nodes=most_nodes(problem), **gaps)
    if found.status == "infeasible":
        return np.full(2, np.inf if problem.objective == "min_power" else -np.inf)
    if not found.has_allocation:
        return np.array([-np.inf, np.inf])
    return np.sort([found.objective_value, np.fmax(found.upper_bound, found.lower_bound)])


def mispriced(problem, scheme, solution, profile=None, step=STEP):
    """The prices that are over 2% outside the two differences, with these as elasticities."""
    wrong, here, size = [], optimum(problem, scheme, profile, step), abs(solution.objective_value)
    for name, number, price, scaled in changes(problem, solution.prices):
        if number == 0:
            continue
        below, above = (optimum(scaled(1 + by), scheme, profile, step) for by in (-step, step))
        slopes = np.r_[here - below[::-1], above - here[::-1]] / step
        low, high = slopes.min() - NO_PRICE * size, slopes.max() + NO_PRICE * size
        if not low - 0.02 * abs(low) <= price * number <= high + 0.02 * abs(high):
            wrong.append((name, price * number / size, low / size, high / size))
    return wrong


def hostile(seed, beams=False):
    """The arguments of `mispriced` for a random problem, of which one in four is half duplex."""
    problem, profile = (small_hostile_problem(seed), None) if beams else own_problem(seed, 3)
    scheme = "half_duplex_optimal" if seed % 4 == 3 else "optimal"
    solution = fabcn.solve(problem, scheme, profile=profile, max_nodes=most_nodes(problem))
    return problem, scheme, solution, profile


def main(first, count, beams):
    """Where the optimum changes its branch within a step, only a shorter one shows its slope."""
    solved = branching = at_step = at_both = worst = 0
    for seed in range(first, first + count):
        _, _, solution, _ = case = hostile(seed, beams)
        if solution.status != "solved" or abs(solution.objective_value) < 1e-12:
            continue
        solved, branching = solved + 1, branching + (len(solution.history) > 1)
        if wrong := mispriced(*case):
            nearer = {found[:2] for found in mispriced(*case, step=STEP / 10)}
            still = [found for found in wrong if found[:2] in nearer]
            at_step, at_both = at_step + 1, at_both + bool(still)
            worst = max([worst, *(max(low - price, price - high) for _, price, low, high in still)])
            print(seed, wrong, "and at a tenth of the step:", still, flush=True)
    print(f"{solved} solved, of which {branching} branch. A price is outside the differences")
    print(f"at steps of {STEP:.0%} on {at_step}, and also at a tenth of that on {at_both}.")
    print(f"Those miss the nearer difference by an elasticity of at most {worst:.0e}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), beams=sys.argv[3:] == ["beams"])

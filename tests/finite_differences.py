"""Checks a solution's prices by solving again with each number a little higher and lower."""

from dataclasses import replace

import numpy as np

import fabcn

STEP = 1e-2  # relative
GAP = 1e-6
BUILT_IN = ("min_legacy_rate", "min_energy", "min_device_rate", "total_power", "peak_power")


def changes(problem, prices):
    """For each number: its name, its value, its price, and the problem with a factor on it."""
    for name in BUILT_IN:
        numbers = np.broadcast_to(getattr(problem, name), np.shape(prices[name]))
        for place in list(np.ndindex(numbers.shape))[-4:]:

            def scaled(factor, name=name, numbers=numbers, place=place):
                changed = numbers.copy()
                changed[place] *= factor
                return replace(problem, **{name: changed[()]})

            yield name, numbers[place], np.asarray(prices[name])[place], scaled
    rows = problem.constraints
    for name, limit in rows.limits.items() if rows else ():

        def scaled(factor, name=name, limit=limit):
            limits = rows.limits | {name: limit * factor}
            return replace(problem, constraints=replace(rows, limits=limits))

        yield name, limit, np.sum(prices[name]), scaled


def optimum(problem, scheme, profile):
    """An interval that holds it; infinitely bad if there is none."""
    found = fabcn.solve(problem, scheme, profile=profile, gap=GAP, max_nodes=40)
    if found.status == "infeasible":
        return np.full(2, np.inf if problem.objective == "min_power" else -np.inf)
    if not found.has_allocation:
        return np.array([-np.inf, np.inf])
    return np.sort([found.objective_value, np.fmax(found.upper_bound, found.lower_bound)])


def mispriced(problem, scheme, solution, profile=None):
    """The prices that are over 2% outside the two differences, with these as elasticities."""
    wrong, here, size = [], optimum(problem, scheme, profile), abs(solution.objective_value)
    for name, number, price, scaled in changes(problem, solution.prices):
        if number == 0:
            continue
        below, above = (optimum(scaled(1 + step), scheme, profile) for step in (-STEP, STEP))
        slopes = np.r_[here - below[::-1], above - here[::-1]] / STEP
        low, high = slopes.min() - GAP * size, slopes.max() + GAP * size  # less counts as no price
        if not low - 0.02 * abs(low) <= price * number <= high + 0.02 * abs(high):
            wrong.append((name, price * number / size, low / size, high / size))
    return wrong

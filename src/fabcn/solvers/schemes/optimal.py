"""The certified global optimum, by branch and bound over the few variables that are not convex."""

import math
from functools import partial

from fabcn.errors import warn
from fabcn.model.allocation import Allocation
from fabcn.model.limits import FEASIBILITY_TOLERANCE
from fabcn.solvers.beams.links import OpenTask
from fabcn.solvers.options import Options
from fabcn.solvers.program import Backend
from fabcn.solvers.search.branch_and_bound import Limits, Result
from fabcn.solvers.search.optimum import search, search_block
from fabcn.solvers.search.prices import linearised, not_known, nudged, prices_at, without_noise
from fabcn.solvers.search.root import may_force_zero, negligible
from fabcn.solvers.solution import Prices, Solution, Status
from fabcn.solvers.task import Candidate, Task, by_value

JUMP = 10  # times what a price explains: a requirement of 0 that costs more has no derivative
SAFETY = 0.999  # of the gap that is searched for, so that it holds however a reader rounds
FOR_PRICES = Limits(gap=1e-7, max_nodes=100)


def solve(block: Task, backend: Backend, options: Options) -> list[Solution]:
    """A feasible allocation within `options.gap` of a proven bound, or a proof that none exists."""
    each = limits_for(block, options)
    if block.settles_for_matched:
        pairs = zip(block.tasks, each)
        return [with_best_beams(task, backend, limits, options.beam_gap) for task, limits in pairs]
    found = zip(block.tasks, search_block(block, backend, each), each)
    return [report(task, backend, result, limits, options.gap) for task, result, limits in found]


def with_best_beams(matched: Task, backend: Backend, limits: Limits, gap: float) -> Solution:
    """Likewise over all beams, within `gap`. `limits` has the gap for matched beams."""
    from fabcn.solvers.beams import optimum as over_beams  # which most jobs need not load

    task = OpenTask(matched.problem, matched.weights, matched.half_duplex)
    result = over_beams.from_matched(task, matched, backend, limits, SAFETY * gap)
    return report(task, backend, result, limits, gap)


def limits_for(block: Task, options: Options) -> list[Limits]:
    """Those of each realisation's search."""
    limits = Limits(SAFETY * options.gap, options.max_nodes, options.deadline())
    if not may_force_zero(block.problem):
        return [limits] * len(block.tasks)
    return [limits._replace(zero=negligible(task)) for task in block.tasks]


def report(
    task: Task, backend: Backend, result: Result[Candidate], limits: Limits, gap: float
) -> Solution:
    """The solution of a search, which is `solved` if it has closed this gap."""
    best, bound, history, stopped_at, _ = result
    if best is None and bound == -math.inf:
        return task.infeasible()
    if best is None:
        reason = f"stopped at {stopped_at} with neither a feasible point nor a proof of none"
        return task.unsolved(Status.FAILED, reason)
    still_open = ""
    if bound > limits.cutoff(best.value, gap):
        still_open = f"stopped at {stopped_at} with the gap still open, after {len(history)} nodes"
    none_yet = math.nan if task.sense < 0 or callable(task.problem.objective) else 0.0
    proven = task.sense * max(bound, best.value) + 0.0  # and not -0.0
    return task.report(
        best,
        history=[task.sense * value if value > -math.inf else none_yet for value in history],
        unconverged=still_open,
        pricing=partial(prices, task, backend, best.point, not still_open),
        **{"upper_bound" if task.sense > 0 else "lower_bound": proven},  # type: ignore[arg-type]
    )


def prices(task: Task, backend: Backend, optimum: Allocation, is_solved: bool) -> Prices:
    """The derivatives of the optimum. At a requirement of 0, it is the one for raising it."""
    [best] = task.judge(optimum, FEASIBILITY_TOLERANCE)
    if not is_solved:
        warn("the prices of an unconverged solve are NaN, as its allocation need not be optimal")
        return not_known(task, best.found.slack)
    best = more_exact(task, backend, best).point or best
    found = prices_of(task, backend, best)
    for name, place, step, harder in nudged(task, best):
        found.prices[name][place] = price = price_from_zero(
            harder, backend, name, place, step, best
        )
        if math.isnan(price):
            warn(f"a price of {name} is NaN, as the optimum jumps or is lost if that rises from 0")
    return found


def price_from_zero(
    harder: Task, backend: Backend, name: str, place: int, step: float, before: Candidate
) -> float:
    """The price in a task whose requirement has risen from 0 by `step`; NaN if it tells nothing."""
    result = more_exact(harder, backend, None)
    if result.point is None:
        return math.nan
    price = prices_of(harder, backend, result.point).prices[name][place]
    explained = result.bound + JUMP * abs(price) * step
    limits = FOR_PRICES._replace(zero=negligible(harder))
    return price if before.value <= limits.cutoff(explained, Options.gap) else math.nan


def more_exact(task: Task, backend: Backend, start: Candidate | None) -> Result[Candidate]:
    """Prices need the optimum's place more exactly than its value does, so the search goes on."""
    limits = FOR_PRICES._replace(zero=negligible(task))
    if task.problem.chooses_beams:
        from fabcn.solvers.beams import optimum as over_beams

        every = OpenTask(task.problem, task.weights, task.half_duplex)
        limits = limits._replace(max_nodes=10 * limits.max_nodes)  # a region counts as dozens
        return over_beams.search(every, backend, limits, start)
    result = search(task, backend, limits)
    return result._replace(
        point=max(filter(None, [result.point, start]), key=by_value, default=None)
    )


def prices_of(task: Task, backend: Backend, best: Candidate) -> Prices:
    """From the multipliers at this optimum."""
    if task.problem.chooses_beams:
        from fabcn.solvers.beams import optimum as over_beams

        every = OpenTask(task.problem, task.weights, task.half_duplex)
        found = prices_at(over_beams.for_prices(every, backend, best.point))
    else:
        found = prices_at(linearised(task, backend, best.point))
    return without_noise(found, best.found.slack)

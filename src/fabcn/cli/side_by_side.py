"""The schemes on one realisation: what each achieves, what binds, and what is attainable."""

import json
import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fabcn.cli.budget import budget_lines
from fabcn.config import functions
from fabcn.config.experiment import Experiment
from fabcn.config.scenario import FUNCTION_KEYS, functions_in
from fabcn.model import units
from fabcn.model.limits import TECHNICAL
from fabcn.model.problem import Problem, with_model
from fabcn.solvers.backends import load_backend
from fabcn.solvers.search.feasibility import attainable_share
from fabcn.solvers.solution import Solution, Status
from fabcn.solvers.task import Task
from fabcn.study.dataset.optima import references
from fabcn.study.dataset.prices import unit_of
from fabcn.study.problems.network import as_plain
from fabcn.study.problems.stored_rows import duplex_modes
from fabcn.study.scenarios.grid import Point
from fabcn.study.solutions.metrics import measured
from fabcn.study.solutions.records import pack
from fabcn.study.user_code.calling import StudyFunction, in_debugger

BINDING = 1e-4  # the relative slack below which a constraint binds
REQUIREMENTS = ("min_legacy_rate", "min_energy", "min_device_rate")
MOST_SHOWN = 4  # numbers in a list
FULL_REFLECTION = "reflection <= 1"


class Result(NamedTuple):
    solution: Solution
    optimality_gap: float
    binding: list[str]
    metrics: dict[str, ArrayLike]


class Reach(NamedTuple):
    """Of an infeasible problem: the most of each requirement alone, and of all at once."""

    out_of_reach: list[str]
    alone: dict[str, ArrayLike]
    together: dict[str, ArrayLike]


class Comparison(NamedTuple):
    point: Point
    seed: int
    problem: Problem
    results: dict[str, Result]
    reach: Reach | None


def compare(experiment: Experiment, point: Point, debug: bool) -> Comparison:
    seeds, network = experiment.seed_range, point.network
    drawing = _debugged(network.channel_function, debug)
    problem = replace(network, channel_function=drawing).problem(seeds[0])
    solutions, values = {}, {}
    for name, method in point.methods.items():
        model, wrap = _debugged(method.model, debug), in_debugger if debug else None
        ((solution, _),) = replace(method, model=model).solve(network, seeds, [problem], wrap)
        judged_on = with_model(problem, model and replace(model, seed=seeds[0]))
        solutions[name], values[name] = _with_metrics(
            point, seeds, judged_on, solution, name, debug
        )
    missed, results = _gaps(experiment, solutions), {}
    for name, solution in solutions.items():
        results[name] = Result(solution, missed[name], _binding(solution), values[name])
    built_in = [
        solutions[entry.name]
        for entry in experiment.schemes
        if entry.is_built_in and not entry.model
    ]
    is_feasible = any(solution.has_allocation for solution in built_in)
    reach = None if is_feasible else _reach(problem, experiment.backend)
    return Comparison(point, seeds[0], problem, results, reach)


def _debugged(function: StudyFunction | None, debug: bool) -> StudyFunction | None:
    return function and replace(function, debug=debug)


def _with_metrics(
    point: Point, seeds: range, problem: Problem, solution: Solution, scheme: str, debug: bool
) -> tuple[Solution, dict[str, ArrayLike]]:
    """The solution, which fails if a metric raises an error, and each metric's value."""
    values: dict[str, ArrayLike] = {}
    for metric in point.metrics if solution.has_allocation else ():
        (fresh,) = replace(metric, function=replace(metric.function, debug=debug)).fresh(seeds)
        if isinstance(value := measured(fresh, problem, solution, scheme), str):
            solution = Task(problem, np.ones(problem.devices)).unsolved(Status.FAILED, value)
            break
        values[metric.name] = value
    if solution.has_allocation:
        return solution, values
    return solution, {m.name: math.nan if m.unsolved is None else m.unsolved for m in point.metrics}


def _gaps(experiment: Experiment, solutions: dict[str, Solution]) -> dict[str, float]:
    records = pack((solution, 0.0) for solution in solutions.values())[:, None]  # of one seed
    values = {name: records[name] for name in records.dtype.names or ()}
    uses = [None if entry.model else entry.use for entry in experiment.schemes]
    gaps = references(uses, values)["optimality_gap"]
    return dict(zip(solutions, gaps.ravel().tolist()))


def _binding(solution: Solution) -> list[str]:
    if not solution.has_allocation:
        return []
    tight = [name for name, room in solution.slack.items() if room < BINDING]
    binding = solution.binding if solution.prices else [n for n in tight if n not in TECHNICAL]
    listed = [name for name in solution.slack if name in binding]
    return listed + [FULL_REFLECTION] * (FULL_REFLECTION in tight)


def _reach(problem: Problem, backend: str) -> Reach | None:
    """None, if the problem is feasible."""
    asked = [key for key in REQUIREMENTS if np.any(getattr(problem, key))]

    def share(*kept: str) -> float:
        dropped = {key: 0.0 for key in REQUIREMENTS if key not in kept}
        task = Task(replace(problem, **dropped), np.ones(problem.devices))  # type: ignore[arg-type]
        return attainable_share(task, load_backend(backend))

    if not asked or False not in duplex_modes(problem) or not (together := share(*asked)) < 1:
        return None
    alone = {key: share(key) for key in asked}
    return Reach(
        [key for key in asked if alone[key] < 1],
        {key: alone[key] * getattr(problem, key) for key in asked if alone[key] < math.inf},
        {key: together * getattr(problem, key) for key in asked},
    )


def as_json(comparison: Comparison) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    point, seed, problem, results, reach = comparison
    size = {"seed": seed, "devices": problem.devices, "subcarriers": problem.subcarriers}
    everything = {
        "problem": size
        | point.network.arguments
        | _functions(point)
        | {"profile": point.network.profile},
        "schemes": {
            name: _fields(solution) | {"optimality_gap": gap, "binding": binding} | metrics
            for name, (solution, gap, binding, metrics) in results.items()
        },
        "attainable": reach and reach._asdict(),
    }
    text = json.dumps(everything, default=as_plain)
    return json.dumps(json.loads(text, parse_constant=lambda _: None))


def _fields(solution: Solution) -> dict[str, object]:
    def plain(found: object) -> dict[str, object]:
        hidden = ("pricing", "_decision", "_priced")
        return {name: value for name, value in vars(found).items() if name not in hidden}

    rejected = solution.rejected and plain(solution.rejected)
    decision = solution.decision and dict(solution.decision)
    return plain(solution) | {"rejected": rejected, "prices": solution.prices, "decision": decision}


def _functions(point: Point) -> dict[str, object]:
    given = {key: getattr(point.scenario, key) for key in FUNCTION_KEYS}
    return {key: functions.as_json(value) for key, value in given.items() if functions_in(value)}


def as_text(comparison: Comparison) -> str:
    point, seed, problem, results, reach = comparison
    needs = {key: getattr(problem, key) for key in REQUIREMENTS}
    if "min_device_rate" not in problem.extensions:
        del needs["min_device_rate"]
    is_open = any(result.solution.status == "unconverged" for result in results.values())
    lines = [
        f"Seed {seed}: {problem.devices} device(s), {problem.subcarriers} subcarriers, "
        f"{_requirements(needs, problem)}",
        *_own_constraints(problem),
        "",
        *_table(results, problem),
        "",
        f"Rates are in {units.of_rates(problem.rate_unit)}. "
        f"A gap is to the {'best known value' if is_open else 'optimum'} of the same duplex mode.",
    ]
    if own := [name for name, method in point.methods.items() if method.model]:
        lines.append(f"Not certified, being under a model of your own: {', '.join(own)}.")
    for name, result in results.items():
        lines += _certified(name, result.solution, point, problem)
    lines += ["", *budget_lines(problem, getattr(point.network.source, "geometry", None))]
    if reach:
        every = "both" if len(reach.together) == 2 else "all"
        beyond = " and ".join(reach.out_of_reach) or f"{every} requirements at once"
        lines += ["", f"Infeasible. Out of reach: {beyond}."]
        for key, most in reach.alone.items():
            lines.append(f"  Attainable on its own: {_requirements({key: most}, problem)}")
        together = _requirements(reach.together, problem)
        lines.append(f"  Attainable with {every} cut by one factor: {together}")
    return "\n".join(lines)


def _own_constraints(problem: Problem) -> list[str]:
    own = problem.posed(duplex_modes(problem)[0]).constraints
    listed = [f"{one.name} ({len(one.right)} row{'s' * (len(one.right) != 1)})" for one in own]
    return [f"Own constraints: {', '.join(listed)}"] if own else []


def _objective(point: Point, problem: Problem) -> tuple[str, str]:
    """Its name and its unit."""
    if callable(problem.objective):
        return str(point.scenario.objective), ""
    return problem.objective, units.of_objective(problem.objective, problem.rate_unit)


def _certified(scheme: str, solution: Solution, point: Point, problem: Problem) -> list[str]:
    """The value, the bound and the prices of a scheme that has them."""
    if not solution.prices:
        return []
    name, unit = _objective(point, problem)
    side, bound, outwards = "above", solution.upper_bound, ROUND_CEILING
    if math.isnan(bound):
        side, bound, outwards = "below", solution.lower_bound, ROUND_FLOOR
    bound = float(Context(6, outwards).create_decimal(bound))  # so that it holds as it is printed
    value = f"{solution.objective_value:.6g} {unit}".strip()
    lines = ["", f"{scheme}: {name} is {value}, and no allocation gets {side} {bound:.6g}."]
    for constraint in solution.binding:
        factor, per = _unit(constraint, problem)
        price = np.ravel(solution.prices[constraint]) / factor
        shown, rows = _numbers(price), ""
        if price.size > MOST_SHOWN:
            shown = _number(price.sum())
            rows = f", summed over its {price.size} rows, of which {np.count_nonzero(price)} bind"
        lines.append(f"  Price of {constraint}: {f'{shown} {unit}'.strip()} per {per}{rows}")
    return lines


def _unit(constraint: str, problem: Problem) -> tuple[float, str]:
    """The factor from the base unit of a constraint's number to the one shown, and its name."""
    unit = unit_of(constraint)
    return {"J": (1e6, "uJ"), "rate": (1, units.of_rates(problem.rate_unit))}.get(unit, (1, unit))


def _table(results: dict[str, Result], problem: Problem) -> list[str]:
    rows = []
    for name, (solution, gap, binding, metrics) in results.items():
        row = {
            "scheme": name,
            "status": solution.status,
            "throughput": _numbers(solution.throughput),
        }
        if problem.objective == "energy_efficiency":
            row[units.of_efficiency(problem.rate_unit)] = _numbers(solution.objective_value)
        elif problem.extensions & {"objective", "weights", "proportional_fair", "min_power"}:
            row["objective"] = _numbers(solution.objective_value)
        row |= {
            "gap": "" if math.isnan(gap) else f"{gap:z.1%}",
            "legacy rate": _numbers(solution.legacy_rates),
            "reflection": _numbers(solution.reflection),
            **{metric: _numbers(value) for metric, value in metrics.items()},
            "binding, or reason": "; ".join(filter(None, [", ".join(binding), solution.message])),
        }
        rows.append(row)
    cells = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def _requirements(values: dict[str, ArrayLike], problem: Problem) -> str:
    texts = []
    for key, value in values.items():
        factor, unit = _unit(key, problem)
        texts.append(f"{key} {_numbers(np.multiply(factor, value))} {unit}")
    return " and ".join(texts)


def _numbers(values: ArrayLike) -> str:
    """Up to four values; equal ones are given once."""
    texts = [_number(value) for value in np.ravel(values) if not math.isnan(value)]
    if len(set(texts)) == 1:
        return texts[0]
    return ", ".join(texts if len(texts) <= MOST_SHOWN else [*texts[:MOST_SHOWN], "..."])


def _number(value: float) -> str:
    """Four digits, or a rate in bit/s in full."""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}"

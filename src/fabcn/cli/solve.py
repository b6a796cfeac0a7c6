"""`fabcn solve`: the schemes side by side on one realisation."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fabcn.config.document import parse, read_document
from fabcn.config.loading import load_config
from fabcn.config.schema import Experiment, optimum_of
from fabcn.errors import StudyError, warn
from fabcn.model.evaluator import Allocation, measure
from fabcn.model.problem import Problem
from fabcn.solvers.schemes.single_device import without_interference
from fabcn.solvers.search.feasibility import attainable_share
from fabcn.solvers.solution import Solution, Task
from fabcn.solvers.solve import SCHEMES, load_backend
from fabcn.study.grid import point
from fabcn.study.realisations import realiser

STUDY_CONFIG = Path("config", "config.yaml")
USUAL_SCHEMES = (
    "optimal",
    "bcd",
    "equal",
    "equal_full_power",
    "half_duplex_optimal",
    "half_duplex_bcd",
)
BINDING = 1e-4  # the relative slack below which a constraint binds
SHOWN_CONSTRAINTS = (
    "min_legacy_rate",
    "min_energy",
    "total_power",
    "peak_power",
    "reflection <= 1",
)


def one_experiment(
    settings: Sequence[str],
    file: Path | None,
    schemes: list[str] | None,
    seed: str | None,
    backend: str | None,
) -> Experiment:
    scenario = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or key in scenario:
            raise StudyError(f"{setting}: give each setting once, as KEY=VALUE, like snr_db=15")
        scenario[key] = parse(value, key)
    given = {key: value for key, value in (("first_seed", seed), ("backend", backend)) if value}
    experiments = {"solve": {"schemes": schemes or USUAL_SCHEMES, "seeds": 1}}
    overrides = given | {"scenario": scenario, "experiments": experiments}
    files = [STUDY_CONFIG] * STUDY_CONFIG.is_file() + ([file] if file else [])
    experiment = load_config(files, overrides).experiments["solve"]
    if file and read_document(file).get("experiments"):
        warn(f"only the top level of {file} counts here; give an experiment's keys as KEY=VALUE")
    return experiment


def compare(experiment: Experiment) -> dict[str, Any]:
    here, seed = point(experiment.scenario, experiment), experiment.first_seed
    problem = Problem(realiser(here.supply.source)(seed), **here.problem)
    solutions = {
        name: method.loaded()(problem, here.profile, seed) for name, method in here.methods.items()
    }
    size = {"seed": seed, "devices": problem.devices, "subcarriers": problem.subcarriers}
    schemes = {}
    for name, solution in solutions.items():
        best = solutions.get(optimum_of(name) or "")
        gap = (
            1 - solution.throughput / best.throughput if best and best.throughput > 0 else math.nan
        )
        solved = without_interference(problem) if name == "single_device" else problem
        schemes[name] = asdict(solution) | {
            "optimality_gap": gap,
            "binding": _binding(solved, solution),
        }
    doubtful = not any(s.has_allocation for name, s in solutions.items() if name in SCHEMES)
    reach = _attainable(problem, experiment.backend) if doubtful else None
    return {
        "problem": size | here.problem | {"profile": here.profile},
        "schemes": schemes,
        "attainable": reach,
    }


def _binding(problem: Problem, solution: Solution) -> list[str]:
    if not solution.has_allocation:
        return []
    slack = measure(problem, Allocation(solution.time, solution.reflection, solution.power)).slack
    return [name for name in SHOWN_CONSTRAINTS if slack[name] < BINDING]


def _attainable(problem: Problem, backend: str) -> dict[str, Any] | None:
    """For an infeasible problem, the most of each requirement alone, and of both at once."""

    def share(**without: float) -> float:
        task = Task(replace(problem, **without), np.ones(problem.devices))  # type: ignore[arg-type]
        return attainable_share(task, load_backend(backend))

    if (together := share()) >= 1:
        return None
    alone = {"min_legacy_rate": share(min_energy=0), "min_energy": share(min_legacy_rate=0)}
    most = {
        key: factor * getattr(problem, key) for key, factor in alone.items() if factor < math.inf
    }
    return {
        "out_of_reach": [key for key, factor in alone.items() if factor < 1],
        "alone": most,
        "together": {key: together * getattr(problem, key) for key in most},
    }


def as_json(comparison: dict[str, Any]) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    text = json.dumps(comparison, default=lambda array: array.tolist())
    return json.dumps(json.loads(text, parse_constant=lambda _: None))


def as_text(comparison: dict[str, Any]) -> str:
    problem, reach = comparison["problem"], comparison["attainable"]
    rate = f"{problem['rate_unit']}/s/Hz"

    def needs(values: dict[str, Any]) -> str:
        units = {"min_legacy_rate": (1, rate), "min_energy": (1e6, "uJ")}
        return " and ".join(
            f"{key} {_numbers(factor * np.ravel(values[key]))} {unit}"
            for key, (factor, unit) in units.items()
            if key in values
        )

    rows = [
        ["scheme", "status", "throughput", "gap", "legacy rate", "reflection", "binding, or reason"]
    ]
    for name, result in comparison["schemes"].items():
        gap = "" if math.isnan(result["optimality_gap"]) else f"{result['optimality_gap']:.1%}"
        numbers = [_numbers(result[key]) for key in ("throughput", "legacy_rate", "reflection")]
        why = "; ".join(filter(None, [", ".join(result["binding"]), result["message"]]))
        rows.append([name, result["status"], numbers[0], gap, *numbers[1:], why])
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        f"Seed {problem['seed']}: {problem['devices']} device(s), "
        f"{problem['subcarriers']} subcarriers, {needs(problem)}",
        "",
        *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
        "",
        f"Rates are in {rate}. A gap is to the optimum of the same duplex mode.",
    ]
    if reach:
        beyond = " and ".join(reach["out_of_reach"]) or "both requirements at once"
        lines += [
            "",
            f"Infeasible. Out of reach: {beyond}.",
            *(
                f"  Attainable without the other requirement: {needs({key: value})}"
                for key, value in reach["alone"].items()
            ),
            f"  Attainable with both cut by one factor:   {needs(reach['together'])}",
        ]
    return "\n".join(lines)


def _numbers(values: Any) -> str:
    """Up to four values; equal ones are given once."""
    texts = [f"{value:.4g}" for value in np.ravel(values) if not math.isnan(value)]
    return ", ".join(texts[:1] if len(set(texts)) == 1 else texts[:4] + ["..."] * (len(texts) > 4))

"""A scenario's harvester: a formula or a table, between a sensitivity and a saturation."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from fabcn.config.scenario import FORMULAS, Scenario
from fabcn.errors import StudyError, check_name, warn
from fabcn.model import harvester_curves as curves
from fabcn.model.harvester import Harvester
from fabcn.study.problems import read_once

if TYPE_CHECKING:
    from fabcn.inputs.harvesters.curve import HarvesterTable


def harvester_of(scenario: Scenario) -> tuple[object, str]:
    """The curve's data, or None for the paper's line; and how its file was read, if it has one."""
    limits = scenario.harvester_sensitivity or None, scenario.harvester_saturation
    if scenario.harvester == "linear" and not any(limits):
        return None, ""
    try:
        curve, reading = _curve(scenario)
        curve = curves.limited(curve, *limits) if any(limits) else curve
    except StudyError:
        raise
    except ValueError as error:
        keys = "harvester_sensitivity" if "sensitivity" in str(error) else "harvester_parameters"
        raise StudyError(f"{keys}: {error}") from None
    if not reading and (ratio := curves.gains_energy(curve)) > 1 + 1e-9:
        warn(
            f"harvester_parameters: this {scenario.harvester} harvester puts out up to "
            f"{ratio:.2g} times its input, which no circuit can"
        )
    if reading and not scenario.harvester_sensitivity:  # (0, 0) is not among the measurements
        return [points[1:] for points in curve.as_data()], reading
    return curve.as_data(), reading


def _curve(scenario: Scenario) -> tuple[Harvester, str]:
    if scenario.harvester == "linear":
        if len(set(scenario.efficiency)) > 1:
            raise StudyError("efficiency: with a sensitivity or a saturation, give one value")
        return curves.linear(scenario.efficiency[0]), ""
    if scenario.harvester in FORMULAS:
        return _formula(getattr(curves, scenario.harvester), scenario.harvester_parameters), ""

    table = read_table(scenario)
    return table.harvester, table.reading


def read_table(scenario: Scenario) -> "HarvesterTable":
    from fabcn.inputs.harvesters.curve import read_harvester_table

    path = Path(scenario.harvester)
    if not path.suffix and not path.exists():
        check_name("harvester", scenario.harvester, [*FORMULAS, "or the name of a table's file"])
    return read_once.read(
        read_harvester_table,
        path,
        columns=tuple((scenario.harvester_columns or {}).items()),
        frequency=scenario.harvester_frequency,
        curve=scenario.harvester_curve or (),
        decimal_mark=scenario.decimal_mark,
    )


def _formula(
    formula: Callable[..., Harvester], given: tuple[float, ...] | dict[str, float] | None
) -> Harvester:
    names = list(inspect.signature(formula).parameters)
    if isinstance(given, tuple) and len(given) == len(names):
        return formula(*given)
    if given is None or (isinstance(given, dict) and set(given) <= set(names)):
        return formula(**given or {})
    raise ValueError(f"the {formula.__name__} harvester takes {', '.join(names)}, not {given}")

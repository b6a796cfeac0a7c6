"""Studies from Python: a scenario, its problems, and a run of an experiment."""

import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fabcn.config import scenario as settings
from fabcn.config.loading import load_experiment, load_scenario
from fabcn.config.values import whole
from fabcn.errors import StudyError, warn
from fabcn.model.problem import Problem
from fabcn.solvers.solution import Status
from fabcn.study.scenarios.consistency import check_alternatives
from fabcn.study.scenarios.to_network import network_of
from fabcn.study.scenarios.unused import warn_of_left_out
from fabcn.study.solutions.records import STATUSES
from fabcn.threads import in_turn

if TYPE_CHECKING:
    import xarray as xr

    from fabcn.analysis.status_counts import Failure


class Scenario(settings.Scenario):
    """One network and its requirements, with the config's keys, defaults, units and messages.

    Example:
        >>> Scenario(snr_db=15, min_energy="5 uJ").problem(seed=3).min_energy
        array([5.e-06, 5.e-06])
    """

    def __init__(self, **keys: object) -> None:
        checked = load_scenario(keys)
        check_alternatives(checked)
        super().__init__(**{name: getattr(checked, name) for name in checked.model_fields_set})

    @in_turn
    def problem(self, seed: int = 0) -> Problem:
        """The true problem on this realisation of the channels, as the workflow draws it."""
        problem = network_of(self)[0].problem(_whole_from(0, "seed", seed))
        warn_of_left_out(self)
        return problem

    def __repr__(self) -> str:
        fields = type(self).model_fields
        own = (f"{name}={value!r}" for name, value in self if value != fields[name].default)
        return f"Scenario({', '.join(own)})"

    __str__ = __repr__


@in_turn
def run(
    *,
    scenario: Scenario | Mapping[str, object] | None = None,
    schemes: object = None,
    sweep: Mapping[str, object] | None = None,
    seeds: int | None = None,
    keep: str | Iterable[str] = (),
    metrics: object = None,
    workers: int = 1,
    **keys: object,
) -> "xr.Dataset":
    """Solve an experiment in memory. The result is the dataset that the workflow would write.

    Args:
        scenario: A `Scenario`, or its keys. By default the paper's.
        schemes: Names, functions, or entries like {"use": function, "options": {"alpha": 0.3}}.
        sweep: For each scenario key or option, like "fixed.alpha" or "radar.limit", its values.
        seeds: The number of channel realisations.
        keep: More to keep: "power", "channels", "history", "prices", "slack" and "decision".
        metrics: Functions of `(problem, solution)`, "rate_outage", "bit_error_rate", or entries
            like {"use": function, "unit": "s"}. Each becomes a variable of the dataset.
        workers: The number of processes. Threads take turns, so they gain no time.
        **keys: An experiment's other keys, such as `first_seed` and `backend`.

    Example:
        >>> results = run(schemes=["optimal", "equal"], sweep={"snr_db": [10, 20]}, seeds=3)
        >>> dict(results.throughput.sizes)
        {'scheme': 2, 'snr_db': 2, 'seed': 3}
    """
    from fabcn.prepared import Prepared
    from fabcn.study import digests
    from fabcn.study.dataset.writing import in_memory
    from fabcn.study.scenarios.grid import readings
    from fabcn.study.solutions.running import solve_grid

    if "unsolved" in keys:
        raise StudyError("unsolved: give it to fabcn.summarise or fabcn.plot, which take the means")
    workers = _whole_from(1, "workers", workers)
    given = {
        "scenario": dict(scenario) if isinstance(scenario, settings.Scenario) else scenario,
        "schemes": schemes,
        "sweep": None if isinstance(sweep, Mapping) and not sweep else sweep,
        "seeds": seeds,
        "keep": keep,
        "metrics": metrics,
    }
    digests.forget()
    experiment = load_experiment({k: v for k, v in given.items() if v is not None} | keys)
    prepared = Prepared.of("run", experiment)
    prepared.warn()
    for line in readings(prepared.points):
        print(f"Read {line}", file=sys.stderr)
    layout = prepared.layout()
    results = in_memory(layout, solve_grid(prepared.points, layout.seeds, layout.keep, workers))
    if (results.status == STATUSES.index(Status.FAILED)).any():
        from fabcn.analysis.status_counts import failure_lines

        warn("\n".join(failure_lines([results], _where)))
    return results


def _where(failure: "Failure") -> str:
    values = [f"{key}={value}" for key, value in failure.point.items()]
    return f"The first is at {', '.join([f'seed={failure.seed}', *values])}"


def _whole_from(least: int, name: str, value: object) -> int:
    try:
        number = whole(value)
    except ValueError as error:
        raise StudyError(f"{name}: {error}") from None
    if number < least:
        raise StudyError(f"{name}: must be at least {least}, not {number}")
    return number

"""Every kind of `figure`, with its traits. The workflow reads this list before any job.

The module of its name has `tabulate(dataset, unsolved)` for its table, `widen(table, labels)` for
the same numbers with a column for each line, and `draw(table, labels)` for a `Sheet`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fabcn.analysis.metrics import METRICS, listed
from fabcn.analysis.pairs import GAINS
from fabcn.config.changes import changed
from fabcn.config.experiment import Experiment
from fabcn.config.plot import Plot
from fabcn.config.scenario import Scenario
from fabcn.config.schemes import SchemeEntry
from fabcn.errors import StudyError
from fabcn.figures.arrangement import arrange, check_size, check_styles, unknown


class Setup(NamedTuple):
    """An experiment, with the scenario and the number of devices at each point of its grid."""

    experiment: Experiment
    scenarios: Sequence[Scenario]
    devices: Sequence[int]


class Kind(NamedTuple):
    caption: str
    keep: tuple[str, ...] = ()  # what its dataset must hold: power, channels or history
    suits: Callable[[Setup], bool] = lambda _: True
    needs: str = ""  # what `suits` asks for, in words


def _has_a_region(setup: Setup) -> bool:
    profiles = all(scenario.profile for scenario in setup.scenarios)
    return "profile" in setup.experiment.sweep and profiles and set(setup.devices) == {2}


def _has_an_optimum(setup: Setup) -> bool:
    def knows_the_truth(entry: SchemeEntry, scenario: Scenario) -> bool:
        believed = dict(changed(scenario, entry.assume)) | {"error_margin": 0}
        return believed == dict(scenario) | {"estimation_error": 0, "error_margin": 0}

    schemes = setup.experiment.schemes
    optima = [
        best for best in schemes for one in schemes if one.optimum == best.use and one != best
    ]
    optima = [best for best in optima if not best.model]
    return any(knows_the_truth(best, scenario) for best in optima for scenario in setup.scenarios)


def _has_a_pair(setup: Setup) -> bool:
    names = {entry.name for entry in setup.experiment.schemes}
    return any({pair.scheme, pair.over} <= names for pair in GAINS)


def _is_full_duplex(setup: Setup) -> bool:
    return all(entry.optimum == "optimal" for entry in setup.experiment.schemes)


KINDS = {
    "sweep": Kind(
        "Each scheme's mean, with its 95% interval. A strip below gives the share of realisations "
        "without an allocation.",
    ),
    "power": Kind(
        "Power on each subcarrier over the backscatter channel's gain, for one realisation, and "
        "the mean of the sorted powers over all.",
        keep=("power", "channels"),
    ),
    "region": Kind(
        "The throughput region of two devices, for one realisation and on average. Stars are "
        "max-min points.",
        suits=_has_a_region,
        needs="two devices, and a sweep of profile",
    ),
    "convergence": Kind(
        "Mean objective after each iteration, against the final values of the schemes that do "
        "not iterate.",
        keep=("history",),
    ),
    "gap": Kind(
        "The share of the certified optimum that a scheme reaches, as a distribution over the "
        "realisations, and how often it finds no allocation for a feasible problem.",
        suits=_has_an_optimum,
        needs="a scheme beside the optimal one of its duplex mode, which must know the true model",
    ),
    "gains": Kind(
        "The gain over half duplex and over equal allocation: of Algorithm 2, and with both "
        "sides at their best or at equal power.",
        suits=_has_a_pair,
        needs="one of these pairs of schemes: "
        + "; ".join(f"{pair.scheme} and {pair.over}" for pair in GAINS),
    ),
    "waveform": Kind(
        "Values measured on a simulated OFDM waveform, against the formulas that the solvers "
        "use; the combiner (6) beside maximum-ratio combining; and the loss with too short a "
        "prefix.",
        keep=("power", "channels"),
        suits=_is_full_duplex,
        needs="full-duplex schemes, and not single_device",
    ),
}


def check(experiment: Experiment, scenarios: Sequence[Scenario], devices: Sequence[int]) -> None:
    """Raise a StudyError if the experiment's figure, or one of its plots, cannot be drawn."""
    if experiment.figure not in KINDS:
        raise unknown("figure", "kind", experiment.figure, KINDS)
    setup, kind = Setup(experiment, scenarios, devices), KINDS[experiment.figure]
    if not kind.suits(setup):
        raise StudyError(f"figure: {experiment.figure} needs {kind.needs}")
    for name, plot in experiment.plots.items():
        try:
            _check_plot(plot, setup)
        except StudyError as error:
            raise StudyError(f"plots.{name}.{error}") from None


def _check_plot(plot: Plot, setup: Setup) -> None:
    experiment = setup.experiment
    kept = {None, *experiment.keep, *KINDS[experiment.figure].keep}
    own_names = [entry.name for entry in experiment.metrics]
    for name in (name for name in plot.y if name not in own_names):
        if name.startswith("decision_") and "decision" in kept:
            continue
        if not (metric := listed(name)):
            raise unknown("y", "metric", name, [*own_names, *METRICS])
        if metric.keep not in kept:
            raise StudyError(f"y: {name} needs keep: [{metric.keep}] in the experiment")
    if "optimality_gap" in plot.y and not _has_an_optimum(setup):
        raise StudyError(f"y: optimality_gap needs {KINDS['gap'].needs}")
    check_styles(plot, [entry.name for entry in experiment.schemes])
    if plot.font:
        from fabcn.figures.fonts import families

        families(plot.font)
    if not set(plot.y) <= set(METRICS):
        return  # only the dataset will tell the dimensions of a price, a slack or a user's own

    scenarios = setup.scenarios
    own = {
        "device": range(1, max(setup.devices) + 1),
        "user": range(max(scenario.legacy_users for scenario in scenarios)),
        "iteration": range(1, max(scenario.max_iterations for scenario in scenarios) + 1),
        # A file of channels has its own number, which only its dataset will tell.
        "subcarrier": range(max(scenario.subcarriers or 4096 for scenario in scenarios)),
    }
    metrics = [METRICS[name] for name in plot.y]
    dimensions = {
        "scheme": [entry.name for entry in experiment.schemes],
        **experiment.sweep,
        **{dim: own[dim] for metric in metrics for dim in metric.dims},
    }
    check_size(arrange(plot, dimensions, metrics), metrics)

"""An experiment's grid: at each point a network, and the method of each scheme."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

from fabcn.config.changes import changed
from fabcn.config.experiment import Experiment
from fabcn.config.functions import owner
from fabcn.config.metrics import MetricEntry
from fabcn.config.scenario import Scenario, functions_in
from fabcn.config.schemes import SchemeEntry
from fabcn.config.values import BitRate
from fabcn.errors import StudyError
from fabcn.solvers.schemes.catalogue import SCHEMES
from fabcn.solvers.solve import check_pairing
from fabcn.study.problems.beliefs import Belief
from fabcn.study.problems.network import Network
from fabcn.study.sameness import fingerprint
from fabcn.study.scenarios.to_network import function_of, network_of
from fabcn.study.scenarios.trial import tried
from fabcn.study.solutions.methods import Method
from fabcn.study.solutions.metrics import OwnMetric
from fabcn.study.user_code.calling import StudyFunction
from fabcn.study.user_code.importing import located
from fabcn.study.user_code.signatures import check_options

MOST_SOLVES = 3_000_000  # in one dataset


@dataclass(frozen=True)
class Point:
    values: dict[str, object]  # of the swept keys
    scenario: Scenario
    network: Network
    methods: dict[str, Method]  # by the scheme's name
    metrics: list[OwnMetric]
    readings: list[str]  # how each of its files was read


def grid(experiment: Experiment) -> list[Point]:
    """The points in the order of the dataset's values: the last swept key varies fastest."""
    if (solves := experiment.size * experiment.seeds * len(experiment.schemes)) > MOST_SOLVES:
        raise StudyError(
            f"{solves:,} solves exceed the limit of {MOST_SOLVES:,} in a dataset; "
            "split the sweep or the seeds over several experiments"
        )
    combinations = product(*experiment.sweep.values())
    return [_point(experiment, dict(zip(experiment.sweep, values))) for values in combinations]


def _point(experiment: Experiment, values: dict[str, object]) -> Point:
    scenario = changed(experiment.scenario, values)
    network, readings = network_of(scenario)
    seeds = experiment.seed_range
    network.source.check_seeds(seeds)
    network = tried(network, seeds[0], {entry.half_duplex for entry in experiment.schemes})
    methods = {}
    for entry in experiment.schemes:
        try:
            believed, planned_on = scenario, network
            if entry.assume:
                believed = _believed(scenario, entry, values)
                planned_on, more_readings = network_of(believed)
                planned_on.source.check_seeds(seeds)
                tried(planned_on, seeds[0], [entry.half_duplex])
                readings += more_readings
            belief = _belief(believed, planned_on, network)
            options = entry.with_options(values).options
            if entry.is_built_in:
                check_pairing(str(entry.use), planned_on.outline)
                method = _built_in(str(entry.use), experiment, believed, options, belief)
            else:
                method = _own(entry, options, belief)
            if entry.model:
                model = function_of("model", entry.model.with_options(values))
                method = replace(method, model=model)
        except StudyError as error:
            raise StudyError(f"schemes.{entry.name}: {error}") from None
        methods[entry.name] = method
    metrics = [_metric(entry.with_options(values), scenario) for entry in experiment.metrics]
    return Point(values, scenario, network, methods, metrics, readings)


def _metric(entry: MetricEntry, scenario: Scenario) -> OwnMetric:
    if not entry.is_built_in:
        function = function_of("metrics", entry)
        return OwnMetric(function, entry.label or entry.name, entry.unit, entry.unsolved, False)
    is_outage = entry.use == "rate_outage"
    if is_outage and "below" not in entry.options:
        raise StudyError(f"metrics.{entry.name}: give the option below, which is a rate")
    if isinstance(entry.options.get("below"), BitRate) and scenario.rate_unit != "bit/s":
        raise StudyError(f"metrics.{entry.name}: below has a unit, so set rate_unit: bit/s")
    options = {k: float(v) if isinstance(v, BitRate) else v for k, v in entry.options.items()}
    function = StudyFunction(entry.use, entry.name, options)  # type: ignore[arg-type]
    unsolved = 1.0 if is_outage and entry.unsolved is None else entry.unsolved
    label = entry.label or entry.name.replace("_", " ").capitalize()
    return OwnMetric(function, label, entry.unit, unsolved, is_outage and unsolved in (0, 1))


def _believed(scenario: Scenario, entry: SchemeEntry, values: Mapping[str, object]) -> Scenario:
    """A swept option also applies to an assumed function, unless `assume` gives it a value."""
    assumed = functions_in(entry.assume)
    fixed = {f"{own.name}.{option}" for own in assumed for option in own.options}
    swept = {key: value for key, value in values.items() if owner(key) and key not in fixed}
    believed = changed(scenario, swept | entry.assume)
    for key in filter(owner, entry.assume):
        if owner(key) not in [own.name for own in functions_in(believed)]:
            raise StudyError(f"assume: {key} is no option of a function of the scenario")
    return believed


def _belief(believed: Scenario, planned_on: Network, truth: Network) -> Belief | None:
    """None for a scheme that knows the truth."""
    if believed.estimation_error:
        belief = Belief(planned_on, believed.estimation_error, believed.error_margin)
    elif planned_on is not truth and fingerprint(planned_on) != fingerprint(truth):
        belief = Belief(planned_on, 0.0, 0.0)
    else:
        return None
    ours, true = planned_on.source, truth.source
    if (ours.devices, ours.subcarriers) != (true.devices, true.subcarriers):
        raise StudyError("assume must leave the numbers of devices and of subcarriers as they are")
    if ours.antennas.transmit != true.antennas.transmit:
        raise StudyError("assume must leave the number of antennas as it is")
    return belief


def _built_in(
    name: str,
    experiment: Experiment,
    scenario: Scenario,
    options: dict[str, object],
    belief: Belief | None,
) -> Method:
    """Without the settings that the scheme ignores, so that they repeat none of its solves."""
    traits = SCHEMES[name]
    inherited = {option: getattr(scenario, option) for option in traits.options}
    backend = experiment.backend if traits.uses_backend else None
    return Method(name, backend, inherited | options, belief)


def _own(entry: SchemeEntry, options: dict[str, object], belief: Belief | None) -> Method:
    scheme = located(entry.use)
    check_options(scheme, list(options))
    return Method(scheme, None, options, belief)


def readings(points: list[Point]) -> list[str]:
    return list(dict.fromkeys(line for point in points for line in point.readings))

"""From a scenario to its network: its source of channels, and the arguments of its problems."""

from pkgutil import resolve_name

import numpy as np

from fabcn.config.functions import FunctionEntry
from fabcn.config.scenario import MOST_DEVICES, MOST_SUBCARRIERS, Scenario
from fabcn.errors import StudyError, warn
from fabcn.model.channels import MAX_ANTENNAS
from fabcn.solvers.solve import profile_weights
from fabcn.study.problems.link_budget import noise_power, symbol_rate
from fabcn.study.problems.network import Arguments, Network, as_plain
from fabcn.study.problems.sources.geometry import for_each_device, for_each_user
from fabcn.study.problems.sources.source import Source
from fabcn.study.scenarios.consistency import check_alternatives, check_units
from fabcn.study.scenarios.to_harvester import harvester_of
from fabcn.study.user_code.calling import StudyFunction
from fabcn.study.user_code.importing import located
from fabcn.study.user_code.signatures import check_options

LARGEST_PROBLEM = 2**17  # devices x subcarriers
LARGEST_LINK = 2**18  # devices x subcarriers x antennas
SOURCES = {  # module:class in problems/sources, under the scenario key that selects it
    "channel_file": "from_file:FileSource",
    "response_bank": "from_bank:BankSource",
    "delay_profile": "from_paths:ProfileSource",
}
PAPERS_SOURCE = "from_paths:TapsSource"


def network_of(scenario: Scenario) -> tuple[Network, list[str]]:
    """The network, and a line for each file that says how it was read."""
    check_alternatives(scenario)
    check_units(scenario)
    source = source_of(scenario)
    _check_size(source)
    devices, subcarriers = source.devices, source.subcarriers
    arguments = _papers_arguments(scenario, devices, subcarriers) | _extensions(scenario, devices)
    if scenario.rate_unit == "bit/s":
        arguments["symbol_rate"] = symbol_rate(scenario, subcarriers)
    harvester, reading = harvester_of(scenario)
    if harvester:
        arguments["harvester"] = harvester
        del arguments["efficiency"]  # which it replaces
    mask_reading = ""
    if scenario.peak_power_mask:
        from fabcn.study.scenarios.to_mask import mask_of  # the readers are slow to import

        mask, mask_reading = mask_of(scenario, subcarriers)
        arguments["peak_power"] = [factor * arguments["peak_power"] for factor in mask]
    arguments |= _beams(scenario, source)

    profile = list(scenario.profile) if scenario.profile else None
    if profile and len(profile) == 1 and devices == 2:
        profile.append(round(1 - profile[0], 15))
    constraints = tuple(function_of("constraints", entry) for entry in scenario.constraints or ())
    goal = scenario.objective
    objective = None if isinstance(goal, str) else function_of("objective", goal)
    drawing = scenario.channel_function
    channel_function = function_of("channel_function", drawing, takes_x=False) if drawing else None
    network = Network(source, arguments, profile, constraints, objective, channel_function)
    try:
        profile_weights(profile, network.outline)
    except ValueError as error:
        raise StudyError(error) from None
    return network, [line for line in (source.reading, reading, mask_reading) if line]


def source_of(scenario: Scenario) -> Source:
    chosen = next((kind for key, kind in SOURCES.items() if getattr(scenario, key)), PAPERS_SOURCE)
    kind: type[Source] = resolve_name(f"fabcn.study.problems.sources.{chosen}")
    return kind.of(scenario)


def _check_size(source: Source) -> None:
    devices, subcarriers, antennas = source.devices, source.subcarriers, max(source.antennas)
    too_many = devices > MOST_DEVICES or subcarriers > MOST_SUBCARRIERS
    if too_many or devices * subcarriers > LARGEST_PROBLEM:
        raise StudyError(
            f"{devices} devices with {subcarriers} subcarriers are too many. The limits are "
            f"{MOST_DEVICES}, {MOST_SUBCARRIERS:,}, and {LARGEST_PROBLEM:,} for their product"
        )
    if antennas > MAX_ANTENNAS or devices * subcarriers * antennas > LARGEST_LINK:
        raise StudyError(
            f"{antennas} antennas are too many. The limits are {MAX_ANTENNAS}, and "
            f"{LARGEST_LINK:,} for their product with the devices and the subcarriers"
        )


def _papers_arguments(scenario: Scenario, devices: int, subcarriers: int) -> Arguments:
    sent = scenario.total_power * scenario.frame_duration
    if (energy := max(scenario.min_energy)) >= sent / 10:
        warn(
            f"min_energy is {energy:g} J, but the access point sends only {sent:g} J in a frame. "
            f"For microjoules, write {energy:g} uJ"
        )
    if not 0 < (noise := noise_power(scenario, subcarriers)) < 1e100:
        raise StudyError(
            f"snr_db: with these gains the noise power is {noise:g} W; give noise_power"
        )
    average_power = scenario.total_power / (devices * subcarriers)
    rates = for_each_user(scenario, "min_legacy_rate")
    return {
        "noise_power": noise,
        "peak_power": scenario.peak_power or (scenario.peak_power_ratio or 0) * average_power,
        "min_energy": for_each_device(scenario, "min_energy", devices),
        "efficiency": for_each_device(scenario, "efficiency", devices),
        "min_legacy_rate": rates if len(rates) > 1 else rates[0],
        "total_power": scenario.total_power,
        "rate_unit": scenario.rate_unit,
        "frame_duration": scenario.frame_duration,
    }


def _extensions(scenario: Scenario, devices: int) -> Arguments:
    """Only those that are in use, so that a setting without effect repeats no solve."""
    arguments: Arguments = {}
    if scenario.self_interference:
        arguments["self_interference"] = scenario.self_interference
    if scenario.bits_per_symbol is not None:
        arguments["bits_per_symbol"] = scenario.bits_per_symbol
    if scenario.snr_gap > 1:
        arguments["snr_gap"] = scenario.snr_gap
    if scenario.legacy_users > 1:
        arguments["legacy_users"] = scenario.legacy_users
    if isinstance(scenario.objective, str) and scenario.objective != "max_min":
        arguments["objective"] = scenario.objective
    if scenario.objective == "energy_efficiency":
        arguments["circuit_power"] = scenario.circuit_power
    if any(rates := for_each_device(scenario, "min_device_rate", devices)):
        arguments["min_device_rate"] = rates
    if scenario.objective == "sum" and scenario.weights:
        arguments["weights"] = for_each_device(scenario, "weights", devices)
    if min(highest := for_each_device(scenario, "max_reflection", devices)) < 1:
        arguments["max_reflection"] = highest
    if scenario.reflection_levels:
        arguments["reflection_levels"] = sorted(set(scenario.reflection_levels))
    if any(watts := for_each_device(scenario, "device_circuit_power", devices)):
        arguments["device_circuit_power"] = watts
    return arguments


def _beams(scenario: Scenario, source: Source) -> Arguments:
    if isinstance(scenario.beams, str):
        is_a_choice = scenario.beams != "optimal" and source.antennas.transmit > 1
        return {"beams": scenario.beams} if is_a_choice else {}
    try:
        beams = np.array(scenario.beams)
    except ValueError:
        raise StudyError("beams: the lists of the array differ in length") from None
    return {"beams": as_plain(beams)}


def function_of(key: str, entry: FunctionEntry, takes_x: bool = True) -> StudyFunction:
    """`takes_x` says whether it has a second argument before its options."""
    function = located(entry.use)
    try:
        check_options(function, list(entry.options), takes_x)
    except StudyError as error:
        raise StudyError(f"{key}.{entry.name}: {error}") from None
    return StudyFunction(function, entry.name, entry.options)

"""Every kind of channel source, under the scenario key that selects it."""

from pkgutil import resolve_name

from fabcn.config.scenario import Scenario
from fabcn.study.problems.sources.source import Source

KINDS = {  # module:class, in this folder
    "channel_file": "from_file:FileSource",
    "response_bank": "from_bank:BankSource",
    "delay_profile": "from_paths:ProfileSource",
}
PAPERS = "from_paths:TapsSource"


def source_of(scenario: Scenario) -> Source:
    chosen = next((kind for key, kind in KINDS.items() if getattr(scenario, key)), PAPERS)
    kind: type[Source] = resolve_name(f"{__package__}.{chosen}")
    return kind.of(scenario)

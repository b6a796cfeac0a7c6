"""Every kind of channel source, under the scenario key that selects it."""

from fabcn.config.scenario import Scenario
from fabcn.study.sources.bank import BankSource
from fabcn.study.sources.channel_file import FileSource
from fabcn.study.sources.paths import ProfileSource, TapsSource
from fabcn.study.sources.source import Source

KINDS: dict[str, type[Source]] = {
    "channel_file": FileSource,
    "response_bank": BankSource,
    "delay_profile": ProfileSource,
}


def source_of(scenario: Scenario) -> Source:
    for key, kind in KINDS.items():
        if getattr(scenario, key):
            return kind.of(scenario)
    return TapsSource.of(scenario)

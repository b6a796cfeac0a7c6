"""Settings as words on a command line, like `snr_db=15`."""

from collections.abc import Sequence

from fabcn.config.document import parse
from fabcn.config.loading import load_scenario
from fabcn.config.scenario import Scenario
from fabcn.errors import StudyError


def texts_from(words: Sequence[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals or key in texts:
            raise StudyError(f"{word}: give each setting once, as KEY=VALUE, like snr_db=15")
        texts[key] = text
    return texts


def values_from(texts: dict[str, str]) -> dict[str, object]:
    # A comma alone, as for decimal_mark, is no YAML.
    return {key: text if text == "," else parse(text, key) for key, text in texts.items()}


def scenario_from(words: Sequence[str]) -> Scenario:
    return load_scenario(values_from(texts_from(words)))

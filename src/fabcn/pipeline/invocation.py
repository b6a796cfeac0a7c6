"""The config of one call of Snakemake, from every place in which Snakemake lets it be given.

The files are read here, and not by Snakemake, which loses duplicate keys and reads 010 as 8.
"""

import copy
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fabcn.config.document import as_unquoted
from fabcn.config.experiment import Config
from fabcn.config.loading import Layer, merge_layers
from fabcn.config.messages import near_miss
from fabcn.errors import warn
from fabcn.pipeline.stamps import Stamp
from fabcn.template import ROOT, STUDY_CONFIG

FLAGS = {"--config": ("--config", "-C"), "--configfile": ("--configfile", "--configfiles")}


@dataclass(frozen=True)
class Invocation:
    folder: Path  # of the Snakefile
    directives: list[Path]  # the files of `configfile:` so far
    in_snakefile: Mapping[str, object]  # what Python, or a module's `config:`, has changed
    files: list[Path]  # of --configfile
    overrides: Mapping[str, object]  # of --config
    words: Sequence[str]  # the command line

    def config(self) -> Config:
        """Each over the one before: the study's file, the directives, the flags, the Snakefile."""
        for flag, spellings in FLAGS.items():
            if sum(word.partition("=")[0] in spellings for word in self.words) > 1:
                warn(f"only the last {flag} applies; Snakemake takes all its values after one flag")
        own = self.folder / STUDY_CONFIG
        layers = [Layer.of_file(own if own.is_file() else ROOT / STUDY_CONFIG)]
        layers += [_our_part(Layer.of_file(file), str(file)) for file in self.directives]
        layers += map(Layer.of_file, self.files)
        layers.append(_unquoted(self.overrides))
        layers.append(_our_part(_unquoted(self.in_snakefile), "the Snakefile's config"))
        return merge_layers(layers)

    def origin(self) -> Stamp:
        files = [os.path.relpath(file) for file in self.files]
        flags = ["--configfile", *files] if files else []
        if self.overrides:
            flags += ["--config", *self._config_words()]
        return Stamp(files=" and ".join(files) or str(STUDY_CONFIG), flags=shlex.join(flags))

    def _config_words(self) -> list[str]:
        words = {word.partition("=")[0]: word for word in self.words}
        return [" ".join(words.get(key, f"{key}=...").split()) for key in self.overrides]


def _unquoted(written: Mapping[str, object]) -> Layer:
    return Layer({key: as_unquoted(value) for key, value in written.items()})


def _our_part(layer: Layer, place: str) -> Layer:
    """A Snakefile's own config may also hold keys for its own rules."""
    for key in layer.written.keys() - Config.model_fields.keys():
        if advice := near_miss(key):
            warn(f"{place}: fabcn does not read {key}; {advice}")
    return layer._replace(written=our_keys(layer.written))


def our_keys(config: Mapping[str, object]) -> dict[str, object]:
    return copy.deepcopy(
        {key: value for key, value in config.items() if key in Config.model_fields}
    )

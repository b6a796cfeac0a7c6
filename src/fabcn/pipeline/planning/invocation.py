"""The config of one call of Snakemake, from every place in which Snakemake lets it be given.

The files are read here, and not by Snakemake, which loses duplicate keys and reads 010 as 8.
"""

import copy
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fabcn.config.document import as_unquoted
from fabcn.config.experiment import Config
from fabcn.config.loading import Layer, merge_layers
from fabcn.config.messages import near_miss
from fabcn.config.reference import as_written
from fabcn.errors import warn
from fabcn.pipeline.staleness.receipts import Call
from fabcn.template import ROOT, STUDY_CONFIG

FLAGS = {"--config": ("--config", "-C"), "--configfile": ("--configfile", "--configfiles")}


@dataclass(frozen=True)
class Invocation:
    folder: Path  # of the Snakefile
    directives: Sequence[Path] = ()  # the files of `configfile:` so far
    files: Sequence[Path] = ()  # of --configfile
    overrides: Mapping[str, object] = field(default_factory=dict)  # of --config
    in_snakefile: Mapping[str, object] = field(default_factory=dict)  # what Python has changed
    of_module: Mapping[str, object] | None = None  # its `config:`, which stands for all of those
    words: Sequence[str] = ()  # the command line

    def config(self) -> Config:
        for flag, spellings in FLAGS.items():
            if sum(word.partition("=")[0] in spellings for word in self.words) > 1:
                warn(f"only the last {flag} applies; Snakemake takes all its values after one flag")
        layers = self._layers() if self.of_module is None else self._module_layers(self.of_module)
        if any(layer.written.get("experiments") for layer in layers):
            return merge_layers(layers)
        if self.of_module is None and self._study_file():  # which is no place for a fall-back
            return merge_layers(layers)
        warn(f"no {STUDY_CONFIG} with experiments was found, so the paper's experiments apply")
        return merge_layers([Layer.of_file(ROOT / STUDY_CONFIG), *layers])

    def _layers(self) -> list[Layer]:
        """Each over the one before: the study's file, the directives, the flags, the Snakefile."""
        own = self._study_file()
        layers = [Layer.of_file(own)] if own and not _is_among(own, self.directives) else []
        layers += [_our_part(Layer.of_file(file), str(file)) for file in self.directives]
        layers += map(Layer.of_file, self.files)
        layers.append(_unquoted(self.overrides))
        return [*layers, _our_part(_unquoted(self.in_snakefile), "the Snakefile's config")]

    def _module_layers(self, given: Mapping[str, object]) -> list[Layer]:
        """Without experiments, it takes the study's, unless that file is the parent's own."""
        loaded = [*self.directives, *self.files]
        layer = _our_part(_unquoted(given), "the module's config")
        layer = layer._replace(folder=loaded[-1].parent) if loaded else layer
        own = self._study_file()
        if given.get("experiments") or not own or _is_among(own, self.directives):
            return [layer]
        return [_our_part(Layer.of_file(own), str(own)), layer]

    def _study_file(self) -> Path | None:
        """Beside the Snakefile, above it as in Snakemake's standard layout, or where it runs."""
        above = [self.folder.parent] if self.folder.name == "workflow" else []
        files = [folder / STUDY_CONFIG for folder in (self.folder, *above, Path())]
        found = [file for file in files if file.is_file()]
        if found and not all(found[0].samefile(other) for other in found):
            warn(f"the study's config is {found[0]}, and not {found[-1].absolute()}")
        return found[0] if found else None

    def call(self) -> Call:
        files = [os.path.relpath(file) for file in self.files]
        flags = ["--configfile", *files] if files else []
        if self.overrides:
            words = {word.partition("=")[0]: word for word in self.words}
            flags += ["--config", *(words.get(key, f"{key}=...") for key in self.overrides)]
        return Call(" and ".join(files) or str(STUDY_CONFIG), shlex.join(flags))


def _is_among(file: Path, files: Sequence[Path]) -> bool:
    return any(file.samefile(other) for other in files)


def _unquoted(written: Mapping[str, object]) -> Layer:
    return Layer({key: as_unquoted(value) for key, value in written.items()})


def _our_part(layer: Layer, place: str) -> Layer:
    """A Snakefile's own config may also hold keys for its own rules."""
    for key in layer.written.keys() - Config.model_fields.keys():
        if advice := near_miss(key):
            warn(f"{place}: fabcn does not read {key}; {advice}")
    return layer._replace(written=our_keys(layer.written))


def our_keys(config: Mapping[str, object]) -> dict[str, object]:
    return copy.deepcopy({k: value for k, value in config.items() if k in Config.model_fields})


def filled_in(given: Mapping[str, object], config: Config) -> dict[str, object]:
    """All settings, for Snakemake's `config`. A value that it was given stays as it was written."""

    def fill(written: object, applied: object) -> object:
        if isinstance(written, Mapping) and isinstance(applied, Mapping):
            return {key: fill(written.get(key), value) for key, value in applied.items()}
        return applied if written is None or applied is None else written

    return {key: fill(given.get(key), value) for key, value in as_written(config).items()}


def rule_names(snakefile: Path) -> set[str]:
    """Of the rules in a Snakefile and in the files that it includes by name."""
    text = snakefile.read_text("utf-8", "replace") if snakefile.is_file() else ""
    names = re.findall(r"^\s*(?:rule|checkpoint|use rule .* as) +(\w+)", text, re.MULTILINE)
    included = re.findall(r"^include:\s*[\"'](.+?)[\"']", text, re.MULTILINE)
    return set(names).union(*(rule_names(snakefile.parent / file) for file in included))

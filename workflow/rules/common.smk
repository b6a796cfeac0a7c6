# Loads the config, plans the jobs, and holds what the rules share.

import json
import re
import shlex
import sys
from pathlib import Path

from fabcn.pipeline import identity
from fabcn.config.loading import load_config
from fabcn.errors import plain_messages
from fabcn.pipeline.products import STAMPS, Products, is_current
from fabcn.pipeline.prune import prune
from fabcn.pipeline.store import Block, channel_path, parse_span

SCRIPTS = Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parents[1] / "scripts"

# The files are read here, not by `configfile:`, which loses duplicate keys and reads 010 as 8.
identity.forget()
with plain_messages():
    settings = load_config(
        [Path(workflow.basedir, "config", "config.yaml"), *workflow.overwrite_configfiles],
        workflow.config_settings.config,
    )
    products = Products(settings, SCRIPTS)
plan = products.plan
EXPERIMENTS = list(settings.experiments)


wildcard_constraints:
    experiment="|".join(map(re.escape, EXPERIMENTS)),
    seeds=r"\d+-\d+",


def script(name, files=""):
    """The shell command of a rule. `shell:` starts several times faster than `script:`."""
    program = shlex.join([sys.executable, "-P", str(SCRIPTS / f"{name}.py")])
    program = program.replace("{", "{{").replace("}", "}}")
    return f"{program} {{params.job:q}} {files} > {{log:q}} 2>&1"


def product(describe):
    """A product's job, as a parameter. If it is out of date, Snakemake is made to run it.

    Snakemake's own triggers would not do: file times miss a change that is undone, and the
    others forget everything with `.snakemake/`.
    """

    def job(wildcards):
        with plain_messages():
            described = describe(*wildcards)
        if not is_current(described):
            workflow.dag.forcefiles.add(described["stamp"])
        return json.dumps(described)

    return job


def solves(*experiments):
    return [str(block.path()) for block in products.blocks(*experiments)]


def channels_of(block):
    return str(channel_path(plan.points[block.point].channel_key, block.seeds))


def intermediates(*experiments):
    return [*dict.fromkeys(map(channels_of, products.blocks(*experiments))), *solves(*experiments)]


def closing_words():
    if not is_current(products.summary()):
        return "Results are in results/."
    places = ["figures/", "tables/", "datasets/", *["claims.md"] * bool(products.claimed)]
    listed = ", ".join(f"results/{place}" for place in places)
    counts = Path(rules.summary.output.text).read_text()
    words = f"\n{counts}\nResults, in {Path.cwd()}:\n  {listed}"
    if others := products.leftovers():
        words += f"\nLeft as they were, from other configs: {', '.join(others)}"
    return words

# Loads the config, plans the jobs, and holds what the rules share.

import sys
from functools import cache
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from fabcn.errors import plain_messages
from fabcn.pipeline import cost, paths
from fabcn.pipeline.closing import closing_words
from fabcn.pipeline.invocation import Invocation, our_keys
from fabcn.pipeline.prune import prune
from fabcn.pipeline.workflow import Workflow, replacement_warning


def invocation():
    files = list(map(Path, workflow.overwrite_configfiles))
    directives = list(map(Path, workflow.configfiles[len(files) :]))
    loaded = {}
    for layer in [*map(load_configfile, directives), workflow.config_settings.overwrite_config]:
        update_config(loaded, layer)
    in_snakefile = {key: value for key, value in config.items() if value != loaded.get(key)}
    overrides = workflow.config_settings.config
    return Invocation(Path(workflow.basedir), directives, in_snakefile, files, overrides, sys.argv)


with plain_messages(logger.warning):
    FABCN = Workflow(invocation())
PRODUCTS = FABCN.products
CONFIG_AS_READ = our_keys(config)
for line in FABCN.readings():
    logger.info(f"Read {line}")

# `shell:` starts several times faster than `script:`.
WORKER = "{sys.executable:q} -P -m fabcn.pipeline.worker"
RUN_JOB = WORKER + ' "{params.job}" > "{log}" 2>&1'
MAKE_PRODUCT = WORKER + ' "{input.job}" > "{log}" 2>&1'


wildcard_constraints:
    experiment=FABCN.patterns()["experiment"],
    seeds=FABCN.patterns()["seeds"],


def job_of(describe):
    """A product's job file, as an input that is new to Snakemake only if the product is stale."""

    def job_file(wildcards):
        warn_of_late_config()
        with plain_messages(logger.warning):
            product = describe(*wildcards)
            is_stale = FABCN.issue(product)
        if is_stale and (warning := replacement_warning(product)):
            warn_once(warning)
        return product.job_file.as_posix() if is_stale else ancient(product.job_file.as_posix())

    return job_file


def warn_of_late_config():
    if our_keys(config) != CONFIG_AS_READ:
        warn_once("config that is set after `include:` does not apply; move `configfile:` above it")


@cache
def warn_once(text):
    logger.warning(f"Warning: {text}")


def announce_solves():
    """Tell the progress bar how many solves each solver job has, and which of them are missing."""
    sizes = [(block.solves, block.path().exists()) for block in FABCN.blocks]
    logger.info("Starting", extra={"fabcn_blocks": sizes})

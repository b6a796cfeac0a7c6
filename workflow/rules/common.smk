# Reads config/config.yaml and the command line. A mistake stops the run here, before any job.
#
# FABCN is the plan (fabcn.pipeline.planning.workflow): the jobs that the config needs, given the
# solves on disk. No job reads the config. While Snakemake builds its graph, the plan writes each
# job's settings to a JSON file, which is new only if they changed. That is what repeats a job.

import sys
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.utils import update_config

from fabcn.errors import once, plain_messages
from fabcn.pipeline.planning.invocation import Invocation, filled_in, our_keys, rule_names
from fabcn.pipeline.planning.workflow import Workflow


def fabcn_invocation():
    """Each source of settings by itself. Merged as in `config`, none could replace a section."""
    flags = workflow.config_settings  # only this tells --config from --configfile
    directives = list(map(Path, workflow.configfiles[len(flags.configfiles) :]))
    loaded = {}
    for layer in [*map(load_configfile, directives), flags.overwrite_config]:
        update_config(loaded, layer)
    return Invocation(
        folder=Path(workflow.basedir),
        directives=directives,
        files=list(map(Path, flags.configfiles)),
        overrides=flags.config,
        in_snakefile={key: value for key, value in config.items() if value != loaded.get(key)},
        of_module=config if workflow.modifier.skip_configfile else None,
        words=sys.argv,
    )


fabcn_warn = once(logger.warning)  # a module is read again for each `use rule`
with plain_messages(fabcn_warn):
    FABCN = Workflow(
        fabcn_invocation(),
        results=Path(workflow.modifier.modify_path("results/")),  # with a module's prefix
        scripts=Path(workflow.snakefile).parents[2] / "scripts",
        is_running=lambda: workflow.executor_plugin is not None and not workflow.dryrun,
    )
for line in FABCN.readings():
    once(logger.info)(f"Read {line}")

FABCN_GIVEN = config  # the report reads this one
if workflow.modifier.skip_configfile:  # in a module, which must not change its parent's settings
    config = dict(config)
config.update(filled_in(config, FABCN.config))  # so that users' rules find every setting
FABCN_AS_READ = our_keys(config)  # to notice a later change, which would not apply


wildcard_constraints:
    experiment=FABCN.patterns()["experiment"],
    seeds=FABCN.patterns()["seeds"],


# The planner's paths have a module's prefix already. `local` keeps Snakemake from adding it again.


def solves_of(*experiments):
    return local(FABCN.solves(*experiments))


def settings_of(product):
    """An input function: the file with all that a result depends on, new only if that changed."""

    def settings_file(wildcards):
        if our_keys(config) != FABCN_AS_READ:
            fabcn_warn(
                "Warning: config that is set after `include:` does not apply; "
                "move `configfile:` above it"
            )
        with plain_messages(fabcn_warn):
            return local(FABCN.settings_of(product(*wildcards)))

    return settings_file


def solver_inputs(wildcards):
    with plain_messages(fabcn_warn):
        return {name: local(file) for name, file in FABCN.solver_inputs(wildcards).items()}


def results_of(experiment):
    return [
        # Snakemake rebuilds a lost intermediate file only if a target asks for it.
        lambda _: solves_of(experiment),
        *expand(rules.dataset.output, experiment=experiment),
        *expand(rules.figure.output, experiment=experiment),
        *expand(rules.plot.output, experiment=experiment, plot=FABCN.plots_of(experiment)),
    ]


def untracked(value):
    """A parameter whose change repeats no job: Snakemake tracks none that takes `output`."""
    return lambda wildcards, output: value(wildcards) if callable(value) else value


def in_report(file, kind, name, caption=None):
    caption = f"../report/{caption or kind}.rst"
    return report(file, caption=caption, category=f"{kind.title()}s", labels={"name": name})


def experiments_with_free_names():
    """One that is named like a rule, ours or the user's, leaves the name to that rule."""
    taken = rule_names(Path(workflow.main_snakefile)) | rule_names(
        FABCN.scripts.parent / "Snakefile"
    )
    return [name for name in FABCN.experiments if name not in taken and not workflow.is_rule(name)]

# Reads config/config.yaml and the command line. A mistake stops the run here, before any job.
#
# FABCN is the plan (fabcn.pipeline.planning.workflow): the jobs that the config needs, given what
# is stored. No job reads the config. The plan writes each job's settings to a file, its order.

import gc
import shlex
import sys
from pathlib import Path

from fabcn.errors import once, plain_messages
from fabcn.pipeline.planning import packing as fabcn_packing
from fabcn.pipeline.planning.invocation import filled_in, our_keys, rule_names
from fabcn.pipeline.planning.workflow import Workflow
from fabcn.pipeline.report import page as fabcn_page
from fabcn.template import ROOT as FABCN_ROOT

gc.set_threshold(200_000, 100, 100)  # planning makes many objects, and next to no garbage

fabcn_warn = once(logger.warning)  # a module is read again for each `use rule`
with plain_messages(fabcn_warn):
    FABCN = Workflow(FabcnAdapter())
    if not FABCN.snakemake.is_on_node:
        for line in FABCN.check():
            once(logger.info)(f"Read {line}")

FABCN_GIVEN = config  # the report reads this one
if FABCN.snakemake.is_in_module:  # which must not change its parent's settings
    config = dict(config)
config.update(filled_in(config, FABCN.config))  # so that users' rules find every setting
FABCN_AS_READ = our_keys(config)  # to notice a later change, which would not apply
FABCN_GRAPHS = []  # --report-after-run builds a second one

# More jobs at once than processors only slow each other down. One more fills the gaps between jobs.
FABCN.snakemake.limit("processors", fabcn_packing.processors() + 1)


wildcard_constraints:
    experiment=FABCN.patterns()["experiment"],
    seeds=FABCN.patterns()["seeds"],


def planned(ask):
    """A function of the wildcards that asks the plan, and shows its messages plainly."""

    def answer(wildcards):
        with plain_messages(fabcn_warn):
            if FABCN.snakemake.graph not in FABCN_GRAPHS and not FABCN.snakemake.is_on_node:
                FABCN_GRAPHS.append(FABCN.snakemake.graph)
                fabcn_begin_graph()
            return ask(wildcards)

    return answer


def fabcn_begin_graph():
    if our_keys(config) != FABCN_AS_READ:
        fabcn_warn(
            "Warning: config that is set after `include:` does not apply; "
            "move `configfile:` above it"
        )
    if len(FABCN_GRAPHS) > 1:
        FABCN.look_again()
        FABCN_GIVEN["fabcn_report"] = fabcn_page.describe_results(FABCN, write=True)
    elif not FABCN.snakemake.executes:
        # Where no flag shows that a report is coming, as under a profile, its front page warns.
        if is_report := fabcn_page.is_asked_for(sys.argv):
            fabcn_page.refuse_stale(FABCN)
        FABCN_GIVEN["fabcn_report"] = fabcn_page.describe_results(FABCN, write=is_report)
    elif FABCN.snakemake.is_running:  # the logger plugin shows its progress and its closing words
        logger.info("Looking for stored results...", extra={"fabcn": FABCN})


def inputs_of(rule):
    return planned(lambda wildcards: FABCN.product_inputs(rule, list(wildcards)))


def script_of(rule):
    """The start of its command. Snakemake tracks no parameter that takes `output`."""
    return lambda wildcards, output: shlex.join([sys.executable, "-P", str(FABCN.script(rule))])


def command_of(rule):
    """For a result with a fixed name: its script, its order, and its outputs with their names."""

    def command(wildcards, output):
        order = planned(lambda w: FABCN.order(rule, list(w)))(wildcards)
        names = {str(file): name for name, file in output.items()}
        outputs = [f"{names.get(str(file), '')}={file}" for file in output]
        arguments = shlex.join(["--order", order, "--outputs", *outputs])
        return f"{script_of(rule)(wildcards, output)} {arguments}"

    command.script = FABCN.script(rule)  # by which the plan knows the rules that a user derives
    return command


def results_of(experiment):
    plots = FABCN.config.experiments[experiment].plots
    return [
        planned(lambda _: FABCN.channel_files(experiment)),  # which `fabcn.load` reads
        f"results/datasets/{experiment}.nc",
        f"results/figures/{experiment}.pdf",
        *(f"results/figures/{experiment}/{plot}.pdf" for plot in plots),
    ]


def wanted_checks():
    if FABCN.with_claims:
        yield "results/claims.md"
    if FABCN.products.to_cross_check:
        yield "results/tables/cross_check.csv"
    if FABCN.exists("sensitivity.md") and FABCN.has_variants:  # once asked for, it is kept current
        yield "results/sensitivity.md"


def dataset_memory_mb(wildcards):
    return fabcn_packing.dataset_memory_mb(FABCN.config.experiments[wildcards.experiment])


def in_report(file, kind, name, caption=None):
    caption = f"../report/{caption or kind}.rst"
    return report(file, caption=caption, category=f"{kind.title()}s", labels={"name": name})


def experiments_with_free_names():
    """One that is named like a rule, ours or the user's, leaves the name to that rule."""
    taken = rule_names(FABCN.snakemake.main_snakefile) | rule_names(FABCN_ROOT / "Snakefile")
    names = [name for name in FABCN.config.experiments if name not in taken]
    return [name for name in names if not FABCN.snakemake.has_rule(name)]

# Channel realisations -> solver jobs -> datasets -> figures, tables and claims.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/adapter.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/checks.smk"


report: "workflow/report/front_page.rst"


rule all:
    """Every experiment of the config, and the checks."""
    default_target: True
    input:
        [results_of(experiment) for experiment in FABCN.config.experiments],
        planned(lambda _: list(wanted_checks())),
        "results/summary.txt",
    localrule: True
    message:
        "Done"


rule prune:
    """Delete the intermediate files that the config no longer needs."""
    log:
        "results/logs/prune.log",
    localrule: True
    params:
        command=command_of("prune"),
    shell:
        "{params.command} --log {log:q}"


# Each experiment is a target too, as in `snakemake --cores 16 fig5_legacy_rate`.
for fabcn_experiment in experiments_with_free_names():

    rule:
        name:
            fabcn_experiment
        input:
            results_of(fabcn_experiment),
        localrule: True
        message:
            "Done"

# Channel realisations -> solver jobs -> datasets -> figures, tables and claims.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/pace.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/report.smk"


rule all:
    """Every experiment of the config, and the checks."""
    default_target: True
    input:
        [results_of(experiment) for experiment in FABCN.experiments],
        rules.claims.output if FABCN.with_claims else [],
        rules.cross_check.output if FABCN.to_cross_check else [],
        rules.summary.output,
        # Once it has been asked for, it is kept up to date.
        rules.sensitivity.output if FABCN.for_sensitivity and FABCN.sensitivity().exists else [],
    localrule: True
    message:
        "Done"


rule prune:
    """Delete the intermediate files that the config no longer needs."""
    log:
        "results/logs/prune.log",
    localrule: True
    params:
        results=FABCN.results,
        kept=lambda _: FABCN.intermediate_files(),
        methods=[planned.own.base for planned in FABCN.plan.methods.values() if planned.own],
    script:
        "scripts/prune.py"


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

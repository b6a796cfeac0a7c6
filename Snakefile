# Channel realisations -> solver jobs -> datasets -> figures, tables and claims.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        # Snakemake rebuilds a lost intermediate file only if a target asks for it.
        lambda _: intermediates(*EXPERIMENTS),
        expand(rules.dataset.output.dataset, experiment=EXPERIMENTS),
        expand(rules.figure.output, experiment=EXPERIMENTS),
        rules.claims.output if products.claimed else [],
        rules.cross_check.output if products.samples else [],
        rules.summary.output,
        # Once it has been asked for, it is kept up to date.
        rules.sensitivity.output
        if products.extra and Path(rules.sensitivity.output.page).exists()
        else [],
    localrule: True


rule prune:
    """Remove the intermediate files that the config no longer needs."""
    localrule: True
    run:
        print(prune(intermediates(*products.experiments)))


onsuccess:
    describe_results()  # for --report-after-run
    print(closing_words())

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
        lambda _: FABCN.solves(*FABCN.experiments),
        expand(rules.dataset.output.dataset, experiment=FABCN.experiments),
        expand(rules.figure.output, experiment=FABCN.experiments),
        [expand(rules.plot.output, experiment=name, plot=plot) for name, plot in PRODUCTS.plots],
        rules.claims.output if PRODUCTS.claimed else [],
        rules.cross_check.output if PRODUCTS.samples else [],
        rules.summary.output,
        # Once it has been asked for, it is kept up to date.
        rules.sensitivity.output if PRODUCTS.extra and Path(paths.SENSITIVITY_PAGE).exists() else [],
    localrule: True
    message:
        "Done"


rule prune:
    """Remove the intermediate files that the config no longer needs."""
    localrule: True
    run:
        print(prune(FABCN.plan))


onstart:
    announce_solves()


onsuccess:
    if touched := FABCN.accept_touched():
        logger.warning(
            f"Warning: marked as up to date, and not made again: {', '.join(touched)}"
        )
    if left := FABCN.left_out_of_date():
        logger.warning(f"Warning: not made in this run, and out of date: {', '.join(left)}")
    # For --report-after-run.
    config["fabcn_report"] = page.describe_results(PRODUCTS, write=True)
    logger.info(closing_words(PRODUCTS))

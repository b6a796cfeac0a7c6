# For each experiment: one dataset, and from it one figure and any plots, each with its tables.

FIGURE = paths.figure("{experiment}")
PLOT = paths.figure("{experiment}/{plot}")


def dataset_memory(wildcards):
    return cost.dataset_memory_mb(FABCN.config.experiments[wildcards.experiment])


def in_report(file, kind, name):
    return report(
        file, caption=f"../report/{kind}.rst", category=f"{kind.title()}s", labels={"name": name}
    )


rule dataset:
    input:
        lambda w: FABCN.solves(w.experiment),
        job=job_of(PRODUCTS.dataset),
    output:
        dataset=paths.dataset("{experiment}"),
        stamp=paths.stamp("dataset/{experiment}"),
    log:
        "results/logs/dataset/{experiment}.log",
    localrule: True
    resources:
        mem_mb=dataset_memory,
        runtime=30,
    message:
        "Gathering {wildcards.experiment}"
    shell:
        MAKE_PRODUCT


rule figure:
    input:
        dataset=rules.dataset.output.dataset,
        job=job_of(PRODUCTS.figure),
    output:
        table=in_report(FIGURE.table, "table", "{experiment}"),
        wide=FIGURE.wide,
        pdf=FIGURE.pdf,
        png=in_report(FIGURE.png, "figure", "{experiment}"),
        section=FIGURE.section,
        stamp=paths.stamp("figure/{experiment}"),
    log:
        "results/logs/figure/{experiment}.log",
    localrule: True
    resources:
        mem_mb=dataset_memory,
        runtime=30,
    message:
        "Drawing {wildcards.experiment}"
    shell:
        MAKE_PRODUCT


rule plot:
    input:
        dataset=rules.dataset.output.dataset,
        job=job_of(PRODUCTS.figure),
    output:
        table=in_report(PLOT.table, "table", "{experiment}/{plot}"),
        wide=PLOT.wide,
        pdf=PLOT.pdf,
        png=in_report(PLOT.png, "figure", "{experiment}/{plot}"),
        section=PLOT.section,
        stamp=paths.stamp("plot/{experiment}/{plot}"),
    log:
        "results/logs/plot/{experiment}/{plot}.log",
    wildcard_constraints:
        plot=FABCN.patterns()["plot"],
    localrule: True
    resources:
        mem_mb=dataset_memory,
        runtime=30,
    message:
        "Drawing {wildcards.experiment}/{wildcards.plot}"
    shell:
        MAKE_PRODUCT


rule summary:
    input:
        expand(rules.dataset.output.dataset, experiment=FABCN.experiments),
        job=job_of(PRODUCTS.summary),
    output:
        text=paths.SUMMARY,
        stamp=paths.stamp("summary"),
    log:
        "results/logs/summary.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    message:
        "Counting the solves"
    shell:
        MAKE_PRODUCT

# For each experiment: one dataset, and from it one figure and any plots, each with its tables.


rule dataset:
    """Gather an experiment's solves into one labelled dataset."""
    input:
        inputs_of("dataset"),
    output:
        dataset="results/datasets/{experiment}.nc",
    log:
        "results/logs/dataset/{experiment}.log",
    benchmark:
        "results/benchmarks/dataset/{experiment}.tsv"
    priority: 1  # so that none is left to run alone at the end
    localrule: True
    resources:
        mem_mb=dataset_memory_mb,
        runtime=30,
        processors=1,
    params:
        command=command_of("dataset"),
    message:
        "Gathering {wildcards.experiment}"
    shell:
        "{params.command} --log {log:q}"


rule figure:
    """Draw an experiment's own figure, and save its numbers."""
    input:
        inputs_of("figure"),
    output:
        pdf="results/figures/{experiment}.pdf",
        png=in_report("results/figures/{experiment}.png", "figure", "{experiment}"),
        table=in_report("results/tables/{experiment}.csv", "table", "{experiment}"),
        wide="results/tables/{experiment}.wide.csv",  # a column for each line, for pgfplots
        section="results/.report/figures/{experiment}.html",  # of the report's front page
    log:
        "results/logs/figure/{experiment}.log",
    benchmark:
        "results/benchmarks/figure/{experiment}.tsv"
    priority: 1
    localrule: True
    resources:
        mem_mb=dataset_memory_mb,
        runtime=30,
        processors=1,
    params:
        command=command_of("figure"),
    message:
        "Drawing {wildcards.experiment}"
    shell:
        "{params.command} --log {log:q}"


rule plot:
    """Draw one of an experiment's `plots`, and save its numbers."""
    input:
        inputs_of("plot"),
    output:
        pdf="results/figures/{experiment}/{plot}.pdf",
        png=in_report("results/figures/{experiment}/{plot}.png", "figure", "{experiment}/{plot}"),
        table=in_report("results/tables/{experiment}/{plot}.csv", "table", "{experiment}/{plot}"),
        wide="results/tables/{experiment}/{plot}.wide.csv",
        section="results/.report/figures/{experiment}/{plot}.html",
    log:
        "results/logs/plot/{experiment}/{plot}.log",
    benchmark:
        "results/benchmarks/plot/{experiment}/{plot}.tsv"
    wildcard_constraints:
        plot=FABCN.patterns()["plot"],
    priority: 1
    localrule: True
    resources:
        mem_mb=dataset_memory_mb,
        runtime=30,
        processors=1,
    params:
        command=command_of("plot"),
    message:
        "Drawing {wildcards.experiment}/{wildcards.plot}"
    shell:
        "{params.command} --log {log:q}"


rule summary:
    """Count the solves of each status, over all experiments."""
    input:
        inputs_of("summary"),
    output:
        text="results/summary.txt",
    log:
        "results/logs/summary.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        command=command_of("summary"),
    message:
        "Counting the solves"
    shell:
        "{params.command} --log {log:q}"

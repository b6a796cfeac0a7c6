# One dataset, and one figure with its table, for each experiment.


def dataset_memory(wildcards):
    experiment = settings.experiments[wildcards.experiment]
    return 500 + experiment.size * experiment.seeds * len(experiment.schemes) // 1000


rule dataset:
    input:
        lambda w: solves(w.experiment),
    output:
        dataset="results/datasets/{experiment}.nc",
        stamp=f"{STAMPS}/dataset/{{experiment}}",
    log:
        "results/logs/dataset/{experiment}.log",
    localrule: True
    resources:
        mem_mb=dataset_memory,
        runtime=30,
    params:
        job=product(products.dataset),
    shell:
        script("dataset", "{output.dataset:q}")


rule figure:
    input:
        dataset=rules.dataset.output.dataset,
        # Some figures show allocations, which stay in the intermediate files.
        intermediates=lambda w: intermediates(w.experiment),
    output:
        table=report(
            "results/tables/{experiment}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels={"experiment": "{experiment}"},
        ),
        pdf="results/figures/{experiment}.pdf",
        png=report(
            "results/figures/{experiment}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"experiment": "{experiment}"},
        ),
        stamp=f"{STAMPS}/figure/{{experiment}}",
    log:
        "results/logs/figure/{experiment}.log",
    localrule: True
    resources:
        mem_mb=dataset_memory,
        runtime=30,
    params:
        job=product(products.figure),
    shell:
        script("figure", "{input.dataset:q} {output.table:q} {output.pdf:q} {output.png:q}")


rule summary:
    input:
        expand(rules.dataset.output.dataset, experiment=EXPERIMENTS),
    output:
        text="results/summary.txt",
        stamp=f"{STAMPS}/summary",
    log:
        "results/logs/summary.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        job=product(products.summary),
    shell:
        script("summary", "{output.text:q} {input:q}")

# Checks of the paper, and of our own solvers.


rule claims:
    input:
        datasets=expand(rules.dataset.output.dataset, experiment=products.claimed),
        intermediates=lambda _: intermediates(*products.claimed),
    output:
        page="results/claims.md",
        table=report(
            "results/tables/claims.csv",
            caption="../report/claims.rst",
            category="Tables",
            labels={"experiment": "claims"},
        ),
        section=f"{STAMPS}/claims.rst",
        stamp=f"{STAMPS}/claims",
    log:
        "results/logs/claims.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        job=product(products.claims),
    shell:
        script("claims", "{output.page:q} {output.table:q} {output.section:q} {input.datasets:q}")


rule sensitivity:
    """The headline claims under each convention that the paper leaves open."""
    input:
        lambda _: solves(*products.extra),
    output:
        page="results/sensitivity.md",
        table="results/tables/sensitivity.csv",
        stamp=f"{STAMPS}/sensitivity",
    log:
        "results/logs/sensitivity.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        job=product(products.sensitivity),
    shell:
        script("sensitivity", "{output.page:q} {output.table:q}")


rule cross_check:
    input:
        lambda _: prerequisites([KERNEL], done=is_current(products.cross_check())),
    output:
        table=report(
            "results/tables/cross_check.csv",
            caption="../report/cross_check.rst",
            category="Tables",
            labels={"experiment": "cross_check"},
        ),
        stamp=f"{STAMPS}/cross_check",
    log:
        "results/logs/cross_check.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        job=product(products.cross_check),
    shell:
        script("cross_check", "{output.table:q}")

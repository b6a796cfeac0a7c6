"""Checks of the paper, and of our own solvers."""


rule claims:
    localrule: True
    input:
        datasets=expand(rules.dataset.output.dataset, experiment=products.claimed),
        intermediates=intermediates(*products.claimed),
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
    params:
        job=product(products.claims),
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        script("claims", "{output.page:q} {output.table:q} {output.section:q} {input.datasets:q}")


rule sensitivity:
    """The headline claims under each convention that the paper leaves open."""
    localrule: True
    input:
        solves(*products.extra),
    output:
        page="results/sensitivity.md",
        table="results/tables/sensitivity.csv",
        stamp=f"{STAMPS}/sensitivity",
    log:
        "results/logs/sensitivity.log",
    params:
        job=product(products.sensitivity),
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        script("sensitivity", "{output.page:q} {output.table:q}")


rule cross_check:
    localrule: True
    input:
        lambda _: [] if is_current(products.cross_check()) else ancient(KERNEL),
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
    params:
        job=product(products.cross_check),
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        script("cross_check", "{output.table:q}")

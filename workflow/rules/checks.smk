# Checks of the paper, and of our own solvers.


rule claims:
    input:
        datasets=expand(rules.dataset.output.dataset, experiment=PRODUCTS.claimed),
        job=job_of(PRODUCTS.claims),
    output:
        page=paths.CLAIMS_PAGE,
        table=report(
            paths.CLAIMS_TABLE,
            caption="../report/claims.rst",
            category="Tables",
            labels={"name": "claims"},
        ),
        section=paths.CLAIMS_SECTION,
        stamp=paths.stamp("claims"),
    log:
        "results/logs/claims.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    message:
        "Judging the paper's claims"
    shell:
        MAKE_PRODUCT


rule sensitivity:
    """The headline claims under each convention that the paper leaves open."""
    input:
        lambda _: FABCN.solves(*PRODUCTS.extra),
        job=job_of(PRODUCTS.sensitivity),
    output:
        page=paths.SENSITIVITY_PAGE,
        table=paths.SENSITIVITY_TABLE,
        stamp=paths.stamp("sensitivity"),
    log:
        "results/logs/sensitivity.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    message:
        "Judging the headline claims under other conventions"
    shell:
        MAKE_PRODUCT


rule cross_check:
    input:
        FABCN.kernel,
        job=job_of(PRODUCTS.cross_check),
    output:
        table=report(
            paths.CROSS_CHECK,
            caption="../report/cross_check.rst",
            category="Tables",
            labels={"name": "cross_check"},
        ),
        stamp=paths.stamp("cross_check"),
    log:
        "results/logs/cross_check.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    message:
        "Comparing the two back ends"
    shell:
        MAKE_PRODUCT

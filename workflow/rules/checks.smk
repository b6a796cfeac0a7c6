# Checks of the paper, and of our own solvers.


rule claims:
    """Hold the paper's statements against our datasets."""
    input:
        datasets=expand(rules.dataset.output.dataset, experiment=FABCN.with_claims),
        settings=settings_of(FABCN.claims),
    output:
        page="results/claims.md",
        table=in_report("results/tables/claims.csv", "table", "claims", caption="claims"),
        section="results/.report/claims.rst",
    log:
        "results/logs/claims.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    message:
        "Judging the paper's claims"
    script:
        "../../scripts/claims.py"


rule sensitivity:
    """Judge the headline claims under each convention that the paper leaves open."""
    input:
        solves=lambda _: solves_of(*FABCN.for_sensitivity),
        settings=settings_of(FABCN.sensitivity),
    output:
        page="results/sensitivity.md",
        table="results/tables/sensitivity.csv",
    log:
        "results/logs/sensitivity.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        notes=FABCN.notes.folder,
    message:
        "Judging the headline claims under other conventions"
    script:
        "../../scripts/sensitivity.py"


rule cross_check:
    """Solve the same convex programs with the native kernel and with CVXPY."""
    input:
        settings=settings_of(FABCN.cross_check),
    output:
        table=in_report("results/tables/cross_check.csv", "table", "cross_check", "cross_check"),
    log:
        "results/logs/cross_check.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    message:
        "Comparing the two back ends"
    script:
        "../../scripts/cross_check.py"

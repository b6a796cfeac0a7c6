# Checks of the paper, of our own solvers, and of the solves of users' functions.


rule claims:
    """Hold the paper's statements against our datasets."""
    input:
        inputs_of("claims"),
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
    params:
        command=command_of("claims"),
    message:
        "Judging the paper's claims"
    shell:
        "{params.command} --log {log:q}"


rule sensitivity:
    """Judge the headline claims under each convention that the paper leaves open."""
    input:
        inputs_of("sensitivity"),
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
        command=command_of("sensitivity"),
    message:
        "Judging the headline claims under other conventions"
    shell:
        "{params.command} --log {log:q}"


rule cross_check:
    """Solve the same convex programs with the native kernel and with CVXPY."""
    input:
        inputs_of("cross_check"),
    output:
        table=in_report("results/tables/cross_check.csv", "table", "cross_check", "cross_check"),
    log:
        "results/logs/cross_check.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=command_of("cross_check"),
    message:
        "Comparing the two back ends"
    shell:
        "{params.command} --log {log:q}"


rule recheck:
    """Solve one stored seed of each of your functions again, and fail if a number differs."""
    input:
        inputs_of("recheck"),
    log:
        "results/logs/recheck.log",
    localrule: True
    params:
        command=command_of("recheck"),
    message:
        "Solving a stored seed of each of your functions again"
    shell:
        "{params.command} --log {log:q}"

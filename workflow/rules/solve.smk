# The fan-out. A point is one network of a sweep, and a method is a scheme with its options and its
# back end. The plan orders solver jobs only for the points, methods and seeds that are not stored.


rule channels:
    """Draw a block of channel realisations."""
    output:
        "results/channels/{source}/{seeds}.npz",
    log:
        "results/logs/channels/{source}/{seeds}.log",
    wildcard_constraints:
        source=FABCN.patterns()["key"],
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        script=script_of("channels"),
        source=lambda w, output: FABCN.source_settings(w.source),
    message:
        "Drawing channels, seeds {wildcards.seeds}"
    shell:
        "{params.script} --source {params.source:q} --seeds {wildcards.seeds}"
        " --output {output:q} --log {log:q}"


rule compile:
    """Compile the solver's kernel once, before the jobs that would all wait for it."""
    output:
        touch("results/.kernel"),
    log:
        "results/logs/compile.log",
    priority: 2
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        script=script_of("compile"),
        kernel=lambda _: FABCN.kernel_key,  # so that it runs again when the kernel's code changes
    message:
        "Compiling the kernel, unless this machine has it"
    shell:
        "{params.script} --log {log:q}"


rule solve:
    """Solve one grid point or several, on their seeds, with each scheme that is not stored yet."""
    input:
        unpack(planned(lambda w: FABCN.solver_inputs(w.job))),  # `order`, `channels` and `kernel`
    output:
        "results/solves/{job}.npz",
    log:
        "results/logs/solves/{job}.log",
    benchmark:
        "results/benchmarks/solves/{job}.tsv"
    wildcard_constraints:
        job=FABCN.patterns()["key"],
    resources:
        mem_mb=lambda w, attempt: attempt * fabcn_packing.memory_mb(FABCN.solver_job(w.job)),
        runtime=lambda w, attempt: attempt**2 * fabcn_packing.minutes(FABCN.solver_job(w.job)),
        processors=lambda _: 0 if FABCN.snakemake.is_on_cluster else 1,
    params:
        script=script_of("solve"),
        title=lambda w, output: FABCN.solver_job(w.job).title,
    message:
        "Solving {params.title}"
    shell:
        "{params.script} --order {input.order:q} --channels {input.channels:q}"
        " --output {output:q} --log {log:q}"

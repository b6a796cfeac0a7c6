# The fan-out. A file's name says all that determines it, so one that exists is never stale.


def solver_inputs(wildcards):
    with plain_messages(logger.warning):
        return FABCN.solver_inputs(wildcards)


def batch_of(wildcards):
    return f"batch_of_{cost.batch_size(FABCN.solver_job(wildcards))}"


rule channels:
    output:
        "results/channels/{source}/{seeds}.npz",
    log:
        "results/logs/channels/{source}/{seeds}.log",
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        job=lambda w: FABCN.channel_job_file(w),
    message:
        "Drawing channels, seeds {wildcards.seeds}"
    shell:
        RUN_JOB


rule compile:
    """Compile the kernel once, before the jobs that would all wait for it."""
    output:
        touch(FABCN.kernel),
    log:
        "results/logs/compile.log",
    priority: 1
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        job=lambda _: FABCN.compile_job_file(),
    message:
        "Compiling the kernel, unless this machine has it"
    shell:
        RUN_JOB


rule solve:
    input:
        solver_inputs,
    output:
        "results/solves/{point}/{methods}_{seeds}.npz",
    log:
        "results/logs/solves/{point}/{methods}_{seeds}.log",
    wildcard_constraints:
        methods=FABCN.patterns()["methods"],
    group:
        batch_of
    resources:
        mem_mb=lambda w, attempt: attempt * cost.memory_mb(FABCN.solver_job(w)),
        runtime=lambda w, attempt: attempt**2 * cost.minutes(FABCN.solver_job(w)),
    params:
        job=lambda w: FABCN.solver_job_file(w),
        # A parameter that asks for the output is no trigger, so renaming a scheme repeats nothing.
        work=lambda w, output: FABCN.solver_message(w),
    message:
        "Solving {params.work}"
    shell:
        RUN_JOB

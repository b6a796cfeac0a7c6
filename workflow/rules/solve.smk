# The fan-out. A file's name says all that determines it, so one that exists is never stale.

from fabcn.pipeline.cost import batch_size, memory_mb, minutes

SOURCES = {point.channel_key: point.supply.source for point in plan.points.values()}
KERNEL = str(STAMPS / f"kernel-{identity.code_digest('fabcn.solvers.backends.native')}")
METHOD = "(?:" + "|".join(plan.methods) + ")"


def block_of(wildcards):
    return Block(wildcards.point, tuple(wildcards.methods.split("-")), parse_span(wildcards.seeds))


def batch_of(wildcards):
    return f"batch_of_{batch_size(plan, block_of(wildcards))}"


def prerequisites(files, done):
    """Inputs for which neither a new time nor a rebuild repeats a job that is done."""
    return [ancient(file) for file in files if Path(file).exists() or not done]


def solver_inputs(wildcards):
    block = block_of(wildcards)
    native = any(plan.methods[key].backend == "native" for key in block.methods)
    return prerequisites([channels_of(block), *[KERNEL] * native], done=block.path().exists())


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
        job=lambda w: json.dumps(
            {"channels": w.source, "source": SOURCES[w.source], "seeds": w.seeds}
        ),
    shell:
        script("channels")


rule compile:
    """Compile the kernel once, before the jobs that would all wait for it."""
    output:
        touch(KERNEL),
    log:
        "results/logs/compile.log",
    priority: 1
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        python=sys.executable,
    shell:
        "{params.python:q} -P -c 'import fabcn.solvers.backends.native' > {log:q} 2>&1"


rule solve:
    input:
        solver_inputs,
    output:
        "results/solves/{point}/{methods}_{seeds}.npz",
    log:
        "results/logs/solves/{point}/{methods}_{seeds}.log",
    wildcard_constraints:
        # A stored block that also holds a method of another config is a plain input file.
        methods=f"{METHOD}(?:-{METHOD})*",
    group:
        batch_of
    resources:
        mem_mb=lambda w, attempt: attempt * memory_mb(plan, block_of(w)),
        runtime=lambda w, attempt: attempt**2 * minutes(plan, block_of(w)),
    params:
        job=lambda w: json.dumps(plan.solver_job(block_of(w))),
    shell:
        script("solve")

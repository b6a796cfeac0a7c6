# The fan-out. A file's name is made of keys for all that determines it, so it is never stale.
# These rules use `shell:`, since under `script:` touching a script would repeat every solve.
#
# A point is one network of a sweep. A method is a scheme with its options and its back end. The
# plan asks only for the files whose methods and seeds are not stored yet. `notes` is a folder
# that records which files a user's own code opened, so that an edit to one changes the keys.

from fabcn.pipeline.planning import resources as fabcn_resources


rule channels:
    """Draw a block of channel realisations."""
    output:
        "results/channels/{source}/{seeds}.npz",
    log:
        "results/logs/channels/{source}/{seeds}.log",
    wildcard_constraints:
        source="|".join(FABCN.plan.sources),
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        python=untracked(sys.executable),
        script=untracked(FABCN.scripts / "channels.py"),
        source=untracked(lambda w: FABCN.settings_file("sources", w.source)),
    message:
        "Drawing channels, seeds {wildcards.seeds}"
    shell:
        "{params.python:q} -P {params.script:q} --source {params.source:q}"
        " --seeds {wildcards.seeds} --output {output:q} --log {log:q}"


rule compile:
    """Compile the solver's kernel once, before the jobs that would all wait for it."""
    output:
        touch(f"results/.kernel-{FABCN.kernel}"),
    log:
        "results/logs/compile.log",
    priority: 2
    localrule: True
    resources:
        mem_mb=500,
        runtime=10,
    params:
        python=untracked(sys.executable),
        script=untracked(FABCN.scripts / "compile.py"),
    message:
        "Compiling the kernel, unless this machine has it"
    shell:
        "{params.python:q} -P {params.script:q} --log {log:q}"


rule solve:
    """Solve one grid point on a block of seeds, with each scheme that is not stored yet."""
    input:
        unpack(solver_inputs),  # `channels`, and `kernel` for the native back end
    output:
        "results/solves/{point}/{methods}_{seeds}.npz",
    log:
        "results/logs/solves/{point}/{methods}_{seeds}.log",
    benchmark:
        "results/benchmarks/solves/{point}/{methods}_{seeds}.tsv"
    wildcard_constraints:
        point=FABCN.patterns()["key"],
        methods=FABCN.patterns()["methods"],
    group:  # on a cluster, profiles/slurm puts this many into one submission
        lambda w: f"batch_of_{fabcn_resources.batch_size(FABCN.solver_job(w))}"
    resources:
        mem_mb=lambda w, attempt: attempt * fabcn_resources.memory_mb(FABCN.solver_job(w)),
        runtime=lambda w, attempt: attempt**2 * fabcn_resources.minutes(FABCN.solver_job(w)),
        processors=lambda _: 0 if workflow.non_local_exec or workflow.remote_exec else 1,
    params:
        python=untracked(sys.executable),
        script=untracked(FABCN.scripts / "solve.py"),
        point=untracked(lambda w: FABCN.settings_file("points", w.point)),
        methods=untracked(FABCN.method_files),
        notes=untracked(FABCN.notes.folder),
        work=untracked(FABCN.solver_message),
    message:
        "Solving {params.work}"
    shell:
        "{params.python:q} -P {params.script:q} --point {params.point:q}"
        " --methods {params.methods:q} --seeds {wildcards.seeds} --channels {input.channels:q}"
        " --notes {params.notes:q} --output {output:q} --log {log:q}"

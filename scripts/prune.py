"""Delete the solves and channels that the config no longer needs."""

from pathlib import Path

from fabcn.pipeline.job import Job, logged
from fabcn.pipeline.storage.prune import prune

snakemake: Job

with logged(snakemake.log[0]) as screen:
    kept = [Path(file) for file in snakemake.params.kept]
    print(prune(Path(snakemake.params.results), kept, snakemake.params.methods), file=screen)

# snakemake --profile profiles/slurm. fabcn's docs/clusters.md says what to set for your site.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
retries: 2 # each try asks for more memory and time

# default-resources:
#   slurm_account: my_project
#   slurm_partition: short

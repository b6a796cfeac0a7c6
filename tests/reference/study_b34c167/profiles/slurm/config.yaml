# snakemake --profile profiles/slurm. fabcn's docs/clusters.md says what to set for your site.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
retries: 2 # each try asks for more memory and time

# default-resources:
#   slurm_account: my_project
#   slurm_partition: short

# A batch runs its jobs one after another, so it gets one core, and the sum of their times.
cores: 1
group-components:
  - batch_of_3=3
  - batch_of_10=10
  - batch_of_30=30
  - batch_of_100=100

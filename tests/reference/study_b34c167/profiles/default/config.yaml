# Snakemake applies this profile by itself. fabcn's docs/re-runs.md gives the reasons.
logger: fabcn
rerun-incomplete: true
scheduler: greedy
show-failed-logs: true

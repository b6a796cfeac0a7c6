"""What plans a run: from a call of Snakemake to the jobs that are missing."""

"""The front page of `snakemake --report`."""

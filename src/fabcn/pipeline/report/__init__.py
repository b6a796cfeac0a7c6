"""What a run says: its closing words, and the front page of `snakemake --report`."""

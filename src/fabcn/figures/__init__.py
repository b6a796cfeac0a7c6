"""The figures. Each draws one table from `study.analysis`, and nothing else."""

"""From a dataset to tables: metrics, statistics and independent checks."""

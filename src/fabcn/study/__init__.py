"""A study: its config, grid, result files and statistics."""

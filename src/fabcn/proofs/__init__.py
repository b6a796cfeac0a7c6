"""Proof files: a search that finds them, and a checker that trusts nothing of fabcn."""

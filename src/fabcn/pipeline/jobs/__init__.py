"""The workflow's jobs. Each holds all that it needs, so that it never reads the config.

A job imports its heavy libraries as it runs, since the planner imports all of these.
"""

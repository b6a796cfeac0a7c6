"""Plots of any metric: a module for each `kind` of `config.plot.Plot`.

Each has `tabulate(results, measured)`, `widen(table, view)` and `draw(table, view)`.
"""

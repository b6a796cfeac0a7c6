"""From datasets to findings: statistics, tables, the paper's claims, and independent checks."""

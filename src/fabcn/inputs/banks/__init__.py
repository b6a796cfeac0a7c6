"""Measured responses that links are drawn from. Start at `responses`."""

"""Readers for the files that users bring: realisations, delay profiles and measured responses."""

"""A harvester's measured output against its input. Start at `curve`."""

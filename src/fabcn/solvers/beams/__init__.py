"""The search when the beams are chosen too. docs/beams.md has the proof."""

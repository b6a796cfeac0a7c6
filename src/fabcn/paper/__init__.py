"""The values that the paper prints, our verdicts on them, and their sensitivity."""

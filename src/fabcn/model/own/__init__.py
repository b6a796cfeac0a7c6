"""A user's own constraints and objective: from Python functions to rows of plain data."""

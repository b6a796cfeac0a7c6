"""The certified search: relaxations, their bounds, and the branch and bound."""

"""Step 3: each scheme solves each problem, and the solutions become records."""

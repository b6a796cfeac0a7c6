"""From tables to pictures: the `kinds` of an experiment's figure, and the `plots` of any metric."""

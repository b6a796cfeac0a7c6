"""Step 1: an experiment's settings become a grid of networks, and are checked."""

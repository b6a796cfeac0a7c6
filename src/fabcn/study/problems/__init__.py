"""Step 2: a network and a seed give a problem, as it is and as a scheme believes it."""

"""What the workflow adds to a study: keys, stored blocks, the plan and its jobs."""

"""The typed settings, and how they are read from what people write."""

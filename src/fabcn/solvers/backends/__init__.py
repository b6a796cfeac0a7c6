"""The back ends, which solve convex programs."""

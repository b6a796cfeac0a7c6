"""What stores a result, and reads it back."""

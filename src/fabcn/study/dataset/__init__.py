"""Step 4: the records become a labelled dataset, which can be read back."""

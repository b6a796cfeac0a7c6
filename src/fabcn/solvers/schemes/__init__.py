"""The schemes: one file for each, and the catalogue that lists them."""

"""Where channel realisations come from. Each kind of source is one class, in a file of its own."""

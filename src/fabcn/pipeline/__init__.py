"""What the workflow adds to a study: it names results, stores them, plans them and reports them."""

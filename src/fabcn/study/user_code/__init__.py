"""Users' own functions: how their files are checked and imported, and how their state is reset."""

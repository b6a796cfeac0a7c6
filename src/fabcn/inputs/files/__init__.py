"""Any file, as named arrays (`arrays.read_arrays`) or as a table (`table_search.read_table`)."""

"""What tells whether a stored result is still true, beyond the keys of `fabcn.study.keys`."""

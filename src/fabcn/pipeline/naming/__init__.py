"""What names a result, beyond the keys of `fabcn.study.keys`."""

"""An experiment in four steps: `scenarios` -> `problems` -> `solutions` -> `dataset`."""

"""When the kernel stops, and when its answer counts."""

TARGET_ERROR = 1e-8  # relative: the duality gap, and ten times any violation
ACCEPTED_ERROR = 1e-6  # where rounding keeps it from the target
REFUTED = -1.0  # in place of an error, where the multipliers show that no point is feasible
MAX_ITERATIONS = 150
CAUTIONS = (0.01, 0.1, 0.4)  # a stalled solve is retried from further out, with shorter steps

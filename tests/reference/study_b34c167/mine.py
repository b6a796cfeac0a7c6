import fabcn


def either(problem):
    """Half duplex on some realisations, and full duplex on the others."""
    is_strong = problem.backscatter_gain[0, 0] > problem.backscatter_gain[0].mean()
    return fabcn.solve(problem, "half_duplex_bcd" if is_strong else "equal")


def cap(problem, x, watts=1.0):
    return x.time @ x.power.sum(axis=1) <= watts

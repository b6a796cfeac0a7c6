"""A constraint of one's own: a radar shares the band, and must hear little of the network."""


def radar(problem, x, rng, limit=2.0):
    """It hears the access point and the devices' reflections, through fading of its own."""
    direct = 1e-8 * rng.exponential(size=problem.subcarriers)
    via_device = 1e-5 * rng.exponential(size=problem.subcarriers)
    watts = x.power @ direct + x.reflected_power @ via_device  # in each slot
    return {"radar": 1e9 * (x.time @ watts) <= limit}  # in nW, on average over the frame

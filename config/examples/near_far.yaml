# The second device moves away. Max-min fairness makes the first one pay for it.
experiments:
  near_far:
    schemes: [optimal, bcd, equal, half_duplex_optimal]
    sweep:
      device_distances: [[2.5, 2.5], [2.5, 3.5], [2.5, 4.5], [2.5, 6], [2.5, 8], [2.5, 10]]

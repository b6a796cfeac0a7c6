# What does each element of a reconfigurable surface buy? See surface.py.
seeds: 20
experiments:
  surface:
    scenario: {channel_function: surface.py:surface, min_legacy_rate: 2}
    schemes:
      - {use: surface.py:aligned, model: surface.py:with_surface, label: With the surface}
      - {use: optimal, label: Optimum without it}
    sweep:
      surface.elements: [0, 16, 64]
    keep: [decision]
    metrics:
      - {use: rate_outage, options: {below: 0.035}, label: Outage below 0.035 nat/s/Hz}
    plots:
      outage: {y: rate_outage}

# What does reflecting at once buy over the best way of taking turns? See noma.py.
seeds: 10
experiments:
  noma:
    scenario: {min_legacy_rate: 2, peak_power: 0.15625 W}
    schemes:
      - {use: noma.py:noma, model: noma.py:at_once, label: All at once}
      - {use: optimal, label: Optimum of taking turns}
    sweep:
      devices: [1, 2, 3]

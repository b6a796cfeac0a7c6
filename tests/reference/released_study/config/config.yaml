seeds: 3
scenario:
  subcarriers: 8
  min_energy: 5 uJ
experiments:
  old:
    schemes: [bcd, half_duplex_optimal, mine.py:either]
    sweep:
      min_legacy_rate: [1, 4.5]
      device_distances: [[2.5, 4], [2, 3, 4]]

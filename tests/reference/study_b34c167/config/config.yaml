seeds: 2
scenario:
  subcarriers: 8
  min_energy: 5 uJ
experiments:
  own:
    schemes: [optimal, half_duplex_optimal, mine.py:either]
    scenario: {constraints: mine.py:cap}
    sweep:
      cap.watts: [0.4, 0.8]
  kept:
    schemes: [optimal]
    scenario: {antennas: 2, objective: min_power, min_device_rate: 0.01, legacy_users: 2}
    keep: [power, channels, history, prices, slack]

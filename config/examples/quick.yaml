# A few points of Figure 5, in seconds.
seeds: 10
experiments:
  quick:
    schemes: [bcd, equal, half_duplex_bcd, optimal]
    sweep:
      min_legacy_rate: [1, 2, 3]

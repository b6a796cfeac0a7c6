# More devices share the frame. They alternate between 2.5 m and 4 m.
experiments:
  device_count:
    schemes: [optimal, bcd, equal_full_power, half_duplex_optimal]
    scenario:
      peak_power: 0.15625 W # as for two devices; a ratio to P_ave would shrink with their number
      min_energy: 2 uJ
    sweep:
      devices: {from: 1, to: 16, factor: 2}

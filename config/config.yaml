# The paper's experiments. config/README.md lists every key; the defaults are the paper's settings.
# To change one for all experiments, add it here, as in
#
#   seeds: 1000
#   scenario:
#     min_energy: 5 uJ

experiments:
  fig3_single_device:
    figure: power
    schemes: [single_device]
    scenario:
      devices: 1
      device_distances: 4 m
      subcarriers: 16
      cyclic_prefix: 8
      forward_taps: 2
      backward_taps: 2
      interference_taps: 4
      legacy_taps: 4
      noise_power: -60 dBm
      min_legacy_rate: 2
    sweep:
      peak_power_ratio: [5, 10]

  fig4_region:
    figure: region
    schemes: [bcd, optimal]
    scenario: {devices: 2}
    sweep:
      snr_db: [10, 15, 20]
      profile: {from: 0, to: 1, step: 0.1}

  fig5_legacy_rate:
    schemes: &compared [bcd, equal, half_duplex_bcd, optimal, half_duplex_optimal]
    sweep:
      snr_db: [10, 15, 20]
      min_legacy_rate: {from: 0.5, to: 5, step: 0.5}

  fig6_energy:
    schemes: *compared
    sweep:
      min_energy: [5 uJ, 10 uJ, 20 uJ]
      snr_db: {from: 0, to: 30, step: 5}

  fig7_peak_power:
    schemes: *compared
    sweep:
      peak_power_ratio: [5, 10, 20]
      snr_db: {from: 0, to: 30, step: 5}

  fig8_convergence:
    figure: convergence
    schemes: [bcd, exhaustive, optimal]
    scenario: {devices: 2}

  # What the paper could not show.

  optimality_gap:
    figure: gap
    schemes: [bcd, half_duplex_bcd, optimal, half_duplex_optimal]
    sweep:
      min_legacy_rate: [1, 2, 3]

  fair_gains:
    figure: gains
    schemes: [bcd, equal, half_duplex_bcd, optimal, half_duplex_optimal, equal_full_power]
    sweep:
      min_legacy_rate: {from: 0.5, to: 3, step: 0.5}

  waveform:
    figure: waveform
    schemes: [optimal, bcd, equal]
    seeds: 10

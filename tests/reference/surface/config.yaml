# Every kind of figure, as small as it can be. Every release runs it.
seeds: 2
experiments:
  fig8_convergence:
    figure: convergence
    schemes: [bcd, exhaustive, optimal]
    scenario: {devices: 2}
  sweep:
    schemes: [bcd, half_duplex_optimal]
    sweep: {snr_db: [10, 20], min_legacy_rate: [1, 2]}
  power:
    figure: power
    schemes: [single_device]
    scenario: {devices: 1, device_distances: 4 m}
  region:
    figure: region
    schemes: [optimal]
    scenario: {devices: 2}
    sweep: {profile: [0.2, 0.8]}
  gap:
    figure: gap
    schemes: [bcd, optimal]
  gains:
    figure: gains
    schemes: [bcd, equal, half_duplex_bcd]
  waveform:
    figure: waveform
    schemes: [optimal]

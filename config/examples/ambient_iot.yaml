# Battery-free sensors in a factory hall, at 900 MHz. How far from the access point can they be?
experiments:
  ambient_iot:
    schemes: [optimal, bcd, half_duplex_optimal]
    scenario:
      path_loss: factory_los
      carrier_frequency: 900 MHz
      shadowing: true
      bandwidth: 960 kHz # 64 subcarriers, 15 kHz apart
      total_power: 33 dBm
      antenna_gain: 6 dBi
      reflection_loss: 6 dB
      noise_figure: 5 dB
      devices: 2
      efficiency: 30 %
      min_energy: 1 uJ # in each frame of 1 s, so 1 uW
      legacy_distance: 30 m
      device_legacy_distances: 30 m
      rate_unit: bit/s
      min_legacy_rate: 2 Mbit/s
    sweep:
      device_distances: {from: 5 m, to: 40 m, step: 5 m}

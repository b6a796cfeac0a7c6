# Battery-free sensors in a factory hall, at 900 MHz. How far from the access point can they be?
# Each value gives its source, or says that it is our assumption.
experiments:
  ambient_iot:
    schemes: [optimal, half_duplex_optimal]
    scenario:
      # The hall: 3GPP TR 38.901, indoor factory with a line of sight, 120 m by 60 m by 10 m.
      path_loss: factory_los
      shadowing: true
      rician_factor: 7 dB # the mean of Table 7.5-6
      # That table gives a delay spread of about 53 ns. A sample lasts 1,040 ns, so a link is one tap.
      forward_taps: 1
      backward_taps: 1
      interference_taps: 1
      legacy_taps: 1

      # The access point. These are assumptions, typical of a UHF RFID reader.
      carrier_frequency: 900 MHz
      bandwidth: 960 kHz # 64 subcarriers, 15 kHz apart as in LTE
      total_power: 30 dBm
      antenna_gain: 6 dBi # together 36 dBm, the most that FCC Part 15.247 allows
      noise_figure: 5 dB
      self_interference: -90 dB # a testbed cancels 85 to 90 dB: Chen et al., arXiv:1801.03069

      # The tags.
      devices: 2
      bits_per_symbol: 1 # a switch between two loads, once in each OFDM symbol
      snr_gap: 6 dB # assumed, for a short and simple code
      reflection_loss: 6 dB # assumed
      min_energy: 1 uJ # in each frame of 1 s: the 1 uW of "Device A" in 3GPP TR 38.848
      efficiency: 10 % # harvesters/nxp.csv has 10.6% at -20 dBm, the input that gives 1 uW

      # The legacy user, by assumption.
      legacy_distance: 30 m
      device_legacy_distances: 30 m
      rate_unit: bit/s
      min_legacy_rate: 2 Mbit/s
    sweep:
      device_distances: {from: 2 m, to: 16 m, step: 2 m}
    metrics:
      - use: rate_outage
        label: Outage below 1 kbit/s
        options: {below: 1 kbit/s}
    plots:
      outage: {y: rate_outage}

# An indoor channel, with paths between the samples, in bands as wide as WiFi's.
experiments:
  wifi:
    schemes: [optimal, bcd, equal]
    scenario:
      delay_profile: indoor.csv
      rate_unit: bit
    sweep:
      bandwidth: [20 MHz, 80 MHz]
      snr_db: {from: 5, to: 25, step: 5}

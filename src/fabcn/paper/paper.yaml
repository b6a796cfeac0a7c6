# Every number that the paper quotes, and every trend that it states.
#
#   statement  what the row says
#   rule       how the verdict is reached; see verdicts.py
#   printed    the paper's value, with the digits that it prints
#   rounding   further uncertainty, in a value that follows from printed ones
#   quantity   what is measured; see quantities.py. The default is throughput
#   scheme     the default is bcd; with `over`, the claim is its gain in % over that scheme
#   at         the grid point; along the other swept keys, a trend must hold everywhere
#   along      the axis of a trend
#   headline   the sensitivity study repeats it

# Each figure has the keys that the paper sweeps, and its settings where they are not the defaults.
# The values of the key in `together` share their axes, with the optima in a panel apart.

fig3_single_device:
  swept: [peak_power_ratio]
  scenario:
    devices: 1
    device_distances: [4]
    subcarriers: 16
    cyclic_prefix: 8
    forward_taps: 2
    backward_taps: 2
    interference_taps: 4
    legacy_taps: 4
    noise_power: 1.0e-9
    min_legacy_rate: 2
  powers: # in W, strongest first; only marked on the figure
    - {at: {peak_power_ratio: 5}, values: [0.3125, 0.3125, 0.1856, 0.1751]}
    - {at: {peak_power_ratio: 10}, values: [0.6250, 0.3245]}
  claims:
    - statement: Power on four subcarriers, at 5 P_ave
      rule: single
      printed: "98.57"
      quantity: power_on_four
      scheme: single_device
      at: {peak_power_ratio: 5}
    - statement: Subcarriers at the peak power, at 5 P_ave
      rule: single
      printed: "2"
      quantity: subcarriers_at_peak
      scheme: single_device
      at: {peak_power_ratio: 5}
    - statement: Power on two subcarriers, at 10 P_ave
      rule: single
      printed: "95"
      quantity: power_on_two
      scheme: single_device
      at: {peak_power_ratio: 10}
    - statement: Subcarriers at the peak power, at 10 P_ave
      rule: single
      printed: "1"
      quantity: subcarriers_at_peak
      scheme: single_device
      at: {peak_power_ratio: 10}
    - statement: A higher peak power puts more of the power on two subcarriers
      rule: rises
      quantity: power_on_two
      scheme: single_device
      along: peak_power_ratio
    - statement: Power favours strong subcarriers, and so meets more gain than equal powers
      rule: positive
      quantity: preference
      scheme: single_device

fig4_region:
  swept: [snr_db, profile]
  scenario: {devices: 2}
  claims:
    - statement: Device 1 alone, at 20 dB
      rule: single
      printed: "0.064"
      at: {snr_db: 20, profile: 1}
    - statement: Device 2 alone, at 20 dB
      rule: single
      printed: "0.054"
      at: {snr_db: 20, profile: 0}
    - statement: The nearer device alone reaches more than the farther
      rule: rises
      along: profile
      at: {snr_db: 20, profile: [0, 1]}
    - statement: Device 2's throughput falls as device 1's share rises
      rule: falls
      quantity: second_device
      along: profile
    - statement: The region grows with SNR
      rule: rises
      along: snr_db

fig5_legacy_rate:
  swept: [snr_db, min_legacy_rate]
  claims:
    - statement: Algorithm 2, at D = 2 and 20 dB
      rule: mean
      printed: "0.0255"
      at: {snr_db: 20, min_legacy_rate: 2}
      headline: true
    - statement: Equal allocation there (implied by the gain)
      rule: mean
      printed: "0.0127"
      rounding: 0.00003
      scheme: equal
      at: {snr_db: 20, min_legacy_rate: 2}
      headline: true
    - statement: Half duplex there (implied by the gain)
      rule: mean
      printed: "0.0118"
      rounding: 0.00003
      scheme: half_duplex_bcd
      at: {snr_db: 20, min_legacy_rate: 2}
      headline: true
    - statement: Gain over equal allocation there
      rule: mean
      printed: "100.8"
      over: equal
      at: {snr_db: 20, min_legacy_rate: 2}
      headline: true
    - statement: Gain over half duplex there
      rule: mean
      printed: "116.1"
      over: half_duplex_bcd
      at: {snr_db: 20, min_legacy_rate: 2}
      headline: true
    - statement: Algorithm 2 in 20 MHz, at D = 1.5 and 20 dB
      rule: mean
      printed: "502"
      quantity: rate_in_20_mhz
      at: {snr_db: 20, min_legacy_rate: 1.5}
    - statement: Throughput falls as D rises
      rule: falls
      along: min_legacy_rate
    - statement: Throughput rises with SNR
      rule: rises
      along: snr_db
    - statement: Algorithm 2 beats equal allocation on average, and nowhere loses
      rule: rises
      along: scheme
      scheme: [equal, bcd]
    - statement: Algorithm 2 beats half duplex on average, and nowhere loses
      rule: rises
      along: scheme
      scheme: [half_duplex_bcd, bcd]

fig6_energy:
  swept: [snr_db, min_energy]
  together: min_energy
  claims:
    - statement: Gain over half duplex, at 5 uJ and 20 dB
      rule: mean
      printed: "70"
      over: half_duplex_bcd
      at: {snr_db: 20, min_energy: 5.0e-6}
      headline: true
    - statement: Throughput falls as E_min rises
      rule: falls
      along: min_energy
    - statement: Algorithm 2 beats equal allocation on average, and nowhere loses
      rule: rises
      along: scheme
      scheme: [equal, bcd]
    - statement: Algorithm 2 beats half duplex on average, and nowhere loses
      rule: rises
      along: scheme
      scheme: [half_duplex_bcd, bcd]

fig7_peak_power:
  swept: [snr_db, peak_power_ratio]
  together: peak_power_ratio
  claims:
    - statement: Algorithm 2, at 5 P_ave and 20 dB
      rule: mean
      printed: "0.018"
      at: {snr_db: 20, peak_power_ratio: 5}
      headline: true
    - statement: Equal allocation there (implied by the gain)
      rule: mean
      printed: "0.0116"
      rounding: 0.0003
      scheme: equal
      at: {snr_db: 20, peak_power_ratio: 5}
      headline: true
    - statement: Half duplex there (implied by the gain)
      rule: mean
      printed: "0.0104"
      rounding: 0.0003
      scheme: half_duplex_bcd
      at: {snr_db: 20, peak_power_ratio: 5}
      headline: true
    - statement: Gain over equal allocation there
      rule: mean
      printed: "55.2"
      over: equal
      at: {snr_db: 20, peak_power_ratio: 5}
      headline: true
    - statement: Gain over half duplex there
      rule: mean
      printed: "73.1"
      over: half_duplex_bcd
      at: {snr_db: 20, peak_power_ratio: 5}
      headline: true
    - statement: Throughput rises with the peak power
      rule: rises
      along: peak_power_ratio
    - statement: Algorithm 2 beats equal allocation on average, and nowhere loses
      rule: rises
      along: scheme
      scheme: [equal, bcd]
    - statement: Algorithm 2 beats half duplex on average, and nowhere loses
      rule: rises
      along: scheme
      scheme: [half_duplex_bcd, bcd]

fig8_convergence: # the paper gives no settings for this figure
  swept: []
  scenario: {devices: 2}
  claims:
    - statement: Algorithm 2 converges within about five iterations
      rule: at_most
      printed: "5"
      quantity: iterations
    - statement: Algorithm 2's final value (the paper's settings are unknown)
      rule: mean
      printed: "0.02028"
      headline: true
    - statement: The exhaustive search's value (the paper's settings are unknown)
      rule: mean
      printed: "0.0202"
      scheme: exhaustive
    - statement: Algorithm 2 is globally optimal, so its shortfall is within its tolerance
      rule: at_most
      printed: "0.0001"
      quantity: shortfall
      headline: true

# Nine questions beyond the paper's model. `make beyond` runs them; docs/beyond.md has the answers.
scenario:
  min_legacy_rate: 2

experiments:
  # How much cancellation does full duplex need in order to beat half duplex?
  cancellation:
    schemes: [optimal, bcd, half_duplex_optimal]
    sweep:
      self_interference: {from: -110 dB, to: -60 dB, step: 5}

  # What does planning for a linear harvester cost on real curves?
  harvesters:
    schemes:
      - optimal
      - {use: optimal, name: linear_plan, label: Planned as linear, assume: {harvester: linear}}
    sweep:
      harvester:
        - examples/harvesters/nxp.csv
        - examples/harvesters/sms7630.csv
        - examples/harvesters/p2110b.csv
      min_energy: [2 uJ, 5 uJ, 10 uJ, 15 uJ, 20 uJ]
    plots:
      cost: {y: [throughput, outage_share], x: min_energy, panels: harvester}

  # How does the throughput fall as legacy users are added?
  legacy_users:
    schemes: [optimal, half_duplex_optimal]
    scenario:
      min_legacy_rate: 0.5 # for each user
    sweep:
      legacy_users: {from: 1, to: 12}
      subcarrier_assignment: [interleaved, blocks, strongest]

  # How do fairness, sum throughput and energy efficiency trade?
  objectives:
    schemes: [optimal]
    scenario:
      circuit_power: 100 mW
    sweep:
      objective: [max_min, sum, energy_efficiency]
      min_device_rate: {from: 0, to: 0.025, step: 0.005}
    plots:
      trade: {y: [sum_rate, fairness, energy_efficiency], x: min_device_rate, lines: objective}

  # Which error margin is best, at each quality of channel estimate?
  estimation:
    schemes:
      - {use: optimal, name: robust, label: Optimum for the estimate}
      - {use: optimal, name: perfect, label: Perfect knowledge, assume: {estimation_error: 0}}
    sweep:
      estimation_error: [-30 dB, -20 dB, -15 dB, -10 dB]
      error_margin: [0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2]
    plots:
      margin:
        y: [throughput, outage_share]
        x: error_margin
        lines: estimation_error
        schemes: [robust]

  # What does each further antenna buy, and when are matched beams enough?
  antennas:
    schemes: [optimal]
    sweep:
      antennas: [1, 2, 3, 4, 6, 8]
      beams: [optimal, matched]
      min_legacy_rate: [2, 4, 6]
    plots:
      gain: {x: antennas, lines: beams, panels: min_legacy_rate, xscale: linear}

  # What does reflecting at once buy over the best way of taking turns?
  at_once:
    scenario:
      peak_power: 0.15625 W # the paper's, whatever the number of devices
    schemes:
      - {use: examples/noma.py:noma, model: examples/noma.py:at_once, label: All at once}
      - {use: optimal, label: Optimum of taking turns}
    sweep:
      devices: [1, 2, 3, 4]

  # What does each element of a reconfigurable surface buy?
  surface:
    scenario:
      channel_function: examples/surface.py:surface
    schemes:
      - use: examples/surface.py:aligned
        model: examples/surface.py:with_surface
        label: With the surface
      - {use: optimal, label: Optimum without it}
    sweep:
      surface.elements: [0, 4, 8, 16, 32, 64, 128, 256]
    plots:
      gain: {x: surface.elements, xscale: linear, xlabel: Elements of the surface}

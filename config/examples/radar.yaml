# What does protecting a radar cost? The constraint is the function in radar.py.
seeds: 30
experiments:
  radar:
    scenario:
      constraints: radar.py:radar
    schemes:
      - optimal
      - half_duplex_optimal
      - {use: bcd, name: deaf, label: Algorithm 2 without the radar, assume: {constraints: null}}
    sweep:
      radar.limit: {from: 0.5, to: 16, factor: 2}
    keep: [prices, slack]
    plots:
      price:
        y: [throughput, price_radar]
        schemes: [optimal, half_duplex_optimal]
        xlabel: The radar's limit (nW)

# The function fixed_reflection in my_scheme.py, beside the paper's algorithm and the optimum.
seeds: 30
experiments:
  own_scheme:
    schemes: [my_scheme.py:fixed_reflection, bcd]
    sweep:
      snr_db: [10, 20, 30]

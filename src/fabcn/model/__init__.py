"""The physical model: channels, the problem, the evaluator and the waveform."""

"""Field generator, simulated plant, record and replay, and the demo."""

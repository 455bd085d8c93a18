"""A simulated plant. It does no I/O, is given the time, and shares no equation with the optimizer."""

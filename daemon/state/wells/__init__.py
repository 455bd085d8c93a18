"""Each well as it really is: where it stands, whether it flows and follows, and at what pressures."""

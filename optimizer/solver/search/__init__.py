"""Branch and bound on one network."""

"""Branch and price on pressures and flows: the search that takes any field, and whose bound assumes nothing."""

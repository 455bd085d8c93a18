"""From a result to a plan that explains itself."""

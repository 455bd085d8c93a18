"""What is known of the plant: readings, limits, overrides, fitted curves, and the live field they make."""

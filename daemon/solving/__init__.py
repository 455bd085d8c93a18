"""The solver's process."""

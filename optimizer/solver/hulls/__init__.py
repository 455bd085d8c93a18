"""Compiled code: one leaf of the spatial search, as a linear programme over convex hulls. See docs/spatial.md."""

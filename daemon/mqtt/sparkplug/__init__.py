"""Sparkplug B 3.0: reading edge nodes, and publishing the advice as one. Needs the `sparkplug` extra."""

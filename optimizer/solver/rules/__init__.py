"""Solving under overrides, holds and move limits."""

"""Curves from well tests."""

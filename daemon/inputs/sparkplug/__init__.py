"""Sparkplug B payloads, and what a host makes of them."""

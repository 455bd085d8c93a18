"""Compiled code: one node's relaxation, by the interior-point method of docs/kernel.md."""

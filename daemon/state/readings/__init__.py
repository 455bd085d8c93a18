"""The plant's measurements: when each was taken, whether it is believed, and its level."""

from .belief import Belief
from .levels import Readings

__all__ = ["Belief", "Readings"]

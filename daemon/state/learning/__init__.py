"""What the plant's meters teach. The mathematics is in `optimizer.fitting`; this feeds it and keeps the results."""

from .learning import Learning

__all__ = ["Learning"]

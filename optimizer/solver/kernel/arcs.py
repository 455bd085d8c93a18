"""One piece of a curve: its liquid, and its best rate at given prices."""

import math

from .records import Records, compiled


@compiled
def curve(piece: Records, rate: float) -> float:
    liquid: float = piece.c0 + (piece.c1 + piece.c2 * rate) * rate
    if piece.c3 != 0.0:
        liquid += piece.c3 * math.log(1.0 + piece.stretch * rate)
    return liquid


@compiled
def best_rate(piece: Records, low: float, high: float, worth: float, cost: float) -> tuple[float, float]:
    """The global maximiser of `worth * curve(q) - cost * q` on an arc, and its value."""
    # With y = 1 + stretch q, the derivative times y is a y² + b y + c. It falls through zero at one root.
    a = 2.0 * worth * piece.c2 / piece.stretch
    b = worth * piece.c1 - cost - a
    c = worth * piece.c3 * piece.stretch
    rate = low
    discriminant = b * b - 4.0 * a * c
    if discriminant > 0.0 and (b < 0.0 or a != 0.0):
        root = math.sqrt(discriminant)
        y = 2.0 * c / (root - b) if b < 0.0 else (-b - root) / (2.0 * a)
        rate = min(max((y - 1.0) / piece.stretch, low), high)
    elif a + b + c > 0.0:
        rate = high
    value = worth * curve(piece, rate) - cost * rate
    if a > 0.0 or c < 0.0:
        for end in (low, high):
            at_end = worth * curve(piece, end) - cost * end
            if at_end > value:
                rate, value = end, at_end
    return rate, value

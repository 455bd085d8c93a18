"""A quantity that changes slowly and is read with noise: a Kalman filter of one state."""

from math import sqrt
from typing import NamedTuple

from .tuning import LEAN_LIMIT, LEAN_WEIGHT


class Estimate(NamedTuple):
    mean: float
    variance: float
    lean: float = 0.0
    """The running mean of the readings' misses, in standard deviations."""

    def after(self, variance: float, shift: float = 0.0) -> "Estimate":
        """Carried on to the next reading."""
        return Estimate(self.mean + shift, self.variance + variance, self.lean)

    def given(self, reading: float, noise: float) -> "Estimate":
        """`noise` is the reading's variance. Readings that keep missing on one side are followed sooner."""
        miss, variance = reading - self.mean, self.variance
        surprise = miss / sqrt(variance + noise)
        lean = self.lean + LEAN_WEIGHT * (min(max(surprise, -4), 4) - self.lean)
        if abs(lean) > LEAN_LIMIT and lean * miss > 0:
            variance, lean = variance + miss**2, lean / 2
        gain = variance / (variance + noise)
        return Estimate(self.mean + gain * miss, gain * noise, lean)

"""A limit that the plant works out from meters, and sends again and again with their noise.

The limit to plan by is never above the latest value. It is kept a little under a noisy one, so that the next dip is
no news, and it rises only once the values have clearly risen.
"""

from collections import deque
from itertools import dropwhile, islice, pairwise
from math import sqrt
from operator import not_
from statistics import fmean, median

from ..tuning import (
    LIMIT_FEW,
    LIMIT_REPEATS,
    LIMIT_SILENCE,
    LIMIT_SPANS,
    LIMIT_STANDS,
    MOST_LIMIT_NOISE,
    NOISE_MARGIN,
)


class NoisyLimit:
    """Until a limit has shown noise, every value is exact."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=LIMIT_SPANS[-1])
        self._times: deque[float] = deque(maxlen=LIMIT_SPANS[-1])
        self._since_step = 0
        """How many of the values belong to the present level."""
        self.noisy = False

    def take(self, value: float, standing: float, now: float) -> float:
        """The limit to plan by, which has been `standing` so far."""
        self._remember(value, now)
        margin = NOISE_MARGIN * self._noise()
        self.noisy = margin > 0
        if not margin or value < standing - margin:
            self._since_step = 1
            return value
        if value < standing:
            return self._under(self._since_step, margin)
        for span in (span for span in LIMIT_SPANS if span <= self._since_step):
            if (higher := self._under(span, margin)) > standing + margin * (0.5 + 1 / sqrt(span)):
                self._since_step = span
                return higher
        return standing

    def last_word(self, now: float) -> float | None:
        """The latest value, once the messages have stopped: then it was a change, and not noise."""
        if len(self._times) < 2:
            return None
        longest = max(after - before for before, after in pairwise(self._times))
        if now - self._times[-1] <= min(LIMIT_STANDS * longest + 1, LIMIT_SILENCE):
            return None
        latest, self.noisy = self._values[-1], False
        self._values.clear()
        self._times.clear()
        return latest

    def _remember(self, value: float, now: float) -> None:
        values = self._values
        if self._times and now - self._times[-1] > LIMIT_SILENCE:
            values.clear()
            self._times.clear()
        # A rounded signal repeats a value now and then, and an exact one always. Noise is judged from there on.
        if [*islice(reversed(values), LIMIT_REPEATS - 1)] == [value] * (LIMIT_REPEATS - 1):
            values.clear()
            values.extend([value] * (LIMIT_REPEATS - 2))
        values.append(value)
        self._times.append(now)
        self._since_step += 1

    def _under(self, span: int, margin: float) -> float:
        """A level that values like the last `span` will seldom fall below. Few values earn only part of the margin."""
        recent, count = [*islice(reversed(self._values), span)], len(self._values)
        return min(*recent, fmean(recent) - margin * count / (count + LIMIT_FEW))

    def _noise(self) -> float:
        """The values' standard deviation. Second differences leave out a ramp, and the outsize ones are steps."""
        steps = [*dropwhile(not_, (after - before for before, after in pairwise(self._values)))]
        if len(steps) < 3 or min(steps) >= 0 or max(steps) <= 0:
            return 0.0
        bends = [abs(after - before) for before, after in pairwise(steps)]
        outsize = NOISE_MARGIN * median(bends)
        noise = sqrt(fmean(bend**2 for bend in bends if bend <= outsize) / 6)
        return noise if noise <= MOST_LIMIT_NOISE * self._values[-1] else 0.0

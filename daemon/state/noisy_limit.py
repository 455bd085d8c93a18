"""A limit that the plant works out from meters, and sends again and again with their noise."""

from collections import deque
from itertools import dropwhile, islice, pairwise
from math import sqrt
from operator import not_
from statistics import fmean, median

from ..tuning import CUT_AT_ONCE, LIMIT_REPEATS, LIMIT_SPANS, LIMIT_STANDS, MOST_LIMIT_NOISE, NOISE_MARGIN

_MEDIAN_BEND = 0.6745 * sqrt(6)
"""The median size of the second difference of independent normal noise, in deviations."""


class NoisyLimit:
    """Until a limit has shown noise, every value is exact."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=LIMIT_SPANS[-1])
        self._since_step, self._time, self._interval = 0, 0.0, 0.0

    def take(self, value: float, standing: float | None, now: float) -> float:
        """The limit to plan by."""
        values = self._values
        self._interval, self._time = (now - self._time if values else 0.0), now
        # A rounded signal repeats a value now and then, and an exact one always. Noise is judged from there on.
        if [*islice(reversed(values), LIMIT_REPEATS - 1)] == [value] * (LIMIT_REPEATS - 1):
            values.clear()
            values.extend([value] * (LIMIT_REPEATS - 2))
        values.append(value)
        self._since_step += 1
        noise = self._noise()
        if not noise or standing is None or value < (1 - CUT_AT_ONCE) * standing:
            self._since_step = 1
            return value
        for span in (span for span in LIMIT_SPANS if span <= self._since_step):
            mean = fmean(islice(reversed(values), span))
            # A limit taken too high is broken, and one taken too low only costs a little.
            if abs(mean - standing) > noise * ((0.5 if mean < standing else 1.0) + NOISE_MARGIN / sqrt(span)):
                self._since_step = span
                return mean
        return standing

    def last_word(self, now: float) -> float | None:
        """The latest value, once the messages have stopped: then it was a change, and not noise."""
        if self._values and self._interval and now - self._time > LIMIT_STANDS * self._interval + 1:
            self._interval = 0.0
            return self._values[-1]
        return None

    def _noise(self) -> float:
        """Second differences leave out a ramp, and their median leaves out a step."""
        steps = [*dropwhile(not_, (after - before for before, after in pairwise(self._values)))]
        if len(steps) < 3 or min(steps) >= 0 or max(steps) <= 0:
            return 0.0
        noise = median(abs(after - before) for before, after in pairwise(steps)) / _MEDIAN_BEND
        return noise * (1 + 2 / len(steps)) if noise <= MOST_LIMIT_NOISE * self._values[-1] else 0.0

"""Clocks that step, run behind or run ahead: the host's own, and those of the senders."""

from math import inf
from typing import Any, NamedTuple

from ...inputs.messages import Message
from ...inputs.sources import Source
from ...settings import FreshnessSettings
from ...tuning import CATCHING_UP, CLOCK_PATIENCE, CLOCKS_AGREE


class HostClock:
    """Every wait is counted in steady time, which goes on when the host's clock is set back.

    A step forward cannot be told from a pause of the machine, and so counts as time that has passed.
    """

    def __init__(self) -> None:
        self.wall = self.steady = -inf
        self.offset = 0.0

    def read(self, wall: float) -> float:
        if wall < self.wall - CLOCKS_AGREE:
            self.offset += self.wall - wall
        self.wall, self.steady = wall, max(self.steady, wall + self.offset)
        return self.steady


class _OddRun(NamedTuple):
    """Live messages, with no good one between, whose times are ahead, long past or out of order."""

    arrived: float
    first: float
    last: tuple[float, dict[str, Any]]
    wrong: bool = False


class SenderClocks:
    """One late message is only late. Messages that keep coming with such times come from a wrong clock."""

    def __init__(self, freshness: FreshnessSettings) -> None:
        self._behind, self._ahead = freshness.stale_after, freshness.future_tolerance
        # Each set of keys has its own, because one well's tags may come from several devices.
        self._newest: dict[tuple[Any, ...], float] = {}
        self._odd: dict[tuple[Any, ...], _OddRun] = {}

    def is_wrong(self, source: Source, message: Message, time: float, now: float) -> bool:
        """Whether a live message must be dated by its arrival, and not by its own `time`."""
        key = (source, *message.values)
        run = self._odd.get(key) if self._odd else None
        if run and run.wrong:
            good = abs(time - now) <= CLOCKS_AGREE
        else:
            good = -self._behind <= time - now <= self._ahead and time > self._newest.get(key, -inf)
        if good:
            self._newest[key] = time
            if run:
                del self._odd[key]
            return False
        said = message.time or time, message.values
        if run and said == run.last:
            return False  # a gateway that repeats its last value has no news, whatever its clock
        # A backlog that is being sent is old too, but its times gain on ours.
        if run is None or not (run.wrong or 0 <= time - run.first <= CATCHING_UP * (now - run.arrived)):
            run = _OddRun(now, time, said)
        wrong = now - run.arrived >= CLOCK_PATIENCE
        self._odd[key] = run._replace(last=said, wrong=wrong)
        return wrong

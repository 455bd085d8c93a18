"""Kick-offs that the plant has shown to be higher than the curves say."""

from collections.abc import Container
from math import inf

from ....optimizer import Well
from ...storage.journal import Journal
from ...storage.records import RAISED_KICKOFF, RaisedKickoff
from ...tuning import KICKOFF_KEPT, KICKOFF_RAISE, TRACKING
from .positions import Positions
from .retries import retry_wait


class Kickoffs:
    def __init__(self, positions: Positions, journal: Journal) -> None:
        self._positions, self._journal = positions, journal
        self.raised: dict[str, RaisedKickoff] = {}
        self.were_closed: set[str] = set()
        """Wells that were stopped as closed, and have not flowed since."""
        self._first_failed: dict[str, float] = {}
        self._left_off: dict[str, float] = {}

    def restore(self, saved: Journal) -> None:
        self.raised = saved.each(RAISED_KICKOFF)

    def failed(self, well: Well, rate: float, was_flowing: bool, now: float) -> None:
        """The well has taken `rate` for long enough, and gives nothing."""
        high = well.injection_range[1]
        higher = min(KICKOFF_RAISE * rate or (KICKOFF_RAISE - 1) * high, high)
        exhausted = higher == inf or rate >= (1 - TRACKING) * high
        self._first_failed.setdefault(well.id, now)
        self._set(well.id, RaisedKickoff(None if exhausted else higher, was_flowing, now))

    def closed(self, name: str, now: float) -> None:
        """Gas that goes into a closed well is lost, and only raises its pressure."""
        self._first_failed.setdefault(name, now)
        self.were_closed.add(name)
        self._set(name, RaisedKickoff(None, False, now, closed=True))

    def flowed(self, name: str) -> None:
        self.were_closed.discard(name)
        self._first_failed.pop(name, None)
        if (raised := self.raised.get(name)) and raised.rate is None:
            self._set(name, None)

    def keeps_off(self, name: str) -> bool:
        return name in self._left_off

    def review(self, overridden: Container[str], now: float) -> None:
        """A raised kick-off may be all that keeps a well off. After a while it gets a new chance."""
        for name, raised in list(self.raised.items()):
            if self._positions.running.get(name) or name in overridden:
                self._left_off.pop(name, None)
            else:
                self._left_off.setdefault(name, now)
            wait = retry_wait(now - self._first_failed.get(name, raised.time))
            if now - self._left_off.get(name, now) >= wait or now - raised.time >= KICKOFF_KEPT:
                self._set(name, None)

    def _set(self, name: str, raised: RaisedKickoff | None) -> None:
        self._left_off.pop(name, None)
        self.raised.pop(name, None)
        self.raised |= {name: raised} if raised else {}
        self._journal.put(RAISED_KICKOFF, raised, name)

"""Where each well stands, and since when. Move limits and minimum times count from here."""

from math import inf
from typing import NamedTuple

from ....optimizer import Plan, Well, WellPlan
from ...settings import MoveSettings
from ...storage.journal import Journal
from ...storage.records import MINIMUM_TIME, MinimumTime
from ...tuning import TRACKING
from ..readings import Readings


class Position(NamedTuple):
    on: bool
    rate: float


OFF = Position(False, 0.0)


class Positions:
    def __init__(self, readings: Readings, moves: MoveSettings, journal: Journal) -> None:
        self._readings, self._moves, self._journal = readings, moves, journal
        self.advised: dict[str, WellPlan] = {}
        self.running: dict[str, bool] = {}
        self.switched: dict[str, float] = {}
        """When each well was last seen to start or stop."""
        self._locks: dict[str, MinimumTime] = {}

    def restore(self, saved: Journal) -> None:
        self._locks = saved.each(MINIMUM_TIME)

    def advise(self, plan: Plan) -> None:
        self.advised = {well.id: well for well in plan.wells()}

    def measured(self, well: Well) -> Position | None:
        """As the well's own instruments have it, or None if they do not tell."""
        reading, advised = self._readings.wells.get(well.id), self.advised.get(well.id)
        if reading is None or reading.on is False:
            return reading and OFF
        on, rate, low = reading.on, reading.injection, well.injection_range[0]
        if rate is None:
            return Position(True, advised.injection if advised and advised.on else low) if on else None
        # The smoothed level trails a move. A reading at the setpoint is no spike.
        monitor = self._readings.monitors.get(well.id)
        latest = monitor.signals["injection"].last if monitor else rate
        if advised and min(abs(rate - advised.injection), abs(latest - advised.injection)) <= TRACKING * (
            advised.injection or low
        ):
            rate = advised.injection
        if on is None and rate <= TRACKING * low:
            if low:
                return OFF
            # A well that flows without gas shows nothing of being on.
            return Position(True, 0.0) if advised is None or advised.injection else None
        return Position(True, rate)

    def position(self, well: Well) -> Position | None:
        """As measured, else as last advised. It is never past the well's maximum, since it may be a setpoint."""
        if (found := self.measured(well)) is None:
            advised = self.advised.get(well.id)
            known = advised and (advised.on or well.curve is not None)
            found = Position(advised.on, advised.injection) if advised and known else None
        if found is None or not found.on:
            return found
        low, high = well.injection_range
        least = low if well.min_stable_injection is None else well.min_stable_injection
        return Position(True, least if 0 < least - found.rate <= TRACKING * least else min(found.rate, high))

    def watch(self, well: Well, now: float) -> None:
        """Notice a start or stop. A well that does not report is taken to do as it is advised."""
        if (position := self.position(well)) is None:
            return
        was, self.running[well.id] = self.running.get(well.id, position.on), position.on
        if was != position.on:
            self.switched[well.id] = now
            wait = self._moves.min_on_time if position.on else self._moves.min_off_time
            if wait or well.id in self._locks:
                self._locks[well.id] = MinimumTime(position.on, now + wait)
                self._journal.put(MINIMUM_TIME, self._locks[well.id], well.id)

    def since_switch(self, well: str, now: float) -> float:
        return now - self.switched.get(well, -inf)

    def locked(self, now: float) -> set[str]:
        """No wait is longer than the setting, even if it was stored under another setting or clock."""
        longest = {True: now + self._moves.min_on_time, False: now + self._moves.min_off_time}
        capped = {well: MinimumTime(on, min(until, longest[on])) for well, (on, until) in self._locks.items()}
        self._locks = {well: lock for well, lock in capped.items() if lock.until > now}
        return set(self._locks)

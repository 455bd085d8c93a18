"""Where each well stands, and which rules bind it."""

from math import inf

from ...optimizer import Field, Plan, Well, WellPlan, WellState
from ..settings import MoveSettings
from ..storage.journal import Journal
from ..storage.records import MINIMUM_TIME, MinimumTime
from ..tuning import TRACKING
from .readings import Readings

_HOLDS = {"slugging": "slugging", "closed": "a valve has closed"}


class Positions:
    def __init__(self, readings: Readings, moves: MoveSettings, journal: Journal) -> None:
        self._readings, self._moves, self._journal = readings, moves, journal
        self.advised: dict[str, WellPlan] = {}
        self._locks: dict[str, MinimumTime] = {}

    def restore(self, saved: Journal) -> None:
        self._locks = saved.each(MINIMUM_TIME)

    def advise(self, plan: Plan, now: float) -> None:
        for change in () if plan.stop_reason == "first-feasible" else plan.changes:
            if change.advised_on != change.current_on:
                self.switched(change.well, change.advised_on, now)
        self.advised = {well.id: well for well in plan.wells()}

    def switched(self, well: str, on: bool, now: float) -> None:
        """The well started or stopped, or was advised to. Its minimum time runs from here."""
        if wait := self._moves.min_on_time if on else self._moves.min_off_time:
            self._locks[well] = MinimumTime(on, now + wait)
            self._journal.put(MINIMUM_TIME, self._locks[well], well)

    def locked(self, now: float) -> set[str]:
        self._locks = {well: lock for well, lock in self._locks.items() if lock.until > now}
        return set(self._locks)

    def holds(self, now: float) -> dict[str, str]:
        """Why each well that must stay where it is must."""
        flagged = self._readings.flags.items()
        reasons = {well: why for well, flags in flagged for flag, why in _HOLDS.items() if flag in flags}
        stale = (source.id for source in self._readings.stale(now) if source.kind == "well")
        return reasons | dict.fromkeys(stale, "its telemetry is stale")

    def position(self, well: Well) -> tuple[bool, float] | None:
        """On or off, and the injection: as measured, else as last advised. None if neither is known."""
        reading = self._readings.wells.get(well.id)
        advised, lock = self.advised.get(well.id), self._locks.get(well.id)
        on, rate = (reading.on, reading.injection) if reading else (None, None)
        if on is None and rate is not None and (rate > 0 or well.injection_range[0] > 0):
            on = rate > TRACKING * well.injection_range[0]
        if lock and advised and lock.on == advised.on != on:
            on = rate = None  # it is on its way
        if on is None:
            if advised is None or (rate == 0 and advised.injection):
                return None if rate is None else (True, 0.0)
            on = advised.on
        if not on:
            return False, 0.0
        if (
            advised
            and advised.on
            and (rate is None or abs(rate - advised.injection) <= TRACKING * advised.injection)
        ):
            return True, advised.injection
        low, high = well.injection_range
        if rate is None:
            return True, low
        nearest = min(max(rate, low), high)
        return True, nearest if abs(rate - nearest) <= TRACKING * nearest < inf else rate

    def states(self, field: Field, now: float) -> dict[str, WellState]:
        holds, locked = self.holds(now), self.locked(now)
        return {
            well.id: WellState(on=at[0], injection=at[1], held=holds.get(well.id), locked=well.id in locked)
            for well in field.wells()
            if (at := self.position(well))
        }

"""Where each well stands, and which rules bind it: the `Operation` that a solve is given."""

from math import inf
from typing import NamedTuple

from ...optimizer import Field, Operation, Well, WellPlan, WellState
from ..settings import MoveSettings
from ..storage.journal import Journal
from .plant_state import PlantState

_TRACKING = 0.05
"""A meter this close to the setpoint means that the well is at its setpoint, so that noise is no move."""

_HOLDS = {"slugging": "slugging", "closed": "a valve has closed"}


class Lock(NamedTuple):
    on: bool
    until: float


class Positions:
    def __init__(self, state: PlantState, moves: MoveSettings, journal: Journal) -> None:
        self._state, self._moves, self._journal = state, moves, journal
        self.advised: dict[str, WellPlan] = {}
        self._locks: dict[str, Lock] = {}

    def restore(self, saved: Journal) -> None:
        self._locks = {well: Lock(*lock) for well, lock in saved.of_kind("lock").items()}

    def switched(self, well: str, on: bool, now: float) -> None:
        """The well started or stopped, or was advised to. Its minimum time runs from here."""
        if wait := self._moves.min_on_time if on else self._moves.min_off_time:
            self._locks[well] = self._journal.facts["lock", well] = Lock(on, now + wait)

    def locked(self, now: float) -> set[str]:
        self._locks = {well: lock for well, lock in self._locks.items() if lock.until > now}
        return set(self._locks)

    def holds(self, stale: list[str]) -> dict[str, str]:
        """Why each well that must stay where it is must."""
        reasons = {
            well: why
            for well, flags in self._state.flags.items()
            for flag, why in _HOLDS.items()
            if flag in flags
        }
        return reasons | dict.fromkeys(stale, "its telemetry is stale")

    def position(self, well: Well) -> tuple[bool, float] | None:
        """On or off, and the injection: as measured, else as last advised. None if neither is known."""
        reading, advised, lock = (
            self._state.readings.get(well.id),
            self.advised.get(well.id),
            self._locks.get(well.id),
        )
        on, rate = (reading.on, reading.injection) if reading else (None, None)
        if on is None and rate is not None and (rate > 0 or well.injection_range[0] > 0):
            on = rate > _TRACKING * well.injection_range[0]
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
            and (rate is None or abs(rate - advised.injection) <= _TRACKING * advised.injection)
        ):
            return True, advised.injection
        low, high = well.injection_range
        if rate is None:
            return True, low
        nearest = min(max(rate, low), high)
        return True, nearest if abs(rate - nearest) <= _TRACKING * nearest < inf else rate

    def operation(self, field: Field, holds: dict[str, str], now: float) -> Operation:
        locked, states = self.locked(now), {}
        for well in field.wells():
            if position := self.position(well):
                states[well.id] = WellState(
                    on=position[0], injection=position[1], held=holds.get(well.id), locked=well.id in locked
                )
        return Operation(states=states, overrides=self._state.overrides(now), moves=self._moves.limits())

"""Why a solve is due: the field has drifted, or a rule that the last plan rested on has changed."""

from math import inf

from ...optimizer import Field, Plan, Well
from ..settings import Settings
from ..state.plant_state import PlantState
from ..tuning import HELD_CREEP, HELD_CREEP_AFTER, HELD_MOVE
from .drift import Basis, Drift, DriftMeter, broken_limit


class Triggers:
    def __init__(self, state: PlantState, settings: Settings) -> None:
        self._state, self._threshold, self._moves = state, settings.drift.threshold, settings.moves
        self.drift = Drift()
        self.start_over("start", "the daemon started")

    def start_over(self, trigger: str, detail: str) -> None:
        """No plan has been made for this field yet."""
        self._meter: DriftMeter | None = None
        self.owed: Drift | None = None
        """The trip that a ready plan has answered, until a solved plan has."""
        self.first_cause = Drift(inf, trigger, detail)

    @property
    def basis(self) -> Basis | None:
        return self._meter.basis if self._meter else None

    def solved(self, basis: Basis, now: float) -> None:
        self.owed = self._state.limits.freed = None
        moves, changes = self._moves, basis.plan.changes
        capped = moves.max_moves is not None and len(changes) >= max(moves.max_moves, 1)
        started = moves.max_step is not None and any(each.advised_on > each.current_on for each in changes)
        stepped = any(change.limit in ("max_step", "max_moves") for change in changes)
        held_back = capped or started or stepped
        self._meter, self._solved = DriftMeter(basis, self._threshold), now
        self._follow_up = now + moves.interval if held_back else inf

    def cause(self, field: Field, standing: Plan | None, now: float) -> Drift | None:
        if self._meter is None:
            broken = broken_limit(field, standing) if standing else None
            self.drift = broken or Drift()
            return broken or self.first_cause
        self.drift = self._meter.measure(field)
        if self.owed and not self.drift.infeasible:
            return self.owed
        if self.drift.ratio >= 1:
            return self.drift
        if freed := self._state.limits.freed:
            return Drift(inf, "capacity", f"{freed[1]} of {freed[0].id} is no longer noisy")
        basis, state, positions = self._meter.basis, self._state, self._state.wells.positions
        before, overrides = basis.operation.overrides, state.overridden()
        for name in sorted(overrides.keys() | before.keys()):
            if overrides.get(name) != before.get(name):
                fate = "changed" if name in overrides else "ended"
                return Drift(inf, "override", f"the override on {name} {fate}")
        adjustments = state.live.adjustments
        for name in sorted(adjustments.keys() | basis.adjustments.keys()):
            if adjustments.get(name) != basis.adjustments.get(name):
                return Drift(inf, "following", f"{name} has shown whether, or on how much gas, it flows")
        holds, locked = state.holds(now), positions.locked(now)
        for name, fit in state.curves.fits.items():
            was = basis.operation.states.get(name)
            if name in holds or fit.well.curve is None:
                if news := self._news_of_held(fit.well, holds.get(name), basis, now):
                    return Drift(inf, "hold", news)
            elif was and was.held:
                return Drift(inf, "hold", f"{name} is no longer held")
            elif was and was.locked and name not in locked:
                return Drift(inf, "moves", f"the minimum on or off time of {name} is over")
        if now >= self._follow_up:
            return Drift(inf, "moves", "the move limits held the last plan back")
        return None

    def _news_of_held(self, well: Well, why: str | None, basis: Basis, now: float) -> str | None:
        positions, state = self._state.wells.positions, basis.operation.states.get(well.id)
        if (position := positions.position(well)) is None or not (state or why or position[0]):
            return None
        if state is None or (why and not state.held):
            return f"{well.id} is held: {why or 'it has no curve'}"
        least = HELD_MOVE if now < self._solved + HELD_CREEP_AFTER else HELD_CREEP
        moved = position[0] != state.on or abs(position[1] - state.injection) > least * state.injection
        advised = positions.advised.get(well.id)
        arrived = advised is not None and position == (advised.on, advised.injection)
        return f"{well.id}, which is held, has moved" if moved and not arrived else None

"""A telemetry message into the plant's state, key by key: a bad key costs only that key."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

from ...optimizer.fitting import LiveReading, SignalEvent
from ..inputs.messages import LIMIT_KEYS, Message, RejectedError
from ..inputs.sources import Source
from ..outgoing import iso
from ..settings import FreshnessSettings
from ..tuning import CLOCK_RESET, CLOCKS_AGREE, TICK, WIDE_JUMP
from .plant_state import PlantState
from .readings.clocks import SenderClocks


def in_turn(message: Message, wall: float, last: float | None) -> float | None:
    """When a limit, price or override was sent; None for a retained one without a time.

    One that is of this moment comes after `last`, even if a fast clock set that.
    """
    time = message.time
    if time is None:
        return None if message.retained else wall if last is None else max(wall, last + TICK)
    if last is None or time > last or message.retained:
        return time
    return last + TICK if abs(time - wall) <= CLOCKS_AGREE < (last - wall) / 2 else time


class Telemetry:
    def __init__(
        self,
        state: PlantState,
        freshness: FreshnessSettings,
        refuse: Callable[[Message, str], None],
        on_event: Callable[[tuple[str, SignalEvent]], None],
    ) -> None:
        self._state, self._freshness, self._clock = state, freshness, state.clock
        self._senders, self._refuse, self._on_event = SenderClocks(freshness), refuse, on_event

    def take(self, source: Source, message: Message, now: float) -> tuple[str, bool]:
        """Returns the message's outcome, and whether a limit changed."""
        belief, fresh = self._state.belief, self._freshness
        for name, cause in message.refused.items():
            if name in LIMIT_KEYS or name in self._state.sources.signals[source.kind]:
                belief.dispute(source, name, "value", cause, now)
        if not message.values:
            return "rejected" if message.refused else "accepted", False
        if message.time is not None and not message.retained:
            message = self._dated(source, message, now)
        age = None if message.time is None else self._clock.wall - message.time
        fault = None
        if message.retained and (age is None or age > fresh.stale_after):
            fault = f"a retained reading {'of unknown age' if age is None else f'{age:,.0f} s old'} is not live data"
        elif age is not None and age < -fresh.future_tolerance:
            fault = f"time: {-age:,.0f} s in the future; check the sender's clock"
        values, news = message.values, False
        if not LIMIT_KEYS.isdisjoint(values):
            news = sum(self._limit(source, n, message, fault, now) for n in values if n in LIMIT_KEYS) > 0
            values = {name: value for name, value in values.items() if name not in LIMIT_KEYS}
            if not values and (news or not fault):
                return "accepted", news
        if fault:
            self._refuse(message, fault)
            return "rejected", news
        outcome = self._measure(source, message, values, now - (age or 0.0), now)
        return "accepted" if news else outcome, news

    def _dated(self, source: Source, message: Message, now: float) -> Message:
        """Without its time, if that comes from a wrong clock."""
        assert message.time is not None
        belief, off = self._state.belief, message.time - self._clock.wall
        wrong = self._senders.is_wrong(source, message, now + off, now)
        first = f"{next(iter(message.values))} clock"
        if wrong and abs(off) > self._freshness.future_tolerance:
            text = f"it is {abs(off):,.0f} s {'ahead' if off > 0 else 'behind'}; its messages are dated as they arrive"
            belief.dispute(source, first, "time", text, now)
        elif source in belief.doubts:
            belief.settle(source, first, "time")
        return message._replace(time=None) if wrong else message

    def _limit(self, source: Source, name: str, message: Message, fault: str | None, now: float) -> bool:
        state, wall = self._state, self._clock.wall
        if (value := self._admit(source, name, message, now)) is None:
            return False
        # No live message is from the future or from years ago, so such a limit is of this moment.
        if not message.retained and (fault or (message.time or wall) < wall - CLOCK_RESET):
            message, fault = message._replace(time=None), None
        last = state.limits.time(source, name)
        time = in_turn(message, wall, last)
        state.readings.heard_of.add((source, name))
        if fault or time is None or time < (last or -inf):
            if value < state.limits.in_force(source, name) and not (fault and time and time < (last or -inf)):
                why = (
                    fault
                    or f"its time, {iso(time or 0.0)}, is before that of the one in force; check the clock"
                )
                state.belief.dispute(
                    source, name, "time", f"a lower one, {value:.6g}, was not used: {why}", now
                )
            return False
        state.belief.settle(source, name, "time")
        if changed := state.limits.take(source, name, value, time, now):
            state.live.touch(source)
        return changed

    def _admit(self, source: Source, name: str, message: Message, now: float, stopped: bool = False) -> Any:
        belief = self._state.belief
        if name == "injection" and (advised := self._state.wells.positions.advised.get(source.id)):
            # However far it has jumped, gas that has gone to its setpoint is in the right unit.
            stopped = (
                stopped
                or advised.injection / WIDE_JUMP < message.values[name] < advised.injection * WIDE_JUMP
            )
        try:
            return belief.admit(source, name, message.values[name], now, stopped)
        except RejectedError as error:
            if belief.dispute(source, name, "value", str(error), now):
                self._refuse(message, f"{name}: {error}")
            return None

    def _measure(
        self, source: Source, message: Message, values: dict[str, Any], time: float, now: float
    ) -> str:
        state, well, is_well = self._state, source.id, source.kind == "well"
        if message.time is None:
            time = max(time, state.readings.heard.get(source, time))
        if not (new := state.readings.hear(source, values, time, message.time is not None)):
            return "duplicate"
        if len(new) == len(values) and state.belief.all_ordinary(source, values):
            believed = dict(values)
        else:
            stopped = is_well and not (values.get("on", True) and state.wells.flows(well))
            judged = (
                (n, values[n] if n == "on" else self._admit(source, n, message, now, stopped)) for n in new
            )
            believed = {name: value for name, value in judged if value is not None}
        if "on" in believed and source in state.belief.doubts:
            state.belief.settle(source, "on", "value")
        state.learning.hear(source, believed)
        state.readings.take(source, believed, time)
        if not is_well:
            state.live.touch(source, measured=True)
        else:
            if not (
                state.wells.is_in_place(well, believed) or state.wells.repeats_itself(well, believed, now)
            ):
                state.wells.watch(well, now)
                state.live.touch(source)
            elif "liquid" in believed:
                state.live.touch(source)
            monitor, advised = state.readings.monitors[well], state.wells.positions.advised.get(well)
            monitor.gas_expected = advised is None or advised.injection > 0
            for event in monitor.take_events():
                self._on_event((well, event))
            if (reading := monitor.take_reading()) and (reading := self._for_the_fit(source, reading)):
                state.curves.add_reading(well, reading, now)
        return "accepted" if believed else "rejected"

    def _for_the_fit(self, source: Source, reading: LiveReading) -> LiveReading | None:
        """A steady average teaches the curve only with what is believed of it."""
        state, now = self._state, self._state.readings.wells[source.id]
        unsure = source.id in state.wells.flow.kept or state.wells.following.strays(source.id)
        if (
            unsure
            or now.liquid is None
            or now.injection is None
            or state.belief.doubted(source, "outlet_pressure")
        ):
            return None
        return replace(reading, supply_pressure=now.supply_pressure)

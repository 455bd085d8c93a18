"""A well's telemetry, judged as a whole: is it steady, slugging, shut in, or is a meter dead?"""

from math import inf, isfinite

from ..units import Units
from . import tuning
from .evidence import LiveReading
from .meter_stream import Signal, SignalEvent

MOST_EVENTS = 16
_NO_FLAGS: frozenset[str] = frozenset()


class WellMonitor:
    """Feed it a well's readings in order of time. It does no I/O and keeps no history.

    `flags` holds `slugging`, `closed`, `frozen:<signal>` and `zeroed:<signal>`. Set `gas_expected` to False
    while the well is meant to run without lift gas, so that a true zero is not taken for a dead meter.
    """

    __slots__ = (
        "_events",
        "_fell",
        "_judged",
        "_reading",
        "_settled",
        "_time",
        "_window",
        "_zero_since",
        "flags",
        "gas_expected",
        "on",
        "signals",
        "steady",
        "units",
    )

    def __init__(self, units: Units) -> None:
        self.units = units
        self.flags = _NO_FLAGS
        self.steady = True
        self.gas_expected = True
        self.signals: dict[str, Signal] = {}
        self._events: list[SignalEvent] = []
        self._zero_since: dict[str, float] = {}
        self._time = self._judged = -inf
        self.on: bool | None = None
        self._settled: float | None = None
        """The outlet pressure when the well last ran steadily."""
        self._fell = inf
        self._window: list[float] = []
        self._reading: LiveReading | None = None

    def update(
        self,
        time: float,
        injection: float | None = None,
        outlet_pressure: float | None = None,
        supply_pressure: float | None = None,
        liquid: float | None = None,
        on: bool | None = None,
    ) -> None:
        if on is not None and time >= self._time:
            if self.on is not None and on != self.on:
                self._restart()
            self.on = on
        self._time = max(self._time, time)
        if injection is not None:
            self._take("injection", time, injection)
        if outlet_pressure is not None:
            self._take("outlet_pressure", time, outlet_pressure)
        if supply_pressure is not None:
            self._take("supply_pressure", time, supply_pressure)
        metered = liquid is not None and self._take("liquid", time, liquid)
        if len(self._events) > MOST_EVENTS:
            # Spikes go first: they are the most frequent and the least telling.
            self._events.sort(key=lambda event: (event.kind != "spike", event.time))
            del self._events[:-MOST_EVENTS]
        if self._time - self._judged >= tuning.JUDGE_EVERY:
            self._judged = self._time
            self._judge(self._time)
        if metered:
            self._average(time)

    def value(self, signal: str) -> float | None:
        """The level to put in the model: the mean while it cycles, and None if unseen or dead."""
        if self.flags and (f"frozen:{signal}" in self.flags or f"zeroed:{signal}" in self.flags):
            return None
        stream = self.signals.get(signal)
        return stream.value if stream else None

    def take_events(self) -> list[SignalEvent]:
        """The steps, spikes and gaps since the last call; at most 16."""
        events, self._events = self._events, []
        return sorted(events, key=lambda event: event.time) if events else events

    def take_reading(self) -> LiveReading | None:
        """The newest ten-minute average of steady flow, once."""
        reading, self._reading = self._reading, None
        return reading

    def expect_move(self) -> None:
        """A pressure that falls for a known cause, as after a trip, is no closed valve."""
        if "closed" not in self.flags:
            self._settled, self._fell = None, inf

    def _restart(self) -> None:
        """A start or stop is no spike, and what was learned before it no longer holds."""
        self.signals.pop("injection", None)
        self.signals.pop("liquid", None)
        self._zero_since.clear()
        self._window.clear()
        self._settled, self._fell, self._judged = None, inf, -inf
        for stream in self.signals.values():
            stream.cycle.restart(stream.time, stream.level)
            stream.calm_since = stream.time

    def _take(self, name: str, time: float, value: float) -> bool:
        stream = self.signals.get(name)
        if not isfinite(value) or (stream and time < stream.time):
            return False
        if value > 0:
            self._zero_since.pop(name, None)
        else:
            self._zero_since.setdefault(name, time)
            if name.endswith("pressure"):
                return False  # no absolute pressure is zero
            value = 0.0
        if stream:
            cycled_until = stream.cycle.until
            stream.update(time, value, self._events)
            if cycled_until < time <= stream.cycle.until:
                self._judged = -inf  # its value has just become the cycle's mean, so the flag cannot wait
        else:
            self.signals[name] = Signal(name, time, value, tuning.SWING_SHARES[name])
        return True

    def _judge(self, now: float) -> None:
        flags, calm = [], self.on is not False
        for name, stream in self.signals.items():
            if stream.repeats and stream.frozen and self.on is not False:
                flags.append(f"frozen:{name}")
            if now <= stream.cycle.until:
                calm = False
                if name != "injection" and self.on is not False and not self._follows_gas(stream):
                    flags.append("slugging")
            elif now - stream.calm_since < tuning.STEADY_SECONDS:
                calm = False
        outlet = self.signals.get("outlet_pressure")
        if self._zero_since:
            flags += self._zeros(now, outlet)
        if outlet and "slugging" not in flags and self._collapsed(now, outlet):
            flags.append("closed")
        self.flags = frozenset(flags) if flags else _NO_FLAGS
        self.steady = calm and not flags
        # A first reading counts as calm, but only a pressure seen to hold is one to fall from.
        held = (
            outlet
            and outlet.count > tuning.LEARNING_READINGS
            and now - outlet.calm_since >= tuning.STEADY_SECONDS
        )
        if outlet and held and self._fell == inf and not (flags or self._zero_since):
            self._settled = outlet.level

    def _follows_gas(self, stream: Signal) -> bool:
        """Its swings are the well's answer to setpoint changes, not an instability of its own."""
        gas = None if "slugging" in self.flags else self.signals.get("injection")
        return bool(
            gas
            and gas.stillness >= tuning.EXACT_FEED
            and gas.changed >= stream.cycle.turned - tuning.STEADY_SECONDS
        )

    def _zeros(self, now: float, outlet: Signal | None) -> list[str]:
        """A rate of zero is a dead meter if the well's other signals say that it still flows."""
        lasting = [name for name, since in self._zero_since.items() if now - since >= tuning.ZERO_SECONDS]
        flags = [f"zeroed:{name}" for name in lasting if name.endswith("pressure")]
        if self.on is False:
            return flags
        gas, liquid = self.signals.get("injection"), self.signals.get("liquid")
        upset = bool(outlet and self._settled and abs(outlet.level / self._settled - 1) > tuning.UPSET_SHARE)
        if "liquid" in lasting and gas and gas.level > 0:
            flags.append("closed" if upset else "zeroed:liquid")
        if "injection" in lasting and self.gas_expected:
            flows = liquid.level > 0 if liquid else self.on or bool(outlet and outlet.moving and not upset)
            if flows:
                flags.append("zeroed:injection")
        return flags

    def _collapsed(self, now: float, outlet: Signal) -> bool:
        """A valve has closed upstream of the wellhead: pressure bleeds away, though gas is still sent."""
        liquid = self.signals.get("liquid")
        share = tuning.CLOSED_SHARE if self._fell == inf else tuning.REOPENED_SHARE
        if (
            self._settled is None
            or outlet.level >= share * self._settled
            or self.on is False
            or now - self._zero_since.get("injection", now) >= tuning.ZERO_SECONDS / 2
            or (
                liquid
                and liquid.level > tuning.STILL_FLOWS * liquid.anchor > 0
                and liquid.calm_since < now - tuning.STEADY_SECONDS
            )
        ):
            self._fell = inf
            return False
        self._fell = min(self._fell, now)
        if now - self._fell > tuning.LONGEST_CLOSURE:
            self._settled, self._fell = None, inf
        return now - self._fell >= tuning.CLOSING_SECONDS

    def _average(self, time: float) -> None:
        gas, liquid = self.signals.get("injection"), self.signals["liquid"]
        if not (self.steady and gas and liquid.level > 0) or time - gas.time > tuning.STEADY_SECONDS:
            self._window.clear()
            return
        if liquid.odd_count or gas.odd_count:
            return
        if not self._window:
            self._window += [time, 0.0, 0.0, 0.0]
        window = self._window
        window[1] += 1
        window[2] += gas.last
        window[3] += liquid.last
        start, count, gas_sum, liquid_sum = window
        if time - start >= tuning.STEADY_SECONDS and count >= 3:
            pressures = self.value("outlet_pressure"), self.value("supply_pressure")
            self._reading = LiveReading((start + time) / 2, gas_sum / count, liquid_sum / count, *pressures)
            window.clear()
